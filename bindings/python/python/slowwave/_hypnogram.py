"""A night's stages."""

from __future__ import annotations

import json
import logging
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from slowwave import _native, _plots
from slowwave._support import EPOCH_S, FilePath, Samples, Values, clock_fields, kept, optional, warn
from slowwave._table import mne_annotations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_TABLE = 1 << 24
# The hash of what was last saved at each path.
_saved_tables: dict[Path, int] = {}

STAGES = ("W", "N1", "N2", "N3", "REM")
_NAMES = {stage: stage for stage in STAGES} | {"WAKE": "W", "R": "REM", "?": "?", "UNS": "?", "ART": "?"}


def stage_name(stage: object) -> str:
    if not isinstance(stage, str):
        raise ValueError(f"the stage {stage} is not a name, and labs number stages differently; use {STAGES}")
    if stage.upper() not in _NAMES:
        raise ValueError(f"{stage!r} is not a stage; the stages are {', '.join(STAGES)} and ?")
    return _NAMES[stage.upper()]


class Hypnogram:
    """One stage for each 30 s from the first sample.

    Attributes
    ----------
    stages
        A list of ``"W"``, ``"N1"``, ``"N2"``, ``"N3"``, ``"REM"``, or ``"?"`` where there is no stage.
    probabilities
        A row for each epoch and a column for each of :data:`STAGES`. The row of a ``"?"`` is zeros, and
        stages given without probabilities are certain.
    """

    _placement: str | None = None
    """What its file said of its place in time, by which it is lined up with a recording."""

    def __init__(self, stages: Iterable[str], probabilities: ArrayLike | None = None) -> None:
        self.stages = [stage_name(stage) for stage in stages]
        if probabilities is None:
            probabilities = [[stage == column for column in STAGES] for stage in self.stages]
        self.probabilities: Samples = np.asarray(probabilities, np.float32).reshape(len(self), len(STAGES))

    def __len__(self) -> int:
        return len(self.stages)

    def __iter__(self) -> Iterator[str]:
        return iter(self.stages)

    def __getitem__(self, epoch: int) -> str:
        return self.stages[epoch]

    def __eq__(self, other: object) -> bool:
        return self.stages == other.stages if isinstance(other, Hypnogram) else NotImplemented

    def __repr__(self) -> str:
        minutes = ", ".join(
            f"{stage} {self.stages.count(stage) * EPOCH_S / 60:g}" for stage in (*STAGES, "?")
        )
        return f"<Hypnogram: {len(self)} epochs; minutes of {minutes}>"

    @property
    def onsets_s(self) -> Values:
        """When each epoch begins."""
        return np.arange(len(self), dtype=np.float64) * EPOCH_S

    def statistics(self) -> dict[str, float]:
        """Time asleep, latencies, wake after onset, efficiency and stage minutes, as YASA defines them.

        The whole hypnogram counts as time in bed. What the night lacks, such as a REM latency, is NaN.
        """
        figures = json.loads(_native.sleep_statistics(self.stages))
        return {name: math.nan if value is None else value for name, value in figures.items()}

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Writes the ``onset_s,stage`` table that :func:`read_hypnogram` and ``sws`` read.

        An expert's table looks the same as ours. So a file with other contents raises ``FileExistsError``,
        unless this program saved it, or ``overwrite`` is true.
        """
        path = Path(path).expanduser().resolve()
        rows = (f"{epoch * EPOCH_S},{stage}\n" for epoch, stage in enumerate(self.stages))
        table = "onset_s,stage\n" + "".join(rows)
        if path.is_file() and not overwrite:
            with path.open(encoding="utf-8", errors="replace") as file:
                found = file.read(_LONGEST_TABLE)
            if found not in ("", table) and hash(found) != _saved_tables.get(path):
                raise kept(path, "this file may be an expert's stages, or something else")
        path.write_text(table, encoding="utf-8")
        _saved_tables[path] = hash(table)

    def to_pandas(self) -> Any:
        """A ``DataFrame`` of ``onset_s``, ``stage`` and the probabilities ``p_w`` to ``p_rem``."""
        chances = {
            f"p_{stage.lower()}": column for stage, column in zip(STAGES, self.probabilities.T, strict=True)
        }
        return optional("pandas").DataFrame({"onset_s": self.onsets_s, "stage": self.stages} | chances)

    def to_mne(self) -> Any:
        """``mne.Annotations`` such as ``"Sleep stage N3"``, one for each run of a stage."""
        runs = [(stage, len(list(epochs)) * EPOCH_S) for stage, epochs in groupby(self.stages)]
        durations_s = np.array([duration_s for _, duration_s in runs])
        names = [f"Sleep stage {stage}" for stage, _ in runs]
        return mne_annotations(durations_s.cumsum() - durations_s, durations_s, names)

    def to_yasa(self) -> Any:
        """A five-stage ``yasa.Hypnogram``, in which ``"?"`` is ``UNS``."""
        names = [{"W": "WAKE", "?": "UNS"}.get(stage, stage) for stage in self.stages]
        return optional("yasa").Hypnogram(names, n_stages=5, freq="30s")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the stages against hours, on new axes unless given some."""
        return _plots.hypnogram(self.stages, ax)


