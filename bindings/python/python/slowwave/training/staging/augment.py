"""Makes a night's features look as if another person, lead and recorder had given them.

It works on the model's inputs: the log power of six wavelet levels and five bands, then six entropies.
"""

import numpy as np
from slowwave.training.artefacts import wander

from .night import N1, REM, WAKE, Floats, Stages

POWERS = 11
LEVELS = 6
CENTRE_HZ = np.array([0.8, 2.3, 4.5, 9.0, 17.0, 32.0, 1.2, 5.5, 10.0, 18.0, 36.0])

_OCTAVES = np.log2(CENTRE_HZ)
_KNOTS = np.linspace(_OCTAVES.min(), _OCTAVES.max(), 5)
_SMOOTH = np.exp(-0.5 * (_OCTAVES - _KNOTS[:, None]) ** 2)
_TILT = (_OCTAVES - _OCTAVES.mean()) / _OCTAVES.std()

STEADY_ENTROPY = np.array([3.87, 3.87, 4.55, 5.22, 5.9, 6.59])
"""Of each level, for Gaussian noise."""

# Away from the forehead, eye movements shrink and the waking alpha rhythm grows.
_EYES = np.array([1, 0.7, 0.25, 0, 0, 0, 0.9, 0.15, 0, 0, 0])
_ALPHA = np.array([0, 0, 0.3, 1, 0.5, 0.1, 0, 0.4, 1.1, 0.2, 0])


def another_recorder(rng: np.random.Generator, inputs: Floats, stages: Stages) -> Floats:
    """A copy of consecutive epochs with a random response and lead."""
    powers, entropies = inputs[:, :POWERS].astype(float), inputs[:, POWERS:].astype(float)
    strength = rng.uniform(0.2, 1.3)
    powers += strength * response(rng)
    powers += strength * _by_stage(rng)[stages]
    if rng.random() < 0.4:
        powers += _central_lead(rng)[stages]
    powers += (powers - powers.mean(axis=0)) * strength * (rng.normal(0, 0.12) + _curve(rng, 0.1))
    powers += wander(rng, len(powers), 150)[:, None] * strength * (rng.normal(0, 0.15) + _curve(rng, 0.12))

    powers += rng.normal(0, 0.06, powers.shape)
    entropies += rng.normal(0, 0.03, LEVELS) * strength + rng.normal(0, 0.02, entropies.shape)
    return np.hstack([powers, entropies]).astype(np.float32)


def _curve(rng: np.random.Generator, size: float) -> np.ndarray:
    """A random change of log power that is smooth across frequency."""
    return np.asarray(rng.normal(0, size, len(_KNOTS)) @ _SMOOTH)


def response(rng: np.random.Generator) -> np.ndarray:
    """Recorders differ most at the two ends of the band, where their filters are."""
    change = _curve(rng, 0.25) + rng.normal(0, 0.2) * _TILT + rng.normal(0, 0.05, POWERS)
    change[[0, 6]] += rng.normal(0, 0.2)
    change[[5, 10]] += rng.normal(-0.1, 0.35) * np.array([1, rng.uniform(1, 1.5)])
    return np.asarray(change)


def _by_stage(rng: np.random.Generator) -> np.ndarray:
    """People differ in how each stage looks. N2 and N3 move together, since one shades into the other."""
    wake, light, deep = _curve(rng, 0.25), _curve(rng, 0.1), _curve(rng, 0.1)
    return np.array([wake, (wake + light + deep) / 3, deep, deep, light, wake])


def _central_lead(rng: np.random.Generator) -> np.ndarray:
    change = np.zeros((6, POWERS))
    eyes, alpha = rng.uniform(0, 1.2) * _EYES, rng.uniform(0, 1.2) * _ALPHA
    change[WAKE], change[N1], change[REM] = alpha - eyes, 0.3 * (alpha - eyes), 0.1 * alpha - 0.2 * eyes
    return change
