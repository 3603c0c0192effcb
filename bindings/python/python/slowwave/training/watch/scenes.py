"""Draws a few minutes of a night: stages that give way to one another, artefacts, and a recorder."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft, signal
from slowwave.training import artefacts
from slowwave.training.artefacts import Random, Signal, log_uniform, unit
from slowwave.training.staging import augment, synthetic, waveforms
from slowwave.training.staging.night import N1, N2, N3, RATE_HZ, REM, WAKE, Floats, Night, flat

from .sleepers import Sleeper, excerpt, sleepers_of, styles_of

SECONDS = 160
NO_HEAD = 5
"""Beside the five stages: electrodes that touch nobody."""
KINDS = (*artefacts.SLOW, "borrowed")
"""The artefacts that can be held out. The last is someone's real slow waves, with nothing else of sleep."""

_SAMPLES = SECONDS * RATE_HZ
_HZ = fft.rfftfreq(_SAMPLES, 1 / RATE_HZ) + 1e-6
_DRIFT_FILTER = signal.butter(2, 0.2, "high", fs=RATE_HZ, output="sos")
_SYNTHETIC_CHANCE, _STYLE_CHANCE = 0.04, 0.5
_SECONDS_TO_OPEN, _SECONDS_TO_SHUT, _WAKING_S = 8, 3, 40
_WEIGHTS = {WAKE: 1.5, N1: 0.3, N2: 0.15, N3: 1.0, REM: 1.0, NO_HEAD: 1.5}
_WAKING_WEIGHT = 3.0
"""Until the stager hears of a waking, the watch is alone."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Cleaned EEG, and a value for each second."""

    eeg_uv: Floats
    asleep: Floats
    weights: Floats
    """How much a mistake counts; 0 where either answer will do."""


