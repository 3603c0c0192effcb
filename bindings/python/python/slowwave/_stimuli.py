"""Every stimulus that was asked for, and what a live night's log says became of them."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from slowwave import _native
from slowwave._hypnogram import Hypnogram
from slowwave._support import FilePath, Values, warn
from slowwave._table import Table, columns_of

_DELIVERED = ("played", "sham", "muted", "blind")


class Stimuli(Table):
    """The rows of ``stimuli.csv``. A number that is not known is NaN, and such a text is empty.

    ``outcome`` is ``played``, ``sham``, ``muted``, ``withheld``, ``dropped`` or ``unconfirmed``; in a study
    night, ``blind`` stands for the first two. ``position`` counts from 1 in a pair or train.
    """

    COLUMNS: ClassVar[Mapping[str, type]] = {
        "time_s": float,
        "outcome": str,
        "reason": str,
        "level": float,
        "cue": float,
        "position": float,
        "block": str,
        "stage": str,
        "channel": str,
    }

    def by_position(self, outcome: str | None = None) -> dict[int, Values]:
        """The onsets at each position in a pair or train, of the pulses that sounded or would have.

        ``outcome`` keeps only those that were ``"played"``, ``"sham"``, ``"muted"`` or ``"blind"``.
        """
        if outcome not in (None, *_DELIVERED):
            raise ValueError(f"outcome must be one of {', '.join(_DELIVERED)}, not {outcome!r}")
        wanted = np.isin(self["outcome"], outcome or _DELIVERED) & np.isfinite(self["position"])
        times_s, positions = self["time_s"][wanted], self["position"][wanted]
        return {int(position): times_s[positions == position] for position in np.unique(positions)}


def stimuli_of(rows: list[dict[str, Any]]) -> Stimuli:
    return Stimuli(columns_of(rows, Stimuli.COLUMNS))


@dataclass(frozen=True, eq=False, repr=False)
class LoggedNight:
    """What happened in a live night; see :func:`read_night`.

    Attributes
    ----------
    stimuli
        Every stimulus that was asked for, at its real onset if it had one.
    hypnogram
        The stages as they were scored that night. Version 0.1.0 logged no probabilities, so its are NaN.
    channel
        What the loop followed.
    """

    stimuli: Stimuli
    hypnogram: Hypnogram
    channel: str

    def __repr__(self) -> str:
        return f"<LoggedNight: {len(self.hypnogram)} epochs, {len(self.stimuli)} stimuli>"


def read_night(path: FilePath, *, out: FilePath | None = None, overwrite: bool = False) -> LoggedNight:
    """Reads the log in a recording of ``sws run``: what happened, where :func:`replay` says what would.

    Parameters
    ----------
    out, overwrite
        A folder in which to write what ``sws report`` writes. It replaces this night's earlier files. Any
        other file in the way raises ``FileExistsError``, unless ``overwrite`` is true.
    """
    night = _native.LoggedNight(os.path.expanduser(path))
    warn(night.warnings())
    if out is not None:
        night.save(os.path.expanduser(out), overwrite)
    return LoggedNight(stimuli_of(json.loads(night.stimuli())), Hypnogram(*night.scores()), night.channel())
