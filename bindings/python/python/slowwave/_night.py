"""One call for a whole night."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slowwave import _native, _plots
from slowwave._eeg import Eeg, EegLike, as_eeg, checked, followed
from slowwave._hypnogram import Hypnogram, HypnogramLike, stages_for
from slowwave._page import Page
from slowwave._parts import Models, Parts, PhaseEstimator, Stager, choose
from slowwave._settings import Settings, to_json
from slowwave._stimuli import Stimuli, stimuli_of
from slowwave._support import FilePath, Values, kept, warn
from slowwave._table import Spans, Table, columns_of, mne_annotations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BURST_S = 0.05
_PULSE_COLUMNS = {
    "time_s": float,
    "outcome": str,
    "reason": str,
    "level": float,
    "decided_at_sample": int,
    "predicted_amplitude_uv": float,
    "expected_error_deg": float,
}
_MOVE_COLUMNS = {"time_s": float, "channel": object, "cause": object}


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What the loop decided over a night. It holds no EEG, so it is small to pickle.

    Attributes
    ----------
    hypnogram
        Each epoch's stage and probabilities.
    pulses
        Every pulse, with the fields of :class:`Pulse` as columns: played, sham, and withheld with its reason.
    arousals_s
        When each arousal was noticed.
    gate_spans_s
        A row of start and end for each time that the gate was open.
    settings
        What the loop ran with.
    silences
        When the loop was silent. Each ``kind`` is one of :data:`REASONS`.
    deep_sleep_lost_min
        The minutes of N3 lost to each of those, the longest first. Given stages count as they were given.
    upside_down
        For each of :attr:`pulse_times_s`, whether ``polarity="turn-over"`` found the EEG upside down there.
    stimuli
        The rows of ``stimuli.csv``: as :attr:`pulses`, with each one's position, block, stage and channel.
    channel
        The label of the EEG that was replayed.
    fallbacks
        The derivations that could take its place.
    moves
        Each move between them: ``time_s``, the ``channel`` now in use, and the ``cause``.
    """

    hypnogram: Hypnogram
    pulses: Table
    arousals_s: Values
    gate_spans_s: Values
    settings: Settings
    silences: Spans = field(default_factory=lambda: Spans(columns_of([], Spans.COLUMNS)))
    deep_sleep_lost_min: dict[str, float] = field(default_factory=dict)
    upside_down: tuple[bool, ...] = ()
    stimuli: Stimuli = field(default_factory=lambda: stimuli_of([]))
    channel: str | None = None
    fallbacks: tuple[str, ...] = ()
    moves: Table = field(default_factory=lambda: Table(columns_of([], _MOVE_COLUMNS)))

    @property
    def stages(self) -> list[str]:
        """The ``stage`` column of the ``hypnogram.csv`` that ``sws replay`` writes."""
        return self.hypnogram.stages

    @property
    def pulse_times_s(self) -> Values:
        """When each sound reached the ear, or would have but for sham: ``time_s`` of ``pulses.csv``."""
        times_s: Values = self.pulses["time_s"][self.pulses["outcome"] != "withheld"]
        return times_s

    @property
    def withheld(self) -> dict[str, int]:
        """How many pulses were withheld for each reason."""
        reasons, counts = np.unique(self.pulses["reason"], return_counts=True)
        return {str(reason): int(count) for reason, count in zip(reasons, counts, strict=True) if reason}

    def __repr__(self) -> str:
        return (
            f"<Replay: {len(self.stages)} epochs, {len(self.pulse_times_s)} pulses, withheld {self.withheld}>"
        )

    def to_pandas(self) -> Any:
        """:attr:`pulses` as a ``DataFrame``."""
        return self.pulses.to_pandas()

    def to_mne(self) -> Any:
        """``mne.Annotations`` of the stages, and of the pulses as ``"pulse/played"`` or ``"pulse/sham"``."""
        names = [f"pulse/{outcome}" for outcome in self.pulses["outcome"] if outcome != "withheld"]
        return self.hypnogram.to_mne() + mne_annotations(self.pulse_times_s, _BURST_S, names)

    def to_yasa(self) -> Any:
        """The stages as a ``yasa.Hypnogram``."""
        return self.hypnogram.to_yasa()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the hypnogram with a tick for each pulse."""
        return _plots.hypnogram(self.stages, ax, self.pulse_times_s)


@dataclass(frozen=True, eq=False, repr=False)
class Report(Page):
    """A night's page, and the :class:`Replay` behind it."""

    replay: Replay

    def _check_replaceable(self, path: Path) -> None:
        _native.check_replaceable(path, "<dt>Mean phase error")
        if not path.is_file():
            return
        is_in_a_night = path.name == "report.html" and path.with_name("summary.json").exists()
        if is_in_a_night or b"as it ran, from its log</p>" in path.read_bytes():
            raise kept(path, "this is the report of a live night")

    def __repr__(self) -> str:
        return f"<Report of {self.replay!r}>"


