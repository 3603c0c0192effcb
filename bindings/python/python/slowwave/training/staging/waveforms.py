"""Training data for the CNN: raw nights through a random recorder, and stand-ins made from tables."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from . import augment
from .night import EPOCH_S, EPOCH_SAMPLES, RATE_HZ, Floats, Night, flat
from .stretches import FeatureStretches, Stretch, choose_epochs

_LONGEST_STAND_IN = 300
_HZ = fft.rfftfreq(EPOCH_SAMPLES, 1 / RATE_HZ)
_WIDTH_HZ = np.array([1.56, 1.56, 3.1, 6.2, 12.5, 25, 4, 4.5, 5.5, 17.5, 15.5])
_ORDER = [0, 1, 2, 7, 8, 4, 9, 10]
"""The levels and bands that outline the spectrum, from the lowest up."""
_OUTLINE = flat(
    [np.interp(np.log(_HZ + 0.01), np.log(augment.CENTRE_HZ[_ORDER]), unit) for unit in np.eye(len(_ORDER))]
).reshape(len(_ORDER), -1)
_BURSTS = [((0.3, 8), 1), ((8, 25), 4), ((25, 50), 5)]
"""Bands that wax and wane on their own, and the level whose entropy says how much."""


class WaveformStretches:
    """Draws from whole raw nights. What is not one takes part through noise that has its features."""

    def __init__(self, nights: Sequence[Night]) -> None:
        whole = [night for night in nights if not night.is_excerpt]
        self._raw = [(night, night.waveform) for night in whole if night.waveform is not None]
        self._raw_share = len(self._raw) / len(whole)
        self._features = FeatureStretches(nights)

    def __call__(self, rng: np.random.Generator) -> Stretch:
        if rng.random() < self._raw_share:
            night, waveform = self._raw[rng.integers(len(self._raw))]
            epochs = choose_epochs(rng, night)
            return _another_recorder(rng, waveform[epochs]), night.stages[epochs]
        inputs, stages = self._features(rng)
        return _stand_in(rng, inputs[:_LONGEST_STAND_IN]), stages[:_LONGEST_STAND_IN]


def gain_of(change: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """The gain at each frequency that changes the log power of each level and band by about ``change``."""
    return np.asarray(
        np.exp(0.5 * np.interp(np.log(hz + 0.01), np.log(augment.CENTRE_HZ[_ORDER]), change[_ORDER]))
    )


def _another_recorder(rng: np.random.Generator, epochs: Floats) -> Floats:
    response = flat(gain_of(augment.response(rng), _HZ))
    filtered = fft.irfft(fft.rfft(epochs) * response)
    hiss_uv = rng.uniform(0, 0.5) * np.median(np.abs(np.diff(filtered[::16])))
    noisy = filtered + np.float32(hiss_uv) * rng.standard_normal(filtered.shape, dtype=np.float32)
    return np.asarray(noisy, dtype=np.float32)


def _stand_in(rng: np.random.Generator, inputs: Floats) -> Floats:
    """Noise with each epoch's spectrum, in bursts that give it about the same entropies."""
    log_density = (inputs[:, : augment.POWERS] - flat(np.log(_WIDTH_HZ)))[:, _ORDER] @ _OUTLINE
    noise = rng.standard_normal((len(inputs), 2 * len(_HZ)), dtype=np.float32).view(np.complex64)
    spectrum = noise * np.exp(0.5 * log_density) * 5
    epochs = np.zeros((len(inputs), EPOCH_S, RATE_HZ), dtype=np.float32)
    for (low_hz, high_hz), level in _BURSTS:
        # A log-normal power of variance v lowers the entropy by v / 2.
        variance = np.clip(2 * (augment.STEADY_ENTROPY[level] - inputs[:, [augment.POWERS + level]]), 0, 4)
        power = np.exp(np.sqrt(variance) * rng.normal(size=(len(inputs), EPOCH_S)))
        envelope = np.sqrt(power / power.mean(axis=1, keepdims=True)).astype(np.float32)
        band = fft.irfft(spectrum * ((low_hz <= _HZ) & (high_hz > _HZ)))
        epochs += band.reshape(epochs.shape) * envelope[..., None]
    return epochs.reshape(len(inputs), -1)