class Scenes:
    """A source of scenes made from these nights, with every kind of artefact but those held out."""

    def __init__(self, nights: Sequence[Night], held_out_kinds: Collection[str] = ()) -> None:
        self._sleepers = [each for each in sleepers_of(nights) if each.has_wake_and_n3]
        if not self._sleepers:
            raise ValueError("the watch needs raw EEG of someone with five minutes each of wake and of N3")
        self._styles = styles_of(nights)
        self._synthetic = [sleepers_of(synthetic.held_stages(each))[0] for each in range(synthetic.SLEEPERS)]
        self._kinds = [kind for kind in KINDS if kind not in held_out_kinds]

    def __call__(self, rng: Random) -> Scene:
        sleeper, style = self._choose_sleeper(rng)
        speed = log_uniform(rng, 0.88, 1.12)
        eeg_uv, added_uv = np.zeros(_SAMPLES), np.zeros(_SAMPLES)
        asleep, weights = np.zeros(SECONDS), np.zeros(SECONDS)
        previous = None
        for start_s, end_s in _spans(rng):
            stage = _choose_stage(rng, previous, sleeper, style)
            span, samples = slice(start_s * RATE_HZ, end_s * RATE_HZ), (end_s - start_s) * RATE_HZ
            if stage == NO_HEAD:
                eeg_uv[span] = log_uniform(rng, 3, 100) * _without_drift(artefacts.no_head(rng, samples))
            else:
                eeg_uv[span] = excerpt(rng, sleeper, stage, samples, style, speed)
            asleep[start_s:end_s] = stage in (N2, N3)
            weights[start_s:end_s] = _weights(stage, previous, end_s - start_s)
            self._add_artefacts(
                rng, stage, eeg_uv[span], added_uv[span], asleep[start_s:end_s], weights[start_s:end_s]
            )
            previous = stage
        return Scene(flat(through_a_recorder(rng, eeg_uv, added_uv)), flat(asleep), flat(weights))

    def artefact(self, rng: Random, kind: str, samples: int) -> Signal:
        """One of ``KINDS``, of unit size, as the loop's drift filter leaves it."""
        if kind == "pulses" and "steps" in self._kinds and rng.random() < 0.3:
            return _without_drift(artefacts.eyes(rng, samples))
        if kind in artefacts.SLOW:
            return _without_drift(artefacts.SLOW[kind](rng, samples))
        lender = self._sleepers[rng.integers(len(self._sleepers))]
        low_pass = signal.butter(4, rng.uniform(1.2, 2.2), fs=RATE_HZ, output="sos")
        return unit(signal.sosfilt(low_pass, excerpt(rng, lender, N3, samples, None, 1.0)))

    def _choose_sleeper(self, rng: Random) -> tuple[Sleeper, Night | None]:
        if rng.random() < _SYNTHETIC_CHANCE:
            return self._synthetic[rng.integers(len(self._synthetic))], None
        styled = self._styles and rng.random() < _STYLE_CHANCE
        style = self._styles[rng.integers(len(self._styles))] if styled else None
        return self._sleepers[rng.integers(len(self._sleepers))], style

    def _add_artefacts(
        self, rng: Random, stage: int, eeg_uv: Signal, added_uv: Signal, asleep: Signal, weights: Signal
    ) -> None:
        """Fills ``added_uv``, and marks sleep whose slow waves it drowns."""
        sleeping = stage in (N2, N3)
        if not self._kinds or rng.random() > (0.15 if sleeping else 0.3 if stage == NO_HEAD else 0.75):
            return
        kinds = [str(kind) for kind in rng.choice(self._kinds, 1 + (rng.random() < 0.15))]
        if sleeping and {"borrowed", "drift"} & set(kinds):
            # These are too like the sleeper's own waves to be told from them.
            size = log_uniform(rng, 0.1, 0.5)
        else:
            size = log_uniform(rng, 0.15, 5) if sleeping else log_uniform(rng, 0.6, 14)
        start_s = int(rng.integers(len(asleep) // 2)) if rng.random() < 0.3 else 0
        rest_uv = added_uv[start_s * RATE_HZ :]
        usual_uv = 1.5 * np.median(np.abs(eeg_uv))
        for kind in kinds:
            rest_uv += (
                rng.choice([-1, 1])
                * size
                * usual_uv
                * self.artefact(rng, kind, len(added_uv))[: len(rest_uv)]
            )
        if sleeping and size > 0.5:
            asleep[start_s:] = 0
            weights[start_s:] *= 0.5 * (size > 1.8)
            weights[start_s : start_s + _SECONDS_TO_OPEN] = 0


def _without_drift(samples: Signal) -> Signal:
    return unit(signal.sosfilt(_DRIFT_FILTER, samples))


def _spans(rng: Random) -> list[tuple[int, int]]:
    """Whole multiples of 20 s, whose transforms are quick."""
    cuts = np.unique(20 * rng.integers(2, SECONDS // 20, rng.choice([0, 1, 1, 1, 2])))
    return list(pairwise([0, *map(int, cuts), SECONDS]))


def _choose_stage(rng: Random, previous: int | None, sleeper: Sleeper, style: Night | None) -> int:
    chances = {WAKE: 1.0, N1: 0.08, N2: 0.15, N3: 0.1 if previous == N3 else 1.7, REM: 0.3, NO_HEAD: 0.25}
    stages = [stage for stage in chances if style is not None or stage == NO_HEAD or stage in sleeper.eeg_uv]
    weights = np.array([chances[stage] for stage in stages])
    return int(rng.choice(stages, p=weights / weights.sum()))


def _weights(stage: int, previous: int | None, seconds: int) -> Signal:
    weights = np.full(seconds, _WEIGHTS[stage])
    was_asleep = previous in (N2, N3)
    if stage in (N2, N3):
        weights[: 0 if was_asleep else _SECONDS_TO_OPEN] = 0
    elif was_asleep:
        weights[:_WAKING_S] *= _WAKING_WEIGHT
        weights[:_SECONDS_TO_SHUT] = 0
    return weights


def through_a_recorder(rng: Random, eeg_uv: Signal, added_uv: Signal) -> Signal:
    """The EEG and its artefacts with a random response, filters, gain, noise and rounding."""
    eeg_spectrum = fft.rfft(eeg_uv) * waveforms.gain_of(rng.uniform(0, 1.5) * augment.response(rng), _HZ)
    # Noise is sized by the quiet part of the scene's own activity from 25 to 45 Hz.
    fast = fft.irfft(eeg_spectrum * ((_HZ > 25) & (_HZ < 45)))
    fast_uv = np.quantile(fast.reshape(SECONDS, -1).std(axis=1), 0.2)
    spectrum = eeg_spectrum + fft.rfft(added_uv)
    if rng.random() < 0.25:
        heart_uv = log_uniform(rng, 0.15, 1.2) * np.quantile(np.abs(eeg_uv[4:] - eeg_uv[:-4]), 0.7)
        spectrum += fft.rfft(heart_uv * artefacts.heart(rng, _SAMPLES))
    if rng.random() < 0.4:
        spectrum /= (1 + (_HZ / rng.uniform(15, 42)) ** (2 * rng.choice([1, 2, 4, 8]))) ** rng.choice(
            [0.5, 1]
        )
    if rng.random() < 0.3:
        spectrum /= 1 + log_uniform(rng, 0.15, 0.8) / (1j * _HZ)
    mixed_uv = np.asarray(fft.irfft(spectrum))
    if rng.random() < 0.1:
        mixed_uv[rng.integers(_SAMPLES) :] *= log_uniform(rng, 0.5, 2)
    for kind, chance, most in [
        (artefacts.muscle, 0.3, 4),
        (artefacts.hiss, 0.3, 6),
        (artefacts.tone, 0.25, 4),
    ]:
        if rng.random() < chance:
            noise_uv = log_uniform(rng, 0.4, most) * fast_uv * kind(rng, _SAMPLES)
            noise_uv[: rng.integers(_SAMPLES) * (rng.random() < 0.15)] = 0
            mixed_uv += noise_uv
    if rng.random() < 0.1:
        step_uv = log_uniform(rng, 1, 8) * fast_uv
        mixed_uv = step_uv * np.round(mixed_uv / step_uv)
    return mixed_uv
