"""The float original of the recurrent network in ``sws-stage/src/context.rs``."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

STAGES = 5
BASELINES = 5
SCOUT, WIDTH, MEMORY, HEAD = 24, 64, 48, 32
BASELINE_EPOCHS = 240.0
LEAST_WEIGHT = 1e-4
INPUT_LIMIT = 6.0

Layer = tuple[Array, Array]
"""Weights with a column for each output, and biases."""
Weights = dict[str, Layer]


class Scaling(NamedTuple):
    """How an epoch's values are freed of gain and standardised."""

    is_power: Array
    level: Array
    centre: Array
    scale: Array


class State(NamedTuple):
    """What each stream remembers of its night."""

    means: Array
    epochs: Array
    memory: Array


class Logits(NamedTuple):
    """The answer, the scout's guess, and two side tasks that only shape training."""

    stage: Array
    scout: Array
    previous: Array
    following: Array


def random_layer(rng: np.random.Generator, inputs: int, outputs: int, gain: float = 1.0) -> Layer:
    """A layer that keeps the size of its input, times ``gain``."""
    weights = rng.normal(0, gain / np.sqrt(inputs), (inputs, outputs)).astype(np.float32)
    return jnp.asarray(weights), jnp.asarray(np.zeros(outputs, np.float32))


def random_weights(rng: np.random.Generator, values: int) -> Weights:
    """An untrained network for epochs described by so many values."""
    shapes = {
        "scout1": (values, SCOUT),
        "scout2": (SCOUT, STAGES),
        "encoder1": (values + STAGES + BASELINES * (values + 1), WIDTH),
        "encoder2": (WIDTH, WIDTH),
        "gru.x": (WIDTH, 3 * MEMORY),
        "gru.h": (MEMORY, 3 * MEMORY),
        "head1": (WIDTH + MEMORY, HEAD),
        "head2": (HEAD, STAGES),
        "side": (HEAD, 2 * STAGES),
    }
    return {name: random_layer(rng, *shape) for name, shape in shapes.items()}


def blank_state(streams: int, values: int) -> State:
    """The state at the start of a night."""
    shapes = [(streams, BASELINES, values), (streams, BASELINES, 1), (streams, MEMORY)]
    return State(*(jnp.asarray(np.zeros(shape, np.float32)) for shape in shapes))


def run(
    weights: Weights, scaling: Scaling, state: State, values: Array, fresh: Array
) -> tuple[Logits, State]:
    """Score ``values[epoch, stream]``. A stream forgets its past wherever ``fresh`` is set."""

    def dense(name: str, inputs: Array) -> Array:
        matrix, biases = weights[name]
        return (inputs.reshape(-1, len(matrix)) @ matrix + biases).reshape(*inputs.shape[:-1], -1)

    def hidden(name: str, inputs: Array) -> Array:
        return jax.nn.relu(dense(name, inputs))

    def remember(memory: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        memory = memory * step[1][:, None]
        memory = gru_step(step[0], dense("gru.h", memory), memory)
        return memory, memory

    keep = 1.0 - fresh
    level = (values * scaling.level).sum(axis=-1, keepdims=True)
    shape = limit((values - level * scaling.is_power - scaling.centre) * scaling.scale)
    scout = dense("scout2", hidden("scout1", shape))
    guess = jax.lax.stop_gradient(jax.nn.softmax(scout))
    means, epochs = _follow_baselines(state, jax.lax.stop_gradient(values), guess, keep)
    distances = epochs / (epochs + 1) * limit((values[:, :, None] - means) * scaling.scale)
    slots = jnp.concatenate([distances, 0.25 * jnp.log1p(epochs)], axis=-1).reshape(*fresh.shape, -1)
    encoded = hidden("encoder2", hidden("encoder1", jnp.concatenate([shape, guess, slots], axis=-1)))
    memory, memories = jax.lax.scan(remember, state.memory, (dense("gru.x", encoded), keep))
    head = hidden("head1", jnp.concatenate([encoded, memories], axis=-1))
    logits = Logits(dense("head2", head), scout, *jnp.split(dense("side", head), 2, axis=-1))
    return logits, State(means[-1], epochs[-1], memory)


def _follow_baselines(state: State, values: Array, guess: Array, keep: Array) -> tuple[Array, Array]:
    Baselines = tuple[Array, Array]

    def add(baselines: Baselines, step: tuple[Array, Array, Array]) -> tuple[Baselines, Baselines]:
        value, weight, kept = step[0][:, None], step[1][..., None], step[2][:, None, None]
        means, epochs = baselines[0] * kept, jnp.minimum(baselines[1] * kept + weight, BASELINE_EPOCHS)
        baselines = means + weight / epochs * (value - means), epochs
        return baselines, baselines

    wake, n1, n2, n3, rem = jnp.moveaxis(guess, -1, 0)
    weights = jnp.maximum(
        jnp.stack([jnp.ones_like(wake), wake, n1 + rem, n2 + n3, n3], axis=-1), LEAST_WEIGHT
    )
    means, epochs = jax.lax.scan(add, (state.means, state.epochs), (values, weights, keep))[1]
    return means, epochs


def gru_step(from_input: Array, from_memory: Array, memory: Array) -> Array:
    """The next memory of an ``sws_dsp::nn::Gru``, given the outputs of its two layers."""
    x, h = jnp.split(from_input, 3, axis=-1), jnp.split(from_memory, 3, axis=-1)
    candidate = jnp.tanh(x[2] + _sigmoid(x[0] + h[0]) * h[2])
    return candidate + _sigmoid(x[1] + h[1]) * (memory - candidate)


def limit(inputs: Array) -> Array:
    """Standardised inputs, clipped as the runtime clips them."""
    return jnp.clip(inputs, -INPUT_LIMIT, INPUT_LIMIT)


def _sigmoid(x: Array) -> Array:
    return 0.5 + 0.5 * jnp.tanh(0.5 * x)
