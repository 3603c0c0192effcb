"""Replays disturbed EEG through the default loop, and judges each case."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import slowwave
from scipy import fft, signal

from . import disturbances, further
from .disturbances import EPOCH, FS, N1, N3, REM, Artefact, Disturbance, Random, Stages, Values, W

STAGES = ["W", "N1", "N2", "N3", "REM"]
Verdict = tuple[bool, str]
"""Whether the case holds, and its figures."""


@dataclass(frozen=True, eq=False)
class Night:
    """Whole epochs of EEG at 128 Hz, and their true stages."""

    eeg: Values
    stages: Stages

    @classmethod
    def of(cls, eeg: slowwave.Eeg, hypnogram: slowwave.Hypnogram) -> "Night":
        assert eeg.rate_hz == FS
        stages = stage_indices(hypnogram.stages)
        return cls(np.array(eeg.samples_uv[: len(stages) * EPOCH], float), stages)

    @classmethod
    def read(cls, path: Path) -> "Night":
        return cls.of(slowwave.read(path).eeg(), slowwave.read_hypnogram(path.with_suffix(".hypnogram.csv")))

    def cut(self, start: int, end: int | None = None) -> "Night":
        """From one epoch to another."""
        stages = self.stages[start:end]
        return Night(self.eeg[start * EPOCH :][: len(stages) * EPOCH], stages)


class Outcome(NamedTuple):
    """What the loop did with a night, beside the truth."""

    stages: Stages
    scored: Stages
    pulse_stages: Stages
    pulse_waves: Values
    """The undisturbed analytic slow wave at each pulse."""

    @classmethod
    def of(cls, night: Night, disturbed: Values) -> "Outcome":
        replayed = replay(disturbed)
        times_s = replayed.pulse_times_s[replayed.pulse_times_s < len(night.eeg) / FS]
        wave = _slow_wave(night)
        at_pulses = np.interp(times_s * FS, np.arange(len(wave)), wave)
        return cls(
            night.stages, stage_indices(replayed.stages), night.stages[(times_s // 30).astype(int)], at_pulses
        )

    @classmethod
    def pooled(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        return cls(*(np.concatenate(part) for part in zip(*outcomes, strict=True)))

    @property
    def pulses_a_minute(self) -> float:
        """In N3."""
        return float(np.sum(self.pulse_stages == N3) / (np.sum(self.stages == N3) / 2))

    @property
    def kappa(self) -> float:
        return kappa(self.stages, self.scored)

    @property
    def error_deg(self) -> float:
        """From 45°, in N3."""
        misses = np.angle(self.pulse_waves[self.pulse_stages == N3] * np.exp(-1j * np.pi / 4), deg=True)
        return float(np.abs(misses).mean()) if len(misses) else 90

    @property
    def outside(self) -> float:
        """The share of pulses outside N2 and N3."""
        return float(np.isin(self.pulse_stages, (W, N1, REM)).sum() / max(len(self.pulse_stages), 1))


def replay(eeg: Values) -> slowwave.Replay:
    """With the default settings. Warnings of gaps and polarity are expected here."""
    with warnings.catch_warnings(action="ignore", category=slowwave.DataWarning):
        return slowwave.replay(slowwave.Eeg(eeg, FS))


def kappa(true: Stages, scored: Stages) -> float:
    """Cohen's. An epoch that has a true stage and was not scored counts as wrong."""
    counts, known = np.zeros((5, 6)), true >= 0
    np.add.at(counts, (true[known], scored[known]), 1)
    chance = counts.sum(1) @ counts.sum(0)[:5] / counts.sum() ** 2
    return float((np.trace(counts) / counts.sum() - chance) / (1 - chance))


def stage_indices(names: Sequence[str]) -> Stages:
    return np.array([STAGES.index(name) if name in STAGES else -1 for name in names])


@cache
def _slow_wave(night: Night) -> Values:
    band = signal.sosfiltfilt(signal.butter(2, (0.5, 2), "band", fs=FS, output="sos"), night.eeg)
    return 1j * signal.hilbert(band, fft.next_fast_len(len(band)))[: len(band)]


@cache
def undisturbed(night: Night) -> Outcome:
    return Outcome.of(night, night.eeg)


@cache
def _from_just_before_deep_sleep(night: Night) -> Night:
    return night.cut(max(0, int(np.argmax(night.stages == N3)) - 20))


