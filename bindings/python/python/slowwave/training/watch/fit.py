"""The float original of the network in ``sws-stage/src/watch``, and gradient descent on scenes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from slowwave.training import _watch
from slowwave.training.model_file import ModelWriter
from slowwave.training.staging.network import Weights, gru_step, limit, random_layer
from slowwave.training.staging.night import Floats, flat

from .scenes import SECONDS, Scenes

KIND = "watch-1"
_WIDTH, _MEMORY = 40, 32
_SCENES_PER_STEP = 48
_SCENES_FOR_EACH_STEP = 3
_LEARNING_RATE, _WEIGHT_DECAY = 1e-2, 0.05
_REPORTS = 5


@dataclass(frozen=True)
class Model:
    """The float original of a model file."""

    weights: Weights
    centre: Floats
    scale: Floats

    def to_bytes(self) -> bytes:
        """The model file, with int8 weights."""
        writer = ModelWriter(KIND)
        writer.floats("centre", self.centre)
        writer.floats("scale", self.scale)
        for name, (matrix, biases) in sorted(self.weights.items()):
            writer.dense(name, np.asarray(matrix).T, biases)
        return writer.to_bytes()

    def probabilities(self, eeg_uv: Floats) -> Floats:
        """The probability of sleep in each second that has a description, computed in floats."""
        rows = describe(eeg_uv)
        inputs = (rows[np.isfinite(rows).all(axis=1)] - self.centre) * self.scale
        logits, _ = _run(self.weights, jnp.zeros((1, _MEMORY)), inputs[:, None])
        return flat(jax.nn.sigmoid(logits))


def describe(eeg_uv: Floats) -> Floats:
    """What the network reads: a row for each second, of NaN where there is nothing to read."""
    return _watch.features(flat(eeg_uv)).reshape(-1, _watch.INPUTS)


def fit(scenes: Scenes, *, steps: int, seed: int, progress: Callable[[str], None]) -> Model:
    """Draw scenes, and train on them from nothing."""
    rng = np.random.default_rng(seed)
    inputs, asleep, importance = _examples(scenes, rng, _SCENES_PER_STEP + _SCENES_FOR_EACH_STEP * steps)
    sample = inputs[:500].reshape(-1, _watch.INPUTS)
    centre, scale = np.nanmean(sample, axis=0), 1 / np.nanstd(sample, axis=0)
    importance[~np.isfinite(inputs).all(axis=2)] = 0
    inputs -= centre
    inputs *= scale
    np.nan_to_num(inputs, copy=False)

    shapes = {
        "encoder": (_watch.INPUTS, _WIDTH),
        "gru.x": (_WIDTH, 3 * _MEMORY),
        "gru.h": (_MEMORY, 3 * _MEMORY),
        "head": (_MEMORY, 1),
    }
    weights = {name: random_layer(rng, *shape) for name, shape in shapes.items()}
    moments, memory = _optimiser(0.0).init(weights), jnp.zeros((_SCENES_PER_STEP, _MEMORY))
    descend, losses = jax.jit(_step), []
    for step in range(steps):
        done = (step + 0.5) / steps
        rate = np.float32(_LEARNING_RATE * min(20 * done, 0.5 + 0.5 * np.cos(np.pi * done)))
        chosen = rng.integers(len(inputs), size=_SCENES_PER_STEP)
        batch = tuple(part[chosen].swapaxes(0, 1) for part in (inputs, asleep, importance))
        # Half of the scenes start from what another left in the memory, so that no state can last for ever.
        kept = flat(rng.random(_SCENES_PER_STEP) < 0.5)
        weights, moments, memory, loss = descend(weights, moments, memory, kept, rate, batch)
        losses.append(float(loss))
        if (step + 1) % max(1, steps // _REPORTS) == 0:
            progress(f"step {step + 1} of {steps}: loss {np.mean(losses):.3f}")
            losses.clear()
    return Model(weights, centre, scale)


def _examples(scenes: Scenes, rng: np.random.Generator, count: int) -> tuple[Floats, Floats, Floats]:
    inputs = np.empty((count, SECONDS, _watch.INPUTS), np.float32)
    asleep, importance = np.empty((2, count, SECONDS), np.float32)
    for index in range(count):
        scene = scenes(rng)
        inputs[index], asleep[index], importance[index] = describe(scene.eeg_uv), scene.asleep, scene.weights
    return inputs, asleep, importance


def _run(weights: Weights, memory: Array, inputs: Array | Floats) -> tuple[Array, Array]:
    """The logits of ``inputs[second, scene]``, and the memory afterwards."""

    def dense(name: str, values: Array) -> Array:
        matrix, biases = weights[name]
        return (values.reshape(-1, len(matrix)) @ matrix + biases).reshape(*values.shape[:-1], -1)

    def remember(memory: Array, from_input: Array) -> tuple[Array, Array]:
        memory = gru_step(from_input, dense("gru.h", memory), memory)
        return memory, memory

    encoded = jax.nn.relu(dense("encoder", limit(jnp.asarray(inputs))))
    memory, memories = jax.lax.scan(remember, memory, dense("gru.x", encoded))
    return dense("head", memories)[..., 0], memory


def _optimiser(rate: float | Array) -> Any:
    return optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, weight_decay=_WEIGHT_DECAY))


def _step(
    weights: Weights, moments: Any, memory: Array, kept: Array, rate: Array, batch: tuple[Array, ...]
) -> tuple[Weights, Any, Array, Array]:
    inputs, asleep, importance = batch

    def loss_of(weights: Weights) -> tuple[Array, Array]:
        logits, after = _run(weights, memory * kept[:, None], inputs)
        return (importance * optax.sigmoid_binary_cross_entropy(logits, asleep)).mean(), after

    (loss, after), gradients = jax.value_and_grad(loss_of, has_aux=True)(weights)
    updates, moments = _optimiser(rate).update(gradients, moments, weights)
    return optax.apply_updates(weights, updates), moments, after, loss
