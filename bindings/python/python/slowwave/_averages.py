"""The two usual measures of what stimulation did: slow-wave activity, and the pulse-locked average."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowwave import _native, _plots
from slowwave._detection import Include, prepare
from slowwave._eeg import EegLike
from slowwave._hypnogram import HypnogramLike
from slowwave._stimuli import Stimuli
from slowwave._support import EPOCH_S, Values, finite_values
from slowwave._table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SlowWaveActivity(Table):
    """Each epoch's ``onset_s`` and ``power_uv2``: NaN outside the chosen stages, or if half is artefact.

    Attributes
    ----------
    mean_uv2
        The mean over the epochs that have a value; NaN if none has.
    energy_uv2_h
        Slow-wave energy: their power summed over their time.
    """

    def __init__(self, columns: Mapping[str, NDArray[Any]], mean_uv2: float, energy_uv2_h: float) -> None:
        super().__init__(columns)
        self.mean_uv2 = mean_uv2
        self.energy_uv2_h = energy_uv2_h

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the power through the night."""
        return _plots.through_night(self["onset_s"], self["power_uv2"], "Slow-wave activity (µV²)", ax)


def slow_wave_activity(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    channel: str | None = None,
    hypnogram: HypnogramLike | None = None,
    include: Include = None,
    reject_artefacts: bool = True,
) -> SlowWaveActivity:
    """Power from 0.5 to 4 Hz in each 30 s, by Welch's method over the 4 s frames free of artefact.

    It scales with the square of the gain, so compare nights only within one person and one montage.
    The arguments are those of :func:`slow_waves`.
    """
    analysis = prepare(data, rate_hz, channel, hypnogram, include, reject_artefacts)
    epochs_uv2, mean_uv2, energy_uv2_h = analysis.slow_wave_activity()
    columns = {
        "onset_s": np.arange(len(epochs_uv2)) * float(EPOCH_S),
        "power_uv2": np.array(epochs_uv2, float),
    }
    return SlowWaveActivity(columns, math.nan if mean_uv2 is None else mean_uv2, energy_uv2_h)


class LockedAverage(Table):
    """The EEG's ``mean_uv`` and its standard error ``sem_uv`` at each ``lag_s``; NaN if nothing counted.

    ``stim - sham`` is the response to the sound, with the two standard errors combined.

    Attributes
    ----------
    count, rejected
        How many moments are in the mean, and how many were left out for artefact, stage or an end.
    """

    def __init__(self, columns: Mapping[str, NDArray[Any]], count: int, rejected: int) -> None:
        super().__init__(columns)
        self.count = count
        self.rejected = rejected

    def __sub__(self, other: LockedAverage) -> LockedAverage:
        if not isinstance(other, LockedAverage):
            return NotImplemented
        if not np.array_equal(self["lag_s"], other["lag_s"]):
            raise ValueError("the two averages must have the same sample rate, before_s and after_s")
        mean_uv, sem_uv = self["mean_uv"] - other["mean_uv"], np.hypot(self["sem_uv"], other["sem_uv"])
        columns = {"lag_s": self["lag_s"], "mean_uv": mean_uv, "sem_uv": sem_uv}
        return LockedAverage(columns, self.count + other.count, self.rejected + other.rejected)

    def plot(self, ax: Axes | None = None, *, sham: LockedAverage | None = None) -> Axes:
        """Draws the mean and its standard error, beside those of ``sham`` if it is given."""
        ax = _plots.axes(ax)
        for name, it in ({"Mean": self} if sham is None else {"Stimulation": self, "Sham": sham}).items():
            _plots.average(it["lag_s"], it["mean_uv"], it["sem_uv"], f"{name} (n = {it.count})", ax)
        return ax


def locked_average(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    times_s: ArrayLike,
    before_s: float = 2.0,
    after_s: float = 3.0,
    channel: str | None = None,
    hypnogram: HypnogramLike | None = None,
    include: Include = None,
    reject_artefacts: bool = True,
) -> LockedAverage:
    """Averages the 0.3-30 Hz EEG from ``before_s`` ahead of each of ``times_s`` to ``after_s`` past it.

    No baseline is taken off. A closed loop chooses its moments by the EEG before them, so its average shows
    a slow wave even in silence: only the difference from sham shows a response. Each span is at most 30 s,
    and the other arguments are those of :func:`slow_waves`. For pairs and trains, use
    :func:`locked_averages`.
    """
    times = finite_values(times_s, "times_s")
    analysis = prepare(data, rate_hz, channel, hypnogram, include, reject_artefacts)
    return _average(analysis, times, before_s, after_s)


def locked_averages(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    stimuli: Stimuli,
    outcome: str | None = None,
    before_s: float = 2.0,
    after_s: float = 3.0,
    channel: str | None = None,
    hypnogram: HypnogramLike | None = None,
    include: Include = None,
    reject_artefacts: bool = True,
) -> dict[int, LockedAverage]:
    """A :func:`locked_average` for each position in a pair or train, from 1.

    ``stimuli`` are those of a :class:`Replay` or a :class:`LoggedNight`, and ``outcome`` is as for
    :meth:`Stimuli.by_position`. Withheld, dropped and unconfirmed pulses are left out.
    """
    if not isinstance(stimuli, Stimuli):
        raise TypeError(f"stimuli must be a night's .stimuli, not {type(stimuli).__name__}")
    groups = stimuli.by_position(outcome)
    analysis = prepare(data, rate_hz, channel, hypnogram, include, reject_artefacts)
    return {position: _average(analysis, times_s, before_s, after_s) for position, times_s in groups.items()}


def _average(analysis: _native.Analysis, times_s: Values, before_s: float, after_s: float) -> LockedAverage:
    found = json.loads(analysis.locked_average(times_s.tolist(), before_s, after_s))
    fields = {"lag_s": "lags_s", "mean_uv": "mean_uv", "sem_uv": "sem_uv"}
    columns = {column: np.array(found[field], float) for column, field in fields.items()}
    return LockedAverage(columns, found["count"], found["rejected"])
