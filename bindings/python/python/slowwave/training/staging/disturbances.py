"""What a recorder's filters and a bedroom do to a night, worked out on its features.

Most public nights are at hand only as feature tables. Powers add, so an artefact is laid on an epoch by
adding the features of a made-up waveform. A filter is applied to a spectrum that fits the epoch's powers.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal
from slowwave.training import _staging, artefacts
from slowwave.training.artefacts import Kind, Random, log_uniform

from .augment import LEVELS, POWERS, STEADY_ENTROPY
from .night import EPOCH_SAMPLES, N1, RATE_HZ, REM, WAKE, Floats, Stages, flat

_MEMBERS, _EPOCHS_OF_EACH = 120, 6
"""How many waveforms of each kind are made, and how long each is."""
_HZ = np.r_[0.1, 0.3, 0.5, 0.75, 1:4:0.5, 4:16:1.0, 16:50:2.0] + 0.01
_MIDDLE_LEVELS, _MIDDLE_BANDS, _TOP_LEVEL = slice(2, 5), slice(7, 10), 5
_POWER_FLOOR = 1e-4
"""As in ``Features::model_inputs``."""
_SPARSITY_NOISE = 0.05


class Epochs(NamedTuple):
    """A row for each epoch."""

    powers: Floats
    sparsity: Floats
    """How far each level's entropy is below that of steady noise."""

    @classmethod
    def of(cls, inputs: Floats) -> "Epochs":
        """From the model's inputs."""
        return cls(np.exp(inputs[:, :POWERS]), _table(STEADY_ENTROPY - inputs[:, POWERS:]))

    def inputs(self) -> Floats:
        """As the model reads them, with the bands scaled to the levels from 3 to 25 Hz."""
        powers, middle = self.powers.copy(), self.middle()
        powers[:, LEVELS:] *= middle / powers[:, _MIDDLE_BANDS].sum(axis=1, keepdims=True)
        return _table(
            np.hstack([np.log(np.maximum(powers, _POWER_FLOOR * middle)), STEADY_ENTROPY - self.sparsity])
        )

    def middle(self) -> Floats:
        """The power from 3 to 25 Hz, as a column."""
        return np.asarray(self.powers[:, _MIDDLE_LEVELS].sum(axis=1, keepdims=True))

    def plus(self, other: "Epochs") -> "Epochs":
        """The features of the sum of two independent signals."""
        powers = self.powers + other.powers
        share = (other.powers / powers)[:, :LEVELS]
        return Epochs(powers, _diluted(self.sparsity, 1 - share) + _diluted(other.sparsity, share))


def _table(values: np.ndarray) -> Floats:
    return values.astype(np.float32, copy=False)


def _diluted(sparsity: Floats, share: Floats) -> Floats:
    """The sparsity left when a signal has only this share of the power, and steady noise the rest.

    The signal is taken to be on for just the part of the time that would give it its sparsity. The
    part is halved, since real bursts have long tails.
    """
    positive = np.maximum(sparsity, _SPARSITY_NOISE)
    on = 0.5 * np.exp(-positive)
    burst = np.minimum(share, 0.9999)
    high, low = 1 - burst + burst / on, 1 - burst
    left = (on * high * np.log(high) + (1 - on) * low * np.log(low)) / -np.log(on)
    return _table(sparsity * left)


def _measure(waveform: np.ndarray) -> Epochs:
    table = _staging.features(flat(waveform)).reshape(-1, len(_staging.COLUMNS))
    energies, entropies, shares = table[:, :LEVELS], table[:, LEVELS : 2 * LEVELS], table[:, 2 * LEVELS : -2]
    powers = np.hstack([energies, shares * energies.sum(axis=1, keepdims=True)])
    return Epochs(_table(powers / EPOCH_SAMPLES + 1e-12), _table(STEADY_ENTROPY - entropies))


@cache
def _members(kind: Kind) -> list[Epochs]:
    """Waveforms of one kind with a power of 1, through the loop's own drift filter."""
    rng = np.random.default_rng(list(kind.__name__.encode()))
    high_pass = signal.butter(2, 0.2, "high", fs=RATE_HZ, output="sos")
    waveforms = (
        signal.sosfilt(high_pass, kind(rng, _EPOCHS_OF_EACH * EPOCH_SAMPLES)) for _ in range(_MEMBERS)
    )
    return [_measure(artefacts.unit(waveform)) for waveform in waveforms]


@cache
def _responses() -> Floats:
    """The share of each frequency's power that each level and band gets."""
    angles = 2 * np.pi * _HZ[:, None] * np.arange(EPOCH_SAMPLES) / RATE_HZ
    return _measure(np.sin(angles)).powers + _measure(np.cos(angles)).powers


def _filtered(epochs: Epochs, gain: np.ndarray) -> Epochs:
    """Through a filter with this gain in power at each of ``_HZ``."""
    responses = _responses()
    spectrum = np.tile(flat(np.gradient(_HZ) / (1 + _HZ**2)), (len(epochs.powers), 1))
    # Richardson-Lucy steps bring the spectrum's powers to the epoch's.
    for _ in range(8):
        spectrum *= (epochs.powers / (spectrum @ responses)) @ responses.T / responses.sum(axis=1)
    passed = spectrum * flat(gain)
    after = passed @ responses
    # What is left in the top level after a low-pass has leaked in from the level below.
    leaked = passed[:, _HZ < 22] @ responses[_HZ < 22, _TOP_LEVEL] / after[:, _TOP_LEVEL]
    sparsity = epochs.sparsity.copy()
    sparsity[:, _TOP_LEVEL] += leaked**2 * (sparsity[:, _TOP_LEVEL - 1] - sparsity[:, _TOP_LEVEL])
    return Epochs(epochs.powers * after / (spectrum @ responses), sparsity)


