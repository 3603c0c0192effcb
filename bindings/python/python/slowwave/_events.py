"""What a running loop reports. Times are seconds from the first sample."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from slowwave import _native


class Explanation(NamedTuple):
    """A cause of silence in plain words, and what to do about it."""

    description: str
    advice: str


REASONS = {name: Explanation(*words) for name, *words in json.loads(_native.names())["reasons"]}
"""Every reason that the loop gives for silence, by name."""


@dataclass(frozen=True)
class Event:
    """Something that :meth:`ClosedLoop.push` reports. Pass over the kinds that you do not know."""


@dataclass(frozen=True)
class Pulse(Event):
    """A pulse was decided. Make the sound only if it :attr:`is_audible`, and never late.

    Attributes
    ----------
    time_s
        When the sound should reach the ear.
    outcome, reason
        What became of it, and why if it was withheld.
    level
        Its peak from 0 to 1 of full scale: what it would have been for sham, and 0 if withheld.
    decided_at_sample
        The last sample that the decision saw.
    predicted_amplitude_uv, expected_error_deg
        The wave that it was aimed at. Open-loop and follow-up pulses have none.
    """

    time_s: float
    outcome: Literal["played", "sham", "withheld"]
    reason: str | None
    level: float
    decided_at_sample: int
    predicted_amplitude_uv: float | None
    expected_error_deg: float | None

    @property
    def is_audible(self) -> bool:
        """Whether to make the sound."""
        return self.outcome == "played"


@dataclass(frozen=True)
class Epoch(Event):
    """The 30 s from ``onset_s`` were scored. ``probabilities`` are those of :data:`STAGES`."""

    onset_s: float
    stage: str
    probabilities: Sequence[float]


@dataclass(frozen=True)
class Silence(Event):
    """The last pulse, which has not reached the ear yet, should no longer play. Cancel it if you can."""

    time_s: float
    reason: str


@dataclass(frozen=True)
class Arousal(Event):
    """An arousal from sleep began."""

    time_s: float


@dataclass(frozen=True)
class GateChange(Event):
    """Deep sleep became established, or ended."""

    time_s: float
    open: bool


@dataclass(frozen=True)
class QualityChange(Event):
    """The signal became ``"good"``, or went wrong in the way named."""

    time_s: float
    quality: str


@dataclass(frozen=True)
class Hold(Event):
    """The loop is silent from now on for this one of :data:`REASONS`. With ``None`` it is free to play."""

    time_s: float
    reason: str | None


@dataclass(frozen=True)
class PolarityChange(Event):
    """The verdict on which way up the signal is changed. If ``turned_over``, the loop now negates it."""

    time_s: float
    polarity: Literal["unsure", "normal", "inverted"]
    turned_over: bool


EVENT_TYPES = {kind.__name__: kind for kind in Event.__subclasses__()}