def stage(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    channel: str | None = None,
    invert: bool = False,
    stager: str | Stager | None = None,
    model: Models = None,
) -> Hypnogram:
    """Scores each whole 30 s as the headband does: from one channel, using nothing that comes later.

    Bad signal gives ``"?"``. Staging that sees the whole night, such as YASA's, has an easier task.

    Parameters
    ----------
    data
        Microvolts as an array, an :class:`Eeg`, a :class:`Recording`, an MNE ``Raw`` or a path.
    rate_hz
        From 100 to 2,000. Needed for an array, and for a text file that does not state it.
    channel
        A label. The default is the first channel that looks like EEG.
    invert
        The samples are reference minus electrode.
    stager
        One of :data:`STAGERS`, or a :data:`Stager` of your own.
    model
        The path of a model that you trained.

    Raises
    ------
    ValueError
        For volts passed as microvolts, NaN in an array, no samples, or a wrong rate or channel.
    """
    eeg = as_eeg(data, rate_hz, channel)
    eeg = replace(eeg, samples_uv=-eeg.samples_uv) if invert else eeg
    return Hypnogram(*_native.stage(checked(eeg), choose(None, stager, model)))


def replay(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    channel: str | None = None,
    fallbacks: Sequence[str] | str = (),
    settings: Settings | None = None,
    estimator: str | PhaseEstimator | None = None,
    stager: str | Stager | None = None,
    hypnogram: HypnogramLike | None = None,
    model: Models = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    **changes: Any,
) -> Replay:
    """Runs the whole closed loop over a night, to see where it would have played its sounds.

    Parameters
    ----------
    data, rate_hz, channel, stager
        As for :func:`stage`.
    fallbacks
        Other channels or derivations to move to when the one in use goes bad, in order of preference.
    settings, **changes
        :class:`Settings`, or any of its fields as keywords: ``replay(eeg, latency_ms=50, sham=True)``.
    estimator
        One of :data:`ESTIMATORS`, or a :class:`PhaseEstimator` of your own.
    hypnogram
        Gate on these stages instead of the stager's. Each is known only once its epoch has ended.
    model
        The path of a staging or phase model that you trained, or a list of both.
    out, overwrite
        A folder in which to write what ``sws replay`` writes. It replaces an earlier replay's files. Any
        other file in the way raises ``FileExistsError``, unless ``overwrite`` is true.
    """
    eeg, channels = followed(data, rate_hz, channel, fallbacks)
    parts = _parts(eeg, estimator, stager, model, hypnogram)
    night = _Night(eeg, parts, changed(settings, changes), channels)
    if out is not None:
        night.native.save(night.eeg, _title(data, eeg), out, overwrite)
    return night.result


def report(
    data: EegLike,
    rate_hz: float | None = None,
    *,
    path: FilePath | None = None,
    overwrite: bool = False,
    title: str | None = None,
    channel: str | None = None,
    fallbacks: Sequence[str] | str = (),
    settings: Settings | None = None,
    estimator: str | PhaseEstimator | None = None,
    stager: str | Stager | None = None,
    hypnogram: HypnogramLike | None = None,
    model: Models = None,
    **changes: Any,
) -> Report:
    """Replays a night and makes its ``report.html``, which is written to ``path`` if one is given.

    An earlier replay's report there is replaced, and any other file only with ``overwrite``. The other
    arguments are those of :func:`replay`.
    """
    eeg, channels = followed(data, rate_hz, channel, fallbacks)
    parts = _parts(eeg, estimator, stager, model, hypnogram)
    night = _Night(eeg, parts, changed(settings, changes), channels)
    page = Report(night.native.report(night.eeg, title or _title(data, eeg)), night.result)
    if path is not None:
        page.save(path, overwrite=overwrite)
    return page


def features(data: EegLike, rate_hz: float | None = None, *, channel: str | None = None) -> Table:
    """The wavelet and spectral features of each whole 30 s: the table of ``sws features``."""
    names, values = checked(as_eeg(data, rate_hz, channel)).features()
    return Table(dict(zip(names, values.reshape(-1, len(names)).T, strict=True)))


def changed(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    return replace(Settings() if settings is None else settings, **changes)


def _parts(
    eeg: Eeg,
    estimator: str | PhaseEstimator | None,
    stager: str | Stager | None,
    model: Models,
    hypnogram: HypnogramLike | None,
) -> Parts:
    stages = None if hypnogram is None else stages_for(hypnogram, eeg.duration_s, eeg.start)
    return choose(estimator, stager, model, stages)


def _title(data: Any, eeg: Eeg) -> str:
    path = data if isinstance(data, str | os.PathLike) else getattr(data, "path", None)
    return Path(path).name if path else eeg.label


class _Night:
    def __init__(self, eeg: Eeg, parts: Parts, settings: Settings, channels: _native.Channels | None) -> None:
        self.eeg = checked(eeg)
        self.native = _native.replay(self.eeg, to_json(settings, parts.estimator_name), parts, channels)
        found = json.loads(self.native.describe())
        # Lengths that differ were warned of when the stages were lined up.
        warn(warning for warning in found["warnings"] if not warning.startswith("the hypnogram has"))
        spans_s = np.array(found["gate_spans_s"], dtype=float).reshape(-1, 2)
        silences = columns_of(found["silences"], Spans.COLUMNS)
        silences["end_s"] = np.nan_to_num(silences["end_s"], nan=eeg.duration_s)
        self.result = Replay(
            Hypnogram(*self.native.scores()),
            Table(columns_of(found["pulses"], _PULSE_COLUMNS)),
            np.array(found["arousals_s"], dtype=float),
            np.where(np.isnan(spans_s), eeg.duration_s, spans_s),
            settings,
            Spans(silences),
            dict(found["deep_sleep_lost_min"]),
            tuple(found["upside_down"]),
            stimuli_of(json.loads(self.native.stimuli(self.eeg))),
            eeg.label,
            tuple(found["derivations"][1:]),
            Table(columns_of(found["moves"], _MOVE_COLUMNS)),
        )
