"""How good a replay was, and whether a recording is the right way up."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from slowwave import _native, _plots
from slowwave._eeg import Eeg, EegLike, as_eeg, checked, followed
from slowwave._hypnogram import Hypnogram, HypnogramLike, check_length, read_hypnogram, stages_for
from slowwave._night import Replay, stage
from slowwave._recording import Recording, read
from slowwave._settings import ESTIMATORS, to_json
from slowwave._support import FilePath, finite_values, warn
from slowwave._table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Phases(Table):
    """The slow wave at some moments: ``time_s``, ``phase_deg`` and ``amplitude_uv``."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws a polar histogram of the phases. ``ax`` must have a polar projection."""
        return _plots.phases(self["phase_deg"], "True phase", ax)


def true_phase(
    data: EegLike, rate_hz: float | None = None, *, times_s: ArrayLike, channel: str | None = None
) -> Phases:
    """The phase at each of ``times_s`` with hindsight, which is what an estimator tries to predict.

    It is the angle of the 0.5-2 Hz band, filtered forward and backward: 0° at the rising zero crossing,
    90° at the up-state's peak.
    """
    eeg, times = as_eeg(data, rate_hz, channel), finite_values(times_s, "times_s")
    if len(times) and (times.min() < 0 or times.max() > eeg.duration_s + 1):
        raise ValueError(f"times_s must be seconds within the EEG, which lasts {eeg.duration_s:g} s")
    phase_deg, amplitude_uv = checked(eeg).true_wave(times)
    return Phases({"time_s": times, "phase_deg": phase_deg, "amplitude_uv": amplitude_uv})


def score(
    result: Replay | Hypnogram | FilePath,
    data: EegLike,
    rate_hz: float | None = None,
    *,
    expert: HypnogramLike,
    channel: str | None = None,
) -> dict[str, float]:
    """Judges a replay or a staging of ``data`` against an expert's stages and the true phase.

    It gives the figures of ``sws score``: ``kappa``, ``accuracy``, ``macro_f1``, ``n3_precision`` and
    ``n3_recall``; and, if any pulse fell in the expert's N3, ``mean_abs_error_deg``, ``bias_deg``,
    ``pulses_per_n3_min`` and more. Compare errors only at like pulse rates: fewer pulses are easier.

    ``result`` may also be the folder of a replay or a night. The target, the polarity and the channels are
    those that it ran with.
    """
    run = _run_of(result)
    if isinstance(data, str | os.PathLike):
        data = read(data, rate_hz=rate_hz or run.reading.get("rate_hz"), **_read_options(run.reading))
    if isinstance(data, Recording) and isinstance(result, str | os.PathLike) and channel is None:
        data = Eeg(*data._native.eeg_of_run(os.path.expanduser(result)), data.start)
    same_channel = _same_channel(data, run.channel)
    fallbacks = run.fallbacks if same_channel and not channel else ()
    eeg, _ = followed(data, rate_hz, channel or same_channel, fallbacks)
    stages = stages_for(expert, eeg.duration_s, eeg.start)
    check_length(run.stages, eeg.duration_s)
    return dict(_native.score(checked(eeg), stages, run.stages, run.onsets, run.settings_json))


@dataclass(frozen=True)
class _Run:
    stages: list[str]
    onsets: list[tuple[float, bool]] = field(default_factory=list)
    settings_json: str = "{}"
    channel: str | None = None
    fallbacks: tuple[str, ...] = ()
    reading: dict[str, Any] = field(default_factory=dict)


def _run_of(result: Replay | Hypnogram | FilePath) -> _Run:
    if isinstance(result, Hypnogram):
        return _Run(result.stages)
    if isinstance(result, Replay):
        # A replay that an earlier version pickled has no flags.
        onsets = list(zip_longest(result.pulse_times_s.tolist(), result.upside_down, fillvalue=False))
        settings_json = to_json(result.settings, ESTIMATORS[0])
        return _Run(result.stages, onsets, settings_json, result.channel, result.fallbacks)
    folder = Path(result).expanduser()
    described, onsets = _native.read_run(folder)
    stages, stored = read_hypnogram(folder / "hypnogram.csv").stages, json.loads(described)
    if stored is None:
        warn([f"{folder} has no stored settings, so it is judged by the default ones"])
        return _Run(stages, onsets)
    channel = stored["reading"]["channel"] or stored["channel"]
    fallbacks = tuple(stored["fallbacks"])
    return _Run(stages, onsets, json.dumps(stored["settings"]), channel, fallbacks, stored["reading"])


def _read_options(reading: dict[str, Any]) -> dict[str, Any]:
    decimal = {None: None, True: "comma", False: "point"}[reading.get("decimal_comma")]
    return {"unit": reading.get("unit"), "decimal": decimal}


def _same_channel(data: Any, label: str | None) -> str | None:
    """The run's channel, where ``data`` leaves a choice. An array was replayed under the label ``EEG``."""
    labels = (
        [it.label for it in data.channels] if isinstance(data, Recording) else getattr(data, "ch_names", [])
    )
    return label if len(labels) > 1 and (label != "EEG" or label in labels) else None


@dataclass(frozen=True)
class Polarity:
    """Which way up a recording looks. Both measures are positive when it is the right way up.

    Attributes
    ----------
    verdict
        ``"unsure"`` means too little N2 and N3, or signs that disagree.
    wave_shape
        How much sharper the troughs and steeper the falls are; typically 0.5.
    spindle_coupling
        How closely spindle activity follows the up-state; typically 0.05.
    epochs
        How many were measured.
    """

    verdict: Literal["normal", "inverted", "unsure"]
    wave_shape: float
    spindle_coupling: float
    epochs: int


def check_polarity(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    channel: str | None = None,
    hypnogram: HypnogramLike | None = None,
) -> Polarity:
    """Tells from a night's sleep whether the EEG is upside down, which puts every sound on the down-state.

    Without a ``hypnogram`` the night is staged first. If it is ``"inverted"``, pass ``invert=True``.
    """
    eeg = as_eeg(data, rate_hz, channel)
    stages = stages_for(stage(eeg) if hypnogram is None else hypnogram, eeg.duration_s, eeg.start)
    found = json.loads(checked(eeg).polarity(stages))
    shape, coupling = (float(found[name] or 0) for name in ("wave_shape", "spindle_coupling"))
    return Polarity(found["verdict"], shape, coupling, found["epochs"])