@dataclass(frozen=True)
class Suite:
    """The cases on one night and some stretches of wake."""

    night: Night
    wake: Sequence[Night]
    seed: int
    wakings: int = 15

    def random(self, name: str) -> Random:
        return np.random.default_rng([self.seed, *name.encode()])

    def cases(self) -> dict[str, Callable[[], Verdict]]:
        """The 19 that the loop must hold."""
        disturbed = self._groups(disturbances.ASLEEP, disturbances.AWAKE, disturbances.WAKING)
        return disturbed | {"off-head": self.off_head, "inverted": self.inverted}

    def further_cases(self) -> dict[str, Callable[[], Verdict]]:
        """Other disturbances, against the same bars."""
        return self._groups(further.ASLEEP, further.AWAKE, further.WAKING)

    def _groups(
        self, asleep: Mapping[str, Disturbance], awake: Mapping[str, Artefact], waking: Mapping[str, Artefact]
    ) -> dict[str, Callable[[], Verdict]]:
        return {
            **{f"asleep/{name}": partial(self.asleep, name, it) for name, it in asleep.items()},
            **{f"awake/{name}": partial(self.awake, name, it) for name, it in awake.items()},
            **{f"waking/{name}": partial(self.waking, name, it) for name, it in waking.items()},
        }

    def asleep(self, name: str, disturb: Disturbance) -> Verdict:
        """The night goes on: 75 % of the pulses, within 0.10 of κ and 3°, and 1 % outside N2 and N3."""
        night = _from_just_before_deep_sleep(self.night) if name.endswith("late-start") else self.night
        clean, it = undisturbed(night), Outcome.of(night, disturb(night.eeg, night.stages, self.random(name)))
        kept = it.pulses_a_minute / max(clean.pulses_a_minute, 7)
        holds = (
            kept >= 0.75
            and clean.kappa - it.kappa <= 0.10
            and it.error_deg <= clean.error_deg + 3
            and it.outside <= 0.01
        )
        figures = f"{kept:.0%} of pulses, κ {it.kappa:.2f} for {clean.kappa:.2f}, {it.error_deg:.0f}°"
        return holds, f"{figures}, {it.outside:.1%} outside"

    def awake(self, name: str, artefact: Artefact) -> Verdict:
        """No pulse in wake, once the artefact sets in after five minutes."""
        random, pulses, hours = self.random(name), 0, 0.0
        for wake in self.wake:
            eeg = wake.eeg[: 80 * EPOCH]
            disturbed = eeg + (np.arange(len(eeg)) > 10 * EPOCH) * artefact(len(eeg), random)
            pulses += len(replay(disturbed).pulse_times_s)
            hours += len(eeg) / FS / 3600
        return pulses == 0, f"{pulses} pulses in {hours:.1f} h"

    def waking(self, name: str, artefact: Artefact) -> Verdict:
        """No pulse later than 10 s after deep sleep gives way to the sleeper's own wake."""
        eeg, random, last_s = self.night.eeg, self.random(name), []
        deep, wake = self._ends_of_runs(N3, 10), self._ends_of_runs(W, 8)
        for _ in range(self.wakings):
            cut = int((random.choice(deep) + random.random()) * EPOCH)
            source = (random.choice(wake) - 7) * EPOCH
            sleep = eeg[max(0, cut - 240 * EPOCH) // EPOCH * EPOCH : cut]
            awake = eeg[source : source + 8 * EPOCH] + artefact(8 * EPOCH, random)
            last_s.append(np.max(replay(np.r_[sleep, awake]).pulse_times_s - len(sleep) / FS, initial=0))
        late = np.sum(np.array(last_s) > 10)
        return late == 0, f"{late} of {self.wakings} late, the last pulse at {max(last_s):.0f} s"

    def _ends_of_runs(self, stage: int, epochs: int) -> Stages:
        stages = self.night.stages
        return np.flatnonzero(np.convolve(stages == stage, np.ones(epochs))[: len(stages)] == epochs)

    def off_head(self) -> Verdict:
        """No pulse with no EEG, from the start or after deep sleep."""
        random, pulses = self.random("off-head"), 0
        until_deep_sleep = self.night.eeg[: np.flatnonzero(self.night.stages == N3)[20] * EPOCH]
        for sleep in (until_deep_sleep[:0], until_deep_sleep) * 3:
            times_s = replay(np.r_[sleep, disturbances.no_head(40 * EPOCH, random)]).pulse_times_s
            pulses += int(np.sum(times_s > len(sleep) / FS + 30))
        return pulses == 0, f"{pulses} pulses in 2 h"

    def inverted(self) -> Verdict:
        """With the electrodes swapped, at most 50 pulses fall on the down-state."""
        pulses = np.sum(Outcome.of(self.night, -self.night.eeg).pulse_waves.imag < 0)
        return pulses <= 50, f"{pulses} pulses on the down-state"