def _recorder_gain(rng: Random) -> np.ndarray:
    gain = np.ones(len(_HZ))
    if rng.random() < 0.85:
        roll_off = 1 + (_HZ / log_uniform(rng, 15, 40)) ** (2 * rng.choice([1, 2, 4, 8]))
        gain /= roll_off ** rng.choice([1, 2])
    if rng.random() < 0.4:
        gain /= 1 + (log_uniform(rng, 0.15, 0.7) / _HZ) ** (2 * rng.choice([1, 2]))
    return gain + 1e-6


def _bouts(rng: Random, epochs: int, level: Callable[[int], np.ndarray], mean_epochs: float) -> np.ndarray:
    """Levels that each last a while, as a posture does."""
    bout = np.cumsum(rng.random(epochs) < 1 / mean_epochs)
    return np.asarray(level(bout[-1] + 1)[bout])


def _add(rng: Random, epochs: Epochs, kind: Kind, power: np.ndarray, *, in_top_level: bool = False) -> Epochs:
    """Adds one member of a kind, with this power in each epoch: in all, or in the top level."""
    member = _members(kind)[rng.integers(_MEMBERS)]
    rows = rng.integers(_EPOCHS_OF_EACH, size=len(power))
    scale = power / (member.powers[:, _TOP_LEVEL].mean() if in_top_level else 1)
    return epochs.plus(Epochs(_table(scale[:, None] * member.powers[rows]), member.sparsity[rows]))


def _add_noise(rng: Random, epochs: Epochs, kind: Kind, usual_top_power: float) -> Epochs:
    count, most = len(epochs.powers), usual_top_power * np.exp(rng.uniform(-1.5, 2.5))
    if rng.random() < 0.35:
        levels = np.ones(count)
    else:
        levels = _bouts(
            rng, count, lambda n: rng.uniform(-0.6, 1.3, n).clip(0, 1) ** 2, log_uniform(rng, 25, 200)
        )
    return _add(rng, epochs, kind, most * levels, in_top_level=True)


def _add_slow_artefact(rng: Random, epochs: Epochs, stages: Stages) -> Epochs:
    kinds, largest = list(artefacts.SLOW.values()), 400.0
    place = rng.random()
    if place < 0.7:
        present = (stages == WAKE) | ((stages == N1) & (rng.random() < 0.2))
    elif place < 0.88:
        present, kinds, largest = stages == REM, [artefacts.steps], 100.0
    else:
        present, kinds, largest = np.ones(len(stages), bool), kinds[:-1], 12.0
    if rng.random() < 0.5:
        present = present & _bouts(rng, len(stages), lambda n: rng.random(n) < 0.6, 30)
    power = np.median(epochs.middle()) * log_uniform(rng, largest / 200, largest)
    return _add(rng, epochs, kinds[rng.integers(len(kinds))], power * present)


def disturb(rng: Random, inputs: Floats, stages: Stages) -> Floats:
    """A copy of consecutive epochs as some recorder might give them in some bedroom."""
    epochs = Epochs.of(inputs)
    usual_top_power = float(np.quantile(epochs.powers[:, _TOP_LEVEL], 0.2))
    if rng.random() < 0.45:
        power = np.median(epochs.middle()) * log_uniform(rng, 3, 100)
        epochs = _add(rng, epochs, artefacts.eyes, power * (stages == WAKE))
    for _ in range(2):
        if rng.random() < (0.7 if np.all(stages == WAKE) else 0.25):
            epochs = _add_slow_artefact(rng, epochs, stages)
    if rng.random() < 0.15:
        gain = _bouts(rng, len(stages), lambda n: np.exp(rng.uniform(-0.9, 0.9, n)), 60)
        epochs = Epochs(_table(epochs.powers * gain[:, None]), epochs.sparsity)
    if rng.random() < 0.2:
        power = np.median(epochs.middle()) * log_uniform(rng, 0.05, 1.5)
        epochs = _add(rng, epochs, artefacts.heart, np.full(len(stages), power))
    filtered = rng.random() < 0.6
    if filtered:
        epochs = _filtered(epochs, _recorder_gain(rng))
    # A filter and noise together leave nothing of the sleeper above 25 Hz, which takes most learning.
    for kind, chance in [(artefacts.muscle, 0.55 if filtered else 0.25), (artefacts.hiss, 0.2)]:
        if rng.random() < chance:
            epochs = _add_noise(rng, epochs, kind, usual_top_power)
    return epochs.inputs()


def off_the_head(rng: Random, inputs: Floats, stages: Stages) -> tuple[Floats, Stages]:
    """The same epochs until the electrodes come off, and then noise alone, which counts as wake."""
    kept, count = int(rng.integers(len(stages))) * (rng.random() < 0.6), int(rng.integers(5, 60))
    silence = Epochs(np.full((count, POWERS), 1e-9, np.float32), np.zeros((count, LEVELS), np.float32))
    power = np.median(Epochs.of(inputs).middle()) * log_uniform(rng, 0.1, 100)
    noise = _add(rng, silence, artefacts.no_head, np.full(count, power)).inputs()
    return np.concatenate([inputs[:kept], noise]), np.concatenate([stages[:kept], np.full(count, WAKE)])
