"""The two kinds of stager: what each reads, and how it describes an epoch to the recurrent network."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from slowwave.training import _staging

from . import augment, network, waveforms
from .network import Weights
from .night import RATE_HZ, Floats, Night, flat
from .stretches import FeatureStretches, Stretch


class Architecture(ABC):
    """A kind of model file."""

    name: str
    kind: str
    streams: int
    """Nights that a training step reads side by side."""
    steps: int
    """The default length of training."""
    is_power: Floats
    level: Floats

    @abstractmethod
    def inputs(self, night: Night) -> Floats:
        """A row for each epoch."""

    @abstractmethod
    def stretches(self, nights: Sequence[Night]) -> Callable[[np.random.Generator], Stretch]:
        """A source of augmented training data."""

    @abstractmethod
    def score(self, model: bytes, night: Night) -> Floats:
        """The probabilities that the Rust runtime gives with this model file."""

    def can_score(self, night: Night) -> bool:
        """Whether the night has what this kind of model reads."""
        return True

    def random_weights(self, rng: np.random.Generator) -> Weights:
        """An untrained model."""
        return network.random_weights(rng, len(self.level))

    def describe(self, weights: Weights, inputs: Array) -> Array:
        """The values that the recurrent network gets for each epoch."""
        return inputs


class FeatureModel(Architecture):
    """``sws_stage::ModelStager``."""

    name, kind, streams, steps = "model", "stager-features-1", 64, 12000
    is_power = flat([1] * augment.POWERS + [0] * augment.LEVELS)
    level = flat([0.25 if 1 <= index <= 4 else 0 for index in range(len(is_power))])

    def inputs(self, night: Night) -> Floats:
        return night.inputs

    def stretches(self, nights: Sequence[Night]) -> Callable[[np.random.Generator], Stretch]:
        return FeatureStretches(nights)

    def score(self, model: bytes, night: Night) -> Floats:
        return _staging.score_table(model, flat(night.features)).reshape(-1, network.STAGES)


_CHANNELS, _STRIDE, _FIRST_KERNEL = 12, 5, 40
_CONVOLUTIONS = ("conv1", "conv2", "conv3")
_PRE_EMPHASIS = 0.9
_ACTIVITY_FLOOR = 0.01


class Cnn(Architecture):
    """``sws_stage::CnnStager``."""

    name, kind, streams, steps = "cnn", "stager-cnn-1", 8, 1500
    is_power = flat([1] * len(_CONVOLUTIONS) * _CHANNELS)
    level = flat([1 / _CHANNELS if index < _CHANNELS else 0 for index in range(len(is_power))])

    def can_score(self, night: Night) -> bool:
        return night.waveform is not None

    def inputs(self, night: Night) -> Floats:
        if night.waveform is None:
            raise ValueError(f"the CNN reads the waveform, and {night.name} is a feature table")
        return night.waveform

    def stretches(self, nights: Sequence[Night]) -> Callable[[np.random.Generator], Stretch]:
        return waveforms.WaveformStretches(nights)

    def score(self, model: bytes, night: Night) -> Floats:
        return _staging.score_waveform(model, flat(self.inputs(night))).reshape(-1, network.STAGES)

    def random_weights(self, rng: np.random.Generator) -> Weights:
        weights = super().random_weights(rng)
        for name in _CONVOLUTIONS[1:]:
            matrix, biases = network.random_layer(rng, 2 * _STRIDE * _CHANNELS, _CHANNELS)
            weights[name] = matrix - matrix.mean(axis=0), biases
        # Starting from band-pass filters saves most of the training.
        time_s = (np.arange(_FIRST_KERNEL)[:, None] - (_FIRST_KERNEL - 1) / 2) / RATE_HZ
        centres_hz = np.array([0, 2.5, 4.5, 6.5, 9, 11, 13, 15, 19, 24, 31, 39])
        filters = np.hanning(_FIRST_KERNEL + 2)[1:-1, None] * np.cos(2 * np.pi * centres_hz * time_s) / 4
        weights["conv1"] = jnp.asarray(filters, dtype=jnp.float32), weights["conv2"][1]
        return weights

    def describe(self, weights: Weights, inputs: Array) -> Array:
        epochs = inputs.reshape(-1, inputs.shape[-1])
        previous = jnp.concatenate([epochs[:, :1], epochs[:, :-1]], axis=1)
        floor = _ACTIVITY_FLOOR * jnp.abs(epochs - previous).mean(axis=1, keepdims=True)
        frames, activity = (epochs - _PRE_EMPHASIS * previous)[..., None], []
        for name in _CONVOLUTIONS:
            frames = jax.nn.relu(_convolve(frames, weights[name][0]))
            activity.append(frames.mean(axis=1))
        return 2 * jnp.log(jnp.concatenate(activity, axis=1) + floor).reshape(*inputs.shape[:-1], -1)


def _convolve(frames: Array, kernel: Array) -> Array:
    """A causal, strided convolution with no bias, as one matrix product."""
    hops = frames.reshape(len(frames), -1, _STRIDE * frames.shape[-1])
    count, span = hops.shape[1], len(kernel) // hops.shape[2]
    padded = jnp.pad(hops, ((0, 0), (span - 1, 0), (0, 0)))
    windows = jnp.concatenate([padded[:, hop : hop + count] for hop in range(span)], axis=-1)
    return (windows.reshape(-1, len(kernel)) @ kernel).reshape(len(frames), count, -1)


ARCHITECTURES = {architecture.name: architecture for architecture in (FeatureModel(), Cnn())}
