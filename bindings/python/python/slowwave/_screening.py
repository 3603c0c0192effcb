"""Home sleep-apnea screening."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from slowwave._hypnogram import HypnogramLike, stages_for
from slowwave._page import Page
from slowwave._recording import Recording, read
from slowwave._support import FilePath
from slowwave._table import Spans, columns_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Screening(Page):
    """A night's indices, which are no diagnosis. One is ``None`` if no usable signal gives it.

    Attributes
    ----------
    ahi, severity, ahi_source
        Apneas and hypopneas an hour, their class, and whether they were found in ``"airflow"`` or
        ``"effort"``, or only inferred from ``"oximetry"``.
    odi, odi_4, arousal_index
        Desaturations of 3 % and of 4 %, and arousals, an hour.
    under_90_minutes, under_90_percent, lowest_spo2_percent
        Time with SpO2 under 90 %, its share of the usable time, and the lowest value.
    time_base, hours
        What the indices are per hour of: sleep by ``"hypnogram"`` or ``"eeg"``, or the ``"recording"``.
    signals
        The labels of the channels that were used.
    notes
        What was estimated or left out. Show these with the indices.
    events
        What was counted, and the dropouts.
    """

    ahi: float | None
    severity: str | None
    ahi_source: str | None
    odi: float | None
    odi_4: float | None
    arousal_index: float | None
    under_90_minutes: float | None
    under_90_percent: float | None
    lowest_spo2_percent: float | None
    time_base: str
    hours: float
    signals: dict[str, Any]
    notes: list[str]
    events: Spans
    _SIGNATURE = "<title>Screening of "

    def to_pandas(self) -> Any:
        """:attr:`events` as a ``DataFrame``."""
        return self.events.to_pandas()

    def to_mne(self) -> Any:
        """:attr:`events` as ``mne.Annotations``."""
        return self.events.to_mne()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the events through the night."""
        return self.events.plot(ax)


def screen(
    recording: Recording | FilePath,
    *,
    eeg: str | None = None,
    airflow: str | None = None,
    effort: str | Sequence[str] = (),
    spo2: str | None = None,
    hypnogram: HypnogramLike | None = None,
) -> Screening:
    """Screens a night for sleep apnea by the AASM rules, as ``sws screen`` does.

    Parameters
    ----------
    recording
        A path or a :class:`Recording`, with any of the four signals.
    eeg, airflow, effort, spo2
        Their labels. Those left out are found by their usual names.
    hypnogram
        Stages to count sleep by, in place of staging the EEG.
    """
    if isinstance(recording, str | os.PathLike):
        recording = read(recording)
    if not isinstance(recording, Recording):
        raise TypeError(f"screening needs a path or a slowwave.Recording, not {type(recording).__name__}")
    stages = None if hypnogram is None else stages_for(hypnogram, recording.duration_s, recording.start)
    belts = [effort] if isinstance(effort, str) else list(effort)
    title = os.path.basename(recording.path)
    described, html = recording._native.screen([eeg, airflow, spo2], belts, stages, title)
    found = json.loads(described)
    rows = [
        it | {"start_s": it["onset_s"], "end_s": it["onset_s"] + it["duration_s"]} for it in found["events"]
    ]
    found |= {"html": html, "events": Spans(columns_of(rows, Spans.COLUMNS))}
    return Screening(**{field.name: found[field.name] for field in fields(Screening)})