HypnogramLike: TypeAlias = Hypnogram | FilePath | Iterable[str]


def read_hypnogram(
    path: FilePath,
    *,
    codes: str | Mapping[int, str] | None = None,
    column: str | None = None,
    epoch_s: float | None = None,
    start: datetime | None = None,
) -> Hypnogram:
    """Reads stages from EDF annotations, a list or a table.

    Parameters
    ----------
    codes
        What the numbers in a file stand for, which is never guessed: ``"yasa"``, ``"dreem"``, ``"rk"``,
        ``"ucddb"``, or a mapping such as ``{0: "W", 1: "N1", 5: "REM"}``.
    column
        The column of stages, if there are several.
    epoch_s
        How long each row lasts in a file without times, if not 30 s.
    start
        When the recording began. A file with clock times of its own is lined up with it. Without
        this, that is done when the hypnogram is used with a recording.
    """
    if isinstance(codes, Mapping):
        codes = ",".join(f"{code}={stage}" for code, stage in codes.items())
    stages, placement, warnings = _native.read_hypnogram(
        os.path.expanduser(path), codes, column, epoch_s, clock_fields(start)
    )
    warn(warnings)
    hypnogram = Hypnogram(stages)
    hypnogram._placement = placement
    return hypnogram


def as_hypnogram(stages: HypnogramLike, start: datetime | None = None) -> Hypnogram:
    """Also takes a ``yasa.Hypnogram``."""
    given: Any = stages
    if isinstance(given, Hypnogram):
        return given
    if isinstance(given, str | os.PathLike):
        return read_hypnogram(given, start=start)
    if hasattr(given, "hypno"):
        if not math.isclose(given.sampling_frequency * EPOCH_S, 1):
            raise ValueError(f"the hypnogram's epochs must last 30 s, not {given.freq}")
        hypnogram = Hypnogram(given.hypno)
        if getattr(given, "start", None) is not None:
            hypnogram._placement = _native.placement_at(
                clock_fields(optional("pandas").Timestamp(given.start))
            )
        return hypnogram
    return Hypnogram(given)


def stages_for(stages: HypnogramLike, duration_s: float, start: datetime | None) -> list[str]:
    """The stages of a recording, lined up with it. Warns of whatever does not agree."""
    given = as_hypnogram(stages, start)
    scored, epochs = len(given) - given.stages.count("?"), math.ceil(duration_s / EPOCH_S)
    # Far too many stages were probably upsampled, as YASA's detectors want.
    if scored > 25 * epochs and scored >= duration_s:
        advice = "give one for each 30 s, or read a file with epoch_s="
        raise ValueError(f"the hypnogram has {len(given)} stages for {epochs} epochs; {advice}")
    found, warnings, alignment = _native.line_up(
        given.stages, given._placement, clock_fields(start), duration_s
    )
    warn(warnings)
    logging.getLogger("slowwave").info(alignment)
    return found


def check_length(stages: list[str], duration_s: float) -> None:
    """Warns if stages that were scored from a recording cannot have come from one of this length."""
    _, warnings, _ = _native.line_up(stages, None, None, duration_s)
    warn(f"in the result, {warning}" for warning in warnings)
