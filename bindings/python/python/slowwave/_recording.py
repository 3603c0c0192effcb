"""Files of EEG and other signals."""

from __future__ import annotations

import json
import os
from datetime import datetime
from typing import Any, NamedTuple

from slowwave import _native
from slowwave._eeg import Eeg
from slowwave._support import FilePath, Values, warn
from slowwave._table import Table, columns_of, mne_annotations


class Channel(NamedTuple):
    """One signal of a recording. ``unit`` is empty if the file does not say; gaps are not ``samples``."""

    label: str
    rate_hz: float
    samples: int
    unit: str


class Annotations(Table):
    """A file's notes: ``onset_s``, ``duration_s`` (0 for a moment) and ``text``."""

    def to_mne(self) -> Any:
        """The notes as ``mne.Annotations``."""
        return mne_annotations(self["onset_s"], self["duration_s"], self["text"])


class Recording:
    """An opened file; see :func:`read`. Samples stay on disk until asked for, so it pickles as its path.

    Attributes
    ----------
    format
        Such as ``"EDF+C"`` or ``"OpenBCI GUI"``.
    channels
        Its signals, in the file's order.
    annotations
        Its notes, in order of onset.
    start
        When it began by the recorder's clock, if the file says.
    duration_s
        From the first sample to the last, gaps included.
    warnings
        What was wrong with the file, or assumed about it.
    """

    def __init__(
        self,
        path: FilePath,
        rate_hz: float | None = None,
        unit: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self.path = os.path.abspath(os.path.expanduser(path))
        self._options = (rate_hz, unit, decimal)
        self._native = _native.Recording(self.path, *self._options)
        found = json.loads(self._native.describe())
        notes = [note | {"duration_s": note["duration_s"] or 0} for note in found["annotations"]]
        self.format: str = found["format"]
        self.channels = [
            Channel(*(channel[field] for field in Channel._fields)) for channel in found["channels"]
        ]
        self.annotations = Annotations(
            columns_of(notes, {"onset_s": float, "duration_s": float, "text": object})
        )
        self.start = datetime(*found["start"]) if found["start"] and found["start"][0] else None
        self.duration_s: float = found["duration_s"]
        self.warnings: list[str] = found["warnings"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Recording, (self.path, *self._options)

    def __repr__(self) -> str:
        labels = ", ".join(repr(channel.label) for channel in self.channels)
        return f"<Recording: {self.format}, {self.duration_s / 60:.1f} min of {labels or 'annotations'}>"

    def eeg(self, channel: str | None = None) -> Eeg:
        """One channel in microvolts, whatever its unit in the file, with NaN in its gaps and ``BAD`` spans.

        ``channel`` is a label, ``"#2"`` for the second, or a derivation such as ``"F3-M2"``. The default is
        the first that looks like EEG.
        """
        samples_uv, rate_hz, label, high_pass_hz, warnings = self._native.eeg(channel)
        warn(warnings)
        return Eeg(samples_uv, rate_hz, label, self.start, high_pass_hz)

    def values(self, channel: str) -> Values:
        """Any channel in its own unit and at its own rate, with NaN in its gaps."""
        return self._native.values(channel)


def read(
    path: FilePath, *, rate_hz: float | None = None, unit: str | None = None, decimal: str | None = None
) -> Recording:
    """Opens EDF, BDF, BrainVision, XDF, OpenBCI, BrainFlow, Muse or plain CSV, known by their contents.

    A file that was never closed gives its whole records and a :class:`DataWarning`. One that can be read
    in more than one way raises ``ValueError``, naming the argument that settles it.

    Parameters
    ----------
    rate_hz
        The sample rate of a text file that does not state it.
    unit
        The EEG's true unit (``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``), if the file's is missing or wrong.
    decimal
        ``"point"`` or ``"comma"``, for a text file whose lines do not show which it uses.
    """
    recording = Recording(path, rate_hz, unit, decimal)
    warn(recording.warnings)
    return recording
