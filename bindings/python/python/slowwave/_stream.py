"""The loop and the estimators, fed a chunk at a time."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slowwave import _native
from slowwave._eeg import Eeg, checked
from slowwave._events import EVENT_TYPES, Event
from slowwave._night import changed
from slowwave._parts import Forecast, Models, PhaseEstimator, Stager, choose
from slowwave._settings import Settings, to_json
from slowwave._support import FilePath, Samples, finite_samples, require_range

_UNIT_CHECK_S = 10
_LONGEST_GAP_S = 86_400


class _UnitCheck:
    """Judges the size of a stream's first seconds, as a whole recording's is judged."""

    def __init__(self, rate_hz: float, enabled: bool) -> None:
        self._rate_hz = rate_hz
        self._wanted = round(_UNIT_CHECK_S * rate_hz) if enabled else 0
        self._held: list[Samples] = []

    def push(self, eeg_uv: Samples) -> None:
        if self._wanted <= 0:
            return
        if len(eeg_uv) >= self._wanted:
            checked(Eeg(np.concatenate([*self._held, eeg_uv[: self._wanted]]), self._rate_hz))
        self._held.append(eeg_uv[: self._wanted].copy())
        self._wanted -= len(eeg_uv)


class ClosedLoop:
    """The headband's loop: raw samples in, events out. It reads no clock and makes no sound.

    Chunks may be of any size, and the events are those of :func:`replay` whatever they are. Use one loop
    from one thread at a time.

    Parameters
    ----------
    rate_hz
        From 100 to 2,000.
    settings, estimator, stager, model, **changes
        As for :func:`replay`. Set ``latency_ms`` to all the delay from electrode to ear.
    check_unit
        Raise ``ValueError`` if the first 10 s cannot be microvolts.
    """

    def __init__(
        self,
        rate_hz: float,
        settings: Settings | None = None,
        *,
        estimator: str | PhaseEstimator | None = None,
        stager: str | Stager | None = None,
        model: Models = None,
        check_unit: bool = True,
        **changes: Any,
    ) -> None:
        parts = choose(estimator, stager, model)
        self._native = _native.ClosedLoop(
            rate_hz, to_json(changed(settings, changes), parts.estimator_name), parts
        )
        self._unit_check = _UnitCheck(rate_hz, check_unit)
        self.rate_hz = float(rate_hz)

    def push(self, eeg_uv: ArrayLike) -> list[Event]:
        """Takes the next samples in microvolts, offset and hum included, and gives what they led to."""
        samples = finite_samples(eeg_uv, "a sample of the EEG", "; call skip() for missing samples")
        self._unit_check.push(samples)
        return _events(self._native.push(samples))

    def skip(self, samples: int) -> list[Event]:
        """Accounts for up to a day of lost samples, so that time stays true. A long gap pauses sound."""
        require_range("samples", samples, 0, _LONGEST_GAP_S * self.rate_hz)
        return _events(self._native.skip(samples))

    def set_paused(self, paused: bool) -> None:
        """Withholds every pulse, or stops doing so. Staging goes on."""
        self._native.set_paused(paused)

    def set_lead_off(self, lead_off: bool) -> None:
        """Passes on the amplifier's lead-off detection."""
        self._native.set_lead_off(lead_off)

    def set_volume(self, volume: float) -> None:
        """Changes the volume, from 0 to 1. The ceiling still applies."""
        self._native.set_volume(volume)

    def set_latency_ms(self, latency_ms: float) -> None:
        """Changes how far ahead the loop aims, without disturbing the estimator."""
        self._native.set_latency_ms(latency_ms)

    @property
    def time_s(self) -> float:
        """The time of the next sample, from the first."""
        return self._native.state()[0] / self.rate_hz

    @property
    def stage(self) -> str:
        """The stage of the last epoch."""
        return self._native.state()[1]

    @property
    def quality(self) -> str:
        """``"good"``, or what is wrong with the signal now."""
        return self._native.state()[2]

    @property
    def hold(self) -> str | None:
        """Why a pulse would be withheld now, if it would."""
        return self._native.state()[3]

    @property
    def silence(self) -> str | None:
        """Which of :data:`REASONS` keeps the loop silent now: a :attr:`hold`, a limit or a rest."""
        return self._native.silence()

    @property
    def polarity(self) -> str:
        """How the signal looks, after ``invert``: ``"unsure"``, ``"normal"`` or ``"inverted"``."""
        return self._native.polarity()


def _events(described: str) -> list[Event]:
    return [EVENT_TYPES[name](**fields) for name, fields in json.loads(described)]


class Estimator:
    """One of the built-in :data:`ESTIMATORS` on its own. It is a :class:`PhaseEstimator`.

    ``model`` is the path of a phase model that you trained, and ``check_unit`` is as for :class:`ClosedLoop`.
    """

    def __init__(
        self,
        rate_hz: float,
        name: str | None = None,
        *,
        model: FilePath | None = None,
        check_unit: bool = True,
    ) -> None:
        parts = choose(name, model=model)
        self._native = _native.Estimator(rate_hz, parts.estimator_name, parts)
        self._unit_check = _UnitCheck(rate_hz, check_unit)

    def push(self, eeg_uv: ArrayLike) -> None:
        """Takes the next raw samples in microvolts."""
        samples = finite_samples(eeg_uv, "a sample of the EEG", "; call reset() after missing samples")
        self._unit_check.push(samples)
        self._native.push(samples)

    def forecast(self, ahead_s: float = 0.0) -> Forecast | None:
        """The wave up to 2 s after the newest sample, or ``None`` during the first seconds."""
        require_range("ahead_s", ahead_s, 0, 2)
        found = self._native.forecast(ahead_s)
        return None if found is None else Forecast(*found)

    def note_aim(self, in_s: float, phase_deg: float) -> None:
        """Hears of a sound aimed at ``phase_deg``, ``in_s`` after the newest sample, to learn its bias."""
        require_range("in_s", in_s, 0, 2)
        require_range("phase_deg", phase_deg, -360, 360)
        self._native.note_aim(in_s, phase_deg)

    def usual_error_deg(self, ahead_s: float = 0.0) -> float | None:
        """The expected error that about ten waves a minute stay under in a typical sleeper, if known."""
        return self._native.usual_error_deg(ahead_s)

    def reset(self) -> None:
        """Forgets the signal, after a gap."""
        self._native.reset()


def burst(rate_hz: int = 48_000, level: float = 0.25, seed: int = 0) -> Samples:
    """The headband's sound: 50 ms of pink noise with ramps, whose peak is at most ``level`` of full scale."""
    require_range("rate_hz", rate_hz, 8_000, 192_000)
    require_range("level", level, 0, 1)
    return np.array(_native.burst(rate_hz, level, seed), dtype=np.float32)
