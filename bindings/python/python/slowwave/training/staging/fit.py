"""Gradient descent on a set of nights."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from . import network
from .architecture import Architecture
from .model import Model
from .network import Scaling, State, Weights
from .night import N3, Night, flat
from .stretches import Stretch, batches

_EPOCHS_PER_STEP = 32
_LEARNING_RATE = 1e-2
_TUNING_RATE = 1e-3
_WEIGHT_DECAY = 0.25
_SCOUT_WEIGHT = 0.3
_SIDE_WEIGHT = 0.25
_STAGE_WEIGHTS = flat([1, 1, 1, 1.45, 1.3])
"""Most of the public nights have little N3, and REM is hard to tell once the top of the band is in doubt."""
_FALSE_N3_COSTS = flat([2, 2, 0, 0, 2])
"""Taking wake, N1 or REM for N3 is the mistake that plays sound to someone who may hear it."""
_POWER_SCALE = 1.2
_REPORTS = 10


def fit(
    nights: Sequence[Night],
    architecture: Architecture,
    *,
    steps: int,
    seed: int,
    start: Model | None,
    progress: Callable[[str], None],
) -> Model:
    """Train on all of ``nights``, from nothing or gently from ``start``."""
    rng = np.random.default_rng(seed)
    draw = architecture.stretches(nights)
    model = start or _untrained(architecture, draw, rng)
    peak_rate = _TUNING_RATE if start else _LEARNING_RATE
    weights, average = model.weights, model.weights
    moments = _optimiser(0.0).init(weights)
    state = network.blank_state(architecture.streams, len(architecture.level))
    losses = []
    for step, batch in zip(
        range(steps), batches(draw, rng, architecture.streams, _EPOCHS_PER_STEP), strict=False
    ):
        done = (step + 0.5) / steps
        rates = flat([peak_rate * min(20 * done, 0.51 + 0.49 * np.cos(np.pi * done)), min(1, 8 / steps)])
        weights, average, moments, state, loss = _step(
            architecture, model.scaling, weights, average, moments, state, rates, batch
        )
        losses.append(float(loss))
        if (step + 1) % max(1, steps // _REPORTS) == 0:
            progress(f"step {step + 1} of {steps}: loss {np.mean(losses):.3f}")
            losses.clear()
    return Model(architecture, average, model.scaling)


def _untrained(
    architecture: Architecture, draw: Callable[[np.random.Generator], Stretch], rng: np.random.Generator
) -> Model:
    weights = architecture.random_weights(rng)
    sample = np.concatenate([rng.permutation(draw(rng)[0])[:16] for _ in range(64)])
    values = np.asarray(jax.jit(architecture.describe)(weights, sample))
    shapes = values - (values @ architecture.level)[:, None] * architecture.is_power
    scale = np.where(architecture.is_power, _POWER_SCALE, 1 / np.maximum(shapes.std(axis=0), 0.05))
    parts = architecture.is_power, architecture.level, shapes.mean(axis=0), scale
    return Model(architecture, weights, Scaling(*(jnp.asarray(flat(part)) for part in parts)))


def _optimiser(rate: float | Array) -> Any:
    return optax.chain(optax.clip_by_global_norm(1.0), optax.contrib.muon(rate, weight_decay=_WEIGHT_DECAY))


@partial(jax.jit, static_argnums=0)
def _step(
    architecture: Architecture,
    scaling: Scaling,
    weights: Weights,
    average: Weights,
    moments: Any,
    state: State,
    rates: Array,
    batch: tuple[Array, Array, Array],
) -> tuple[Weights, Weights, Any, State, Array]:
    inputs, stages, fresh = batch
    previous, present, following = jnp.moveaxis(stages, -1, 0)

    def loss_of(weights: Weights) -> tuple[Array, State]:
        logits, after = network.run(weights, scaling, state, architecture.describe(weights, inputs), fresh)
        side = _cross_entropy(logits.previous, previous) + _cross_entropy(logits.following, following)
        main, scout = _cross_entropy(logits.stage, present), _cross_entropy(logits.scout, present)
        main += _false_n3(logits.stage, present)
        return main + _SCOUT_WEIGHT * scout + _SIDE_WEIGHT * side, after

    (loss, after), gradients = jax.value_and_grad(loss_of, has_aux=True)(weights)
    updates, moments = _optimiser(rates[0]).update(gradients, moments, weights)
    weights = optax.apply_updates(weights, updates)
    return weights, optax.incremental_update(weights, average, rates[1]), moments, after, loss


def _cross_entropy(logits: Array, stages: Array) -> Array:
    """An unscored epoch has no one-hot bit, and so adds nothing."""
    targets = jax.nn.one_hot(stages, network.STAGES) * _STAGE_WEIGHTS
    return -(jax.nn.log_softmax(logits) * targets).sum(axis=-1).mean()


def _false_n3(logits: Array, stages: Array) -> Array:
    costs = jax.nn.one_hot(stages, network.STAGES) @ _FALSE_N3_COSTS
    return -(costs * jnp.log1p(1e-6 - jax.nn.softmax(logits)[..., N3])).mean()
