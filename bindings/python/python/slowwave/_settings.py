"""Everything that can be chosen about the loop."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from slowwave import _native

_NAMES = json.loads(_native.names())
_PATTERNS: dict[str, dict[str, Any]] = dict(_NAMES["protocols"])
ESTIMATORS: tuple[str, ...] = tuple(_NAMES["estimators"])
STAGERS: tuple[str, ...] = tuple(_NAMES["stagers"])
PROTOCOLS: tuple[str, ...] = tuple(_PATTERNS)

_DEFAULT = json.loads(_native.checked_settings("{}"))
_PATTERN, _LIMITS = _DEFAULT["protocol"], _DEFAULT["limits"]


@dataclass(frozen=True, kw_only=True)
class Pattern:
    """A protocol of your own. The default is ``"continuous"``: one pulse on every chosen wave.

    Attributes
    ----------
    open_loop
        Start a group as soon as each rest is over, whatever the phase.
    pulses, spacing_s
        How many pulses make a group (1 to 10), and how far apart they are (0.06 to 5 s).
    within_up_state
        Cut a group short so that it ends with the predicted up-state.
    rest_s
        The least time from one group to the next, from 0.5 to 600 s.
    block_on_s, block_off_s
        Alternating blocks with and without sound; 0 for no blocks.
    """

    open_loop: bool = _PATTERN["open_loop"]
    pulses: int = _PATTERN["pulses"]
    spacing_s: float = _PATTERN["spacing_s"]
    within_up_state: bool = _PATTERN["within_up_state"]
    rest_s: float = _PATTERN["rest_s"]
    block_on_s: float = _PATTERN["block_on_s"]
    block_off_s: float = _PATTERN["block_off_s"]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What no protocol, estimator or stager can exceed.

    Attributes
    ----------
    max_level
        The ceiling on a pulse, from 0 to 1 of full scale.
    pulses_per_minute, pulses_per_night
        Up to 120, and up to 20,000.
    arousal_pause_s, arousal_gain
        The silence after an arousal (5 to 600 s), and what the level is then multiplied by (0.1 to 1).
    fade_pulses
        How many pulses the level takes to rise or fall, from 1 to 50.
    """

    max_level: float = _LIMITS["max_level"]
    pulses_per_minute: int = _LIMITS["pulses_per_minute"]
    pulses_per_night: int = _LIMITS["pulses_per_night"]
    arousal_pause_s: float = _LIMITS["arousal_pause_s"]
    arousal_gain: float = _LIMITS["arousal_gain"]
    fade_pulses: int = _LIMITS["fade_pulses"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The loop's settings, with the headband's defaults. A value out of range raises ``ValueError``.

    Attributes
    ----------
    target_phase_deg
        Where a sound starts: 0 is the rising zero crossing and 90 the up-state's peak.
    latency_ms
        From a sample at the electrode to a sound at the ear, up to 500. The loop aims this far ahead.
    invert
        The samples are reference minus electrode. :func:`check_polarity` tells from a night's sleep.
    volume
        A pulse's peak level, from 0 to 1 of full scale, before fading and the ceiling.
    sham
        ``True`` decides identically and stays silent; ``"after-five"`` plays only the first five pulses.
    protocol
        One of :data:`PROTOCOLS`, or a :class:`Pattern`.
    gate_epochs
        Epochs in a row before the first pulse. With 0 the gate is open even in wake, for bench tests.
    limits
        The safety limits.
    watch
        Whether the last seconds must look like sleep before any pulse: ``"on"``, ``"off"`` or ``"auto"``,
        which is on unless the gate has ``gate_epochs=0``, a hypnogram or a stager of your own.
    polarity
        What to do when the signal looks upside down: ``"hold"`` the sound, ``"turn-over"``, ``"off"``, or
        ``"auto"``, which holds wherever the watch would be on.
    recorder_high_pass_hz
        The corner of the amplifier's first-order high-pass, up to 2. The loop undoes it, and so aims at the
        wave as it was before.
    gate_stages
        The stages in which the gate may open: one or more of N2, N3 and REM, as ``"N2,N3"`` or a tuple.
    gate_from_h, gate_until_h
        The hours after sleep onset between which it may. An end of 0 is none.
    target_event
        What the sounds are aimed at: ``"slow-wave"`` or ``"spindle"``.
    """

    target_phase_deg: float = _DEFAULT["target_phase_deg"]
    latency_ms: float = _DEFAULT["latency_ms"]
    invert: bool = _DEFAULT["invert"]
    volume: float = _DEFAULT["volume"]
    sham: bool | Literal["after-five"] = False
    protocol: str | Pattern = "continuous"
    gate_epochs: int = _DEFAULT["gate"]["epochs"]
    limits: Limits = field(default_factory=Limits)
    watch: str = _DEFAULT["gate"]["watch"]
    polarity: str = _DEFAULT["polarity"]
    recorder_high_pass_hz: float = _DEFAULT["recorder_high_pass_hz"]
    gate_stages: str | tuple[str, ...] = _DEFAULT["gate"]["stages"]
    gate_from_h: float = _DEFAULT["gate"]["from_h"]
    gate_until_h: float = _DEFAULT["gate"]["until_h"]
    target_event: str = _DEFAULT["target_event"]

    def __post_init__(self) -> None:
        _native.checked_settings(to_json(self, _DEFAULT["estimator"]))


def to_json(settings: Settings, estimator: str) -> str:
    if not isinstance(settings, Settings):
        raise TypeError(f"settings must be a slowwave.Settings, not {type(settings).__name__}")
    fields = asdict(settings)
    if isinstance(settings.protocol, str):
        if settings.protocol not in _PATTERNS:
            raise ValueError(
                f"there is no protocol {settings.protocol!r}; choose from {', '.join(PROTOCOLS)}"
            )
        fields["protocol"] = _PATTERNS[settings.protocol]
    fields["sham"] = {False: "off", True: "silent"}.get(fields["sham"], fields["sham"])
    # The gate's settings have the names of their flags: gate_epochs, but watch.
    fields["gate"] = {key: fields.pop(key if key in fields else f"gate_{key}") for key in _DEFAULT["gate"]}
    return json.dumps(_plain(fields | {"estimator": estimator}, "settings"))


def _plain(value: Any, name: str) -> Any:
    """JSON has neither NumPy's scalars nor NaN."""
    if isinstance(value, dict):
        return {key: _plain(inner, key) for key, inner in value.items()}
    if isinstance(value, float | np.floating) and not np.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value}")
    return value.item() if isinstance(value, np.generic) else value
