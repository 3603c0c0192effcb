"""A BrainFlow board's rows as a night's samples. No I/O."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from slowwave._support import Values

_HIGHEST_RATE_HZ = 2000
# The step of the 8-bit counter from one sample to the next, on the boards whose counter is known to be one.
_COUNTER_STEPS = {"Synthetic": 1, "Cyton": 1, "CytonDaisy": 2}
# As they come, with the reference on SRB2 and a gain of 24.
_CYTONS = ("Cyton", "CytonDaisy", "CytonWifi", "CytonDaisyWifi")
_FULL_SCALES_UV = dict.fromkeys(_CYTONS, 187_500.0) | {"Unicorn": 750_000.0}
# A counter that jumps further than the time allows, by more than this, has started again.
_COUNTER_SLACK_S = 0.1


@dataclass(frozen=True)
class Layout:
    """What is in a board's rows, from ``BoardShim.get_board_descr``."""

    name: str
    board_rate_hz: float
    labels: list[str]
    eeg_rows: list[int]
    time_row: int
    counter_row: int | None
    battery_row: int | None

    @classmethod
    def of(cls, description: dict[str, Any], rate_hz: float | None = None) -> Layout:
        name, rows = description["name"], description.get("eeg_channels")
        if not rows:
            raise ValueError(f"the board {name} has no EEG")
        rate_hz = description["sampling_rate"] if rate_hz is None else rate_hz
        if not 100 <= rate_hz <= 64_000:
            raise ValueError(f"the board {name} runs at {rate_hz:g} Hz, and a night needs 100 to 64,000")
        labels = description.get("eeg_names", "").split(",")
        if len({label.lower() for label in labels if label}) != len(rows):
            labels = [f"EEG {number}" for number in range(1, len(rows) + 1)]
        others = (description.get(f"{kind}_channel") for kind in ("package_num", "battery"))
        return cls(name, rate_hz, labels, rows, description["timestamp_channel"], *others)

    @property
    def factor(self) -> int:
        """How many of the board's samples are averaged into one. It leaves a whole rate, if any does."""
        least = int(np.ceil(self.board_rate_hz / _HIGHEST_RATE_HZ))
        return next((it for it in range(least, 2 * least) if self.board_rate_hz % it == 0), least)

    @property
    def rate_hz(self) -> float:
        return self.board_rate_hz / self.factor

    @property
    def is_inverted(self) -> bool:
        return self.name in _CYTONS

    @property
    def full_scale_uv(self) -> float | None:
        return _FULL_SCALES_UV.get(self.name)


class Converter:
    """Takes the arrays of ``get_board_data`` for one connection."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        # The counter and the time of the last sample.
        self._last: Values | None = None
        # The EEG, with the times as a last row, that does not fill an average yet.
        self._rest: Values = np.empty((len(layout.eeg_rows) + 1, 0))

    def push(self, data: Values) -> tuple[Values, Values]:
        """Microvolts with a row for each channel and NaN for what the counter skipped, and their times."""
        layout = self._layout
        data = data[:, np.isfinite(data[layout.time_row])]
        lost = self._lost_before(data)
        places = np.cumsum(lost + 1) - 1
        count = int((lost + 1).sum())
        whole = np.full((len(self._rest), count), np.nan)
        whole[:-1, places] = data[layout.eeg_rows]
        # A lost sample is timed back from the next that came.
        ahead = np.repeat(places, lost + 1) - np.arange(count)
        whole[-1] = np.repeat(data[layout.time_row], lost + 1) - ahead / layout.board_rate_hz

        whole = np.hstack([self._rest, whole])
        averages = whole.shape[1] // layout.factor
        used, self._rest = np.hsplit(whole, [averages * layout.factor])
        means = used.reshape(len(whole), averages, layout.factor).mean(axis=2)
        return means[:-1], means[-1]

    def _lost_before(self, data: Values) -> np.ndarray[Any, Any]:
        """sws finds whole turns of the counter, and other boards' losses, by the times."""
        layout, step = self._layout, _COUNTER_STEPS.get(self._layout.name)
        if step is None or layout.counter_row is None or data.size == 0:
            return np.zeros(data.shape[1], int)
        clocks = np.nan_to_num(data[[layout.counter_row, layout.time_row]])
        before = clocks[:, :1] - [[step], [0]] if self._last is None else self._last
        self._last = clocks[:, -1:]
        steps, waits_s = np.diff(clocks, prepend=before)
        lost = ((steps - step) % 256 // step).astype(int)
        return np.where(lost / layout.board_rate_hz <= waits_s + _COUNTER_SLACK_S, lost, 0)
