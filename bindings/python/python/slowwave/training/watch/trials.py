"""How the watch does on one person whom it has not seen."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from slowwave.training import _watch
from slowwave.training.artefacts import Random, Signal, log_uniform
from slowwave.training.staging.night import N3, RATE_HZ, WAKE, flat

from .scenes import KINDS, Scenes
from .sleepers import Sleeper, excerpt

NO_ARTEFACT = "none"
_WAKINGS, _ASLEEP_S, _AWAKE_S = 8, 80, 120
_SETTLED_S = 30
"""By then the stager has spoken, and the waking is over."""


@dataclass(frozen=True, eq=False)
class Waking:
    """Deep sleep that gives way to the same person's wake, with an artefact on it."""

    kind: str
    kind_was_held_out: bool
    agrees: NDArray[np.bool_]
    """For each second awake."""

    @property
    def seconds_to_shut(self) -> int:
        """When the watch last agreed in the first half minute."""
        return int(np.max(np.flatnonzero(self.agrees[:_SETTLED_S]) + 1, initial=0))

    @property
    def later(self) -> NDArray[np.bool_]:
        """Whether it agreed in each second after that half minute."""
        return self.agrees[_SETTLED_S:]


@dataclass(frozen=True, eq=False)
class Trial:
    """One person, judged by a model file that was trained without them."""

    person: str
    model: bytes
    agrees_in_n3: NDArray[np.bool_]
    wakings: list[Waking]

    @classmethod
    def run(
        cls, rng: Random, model: bytes, sleeper: Sleeper, scenes: Scenes, held_out_kinds: Collection[str]
    ) -> "Trial":
        """Their deep sleep as it is, and wakings with every kind of artefact."""
        wakings = []
        for kind in _WAKINGS * (NO_ARTEFACT, *KINDS):
            asleep_uv = np.take(sleeper.eeg_uv[N3], _anywhere(rng, _ASLEEP_S), mode="wrap")
            awake_uv = excerpt(rng, sleeper, WAKE, _AWAKE_S * RATE_HZ, None, 1.0)
            if kind != NO_ARTEFACT:
                size_uv = log_uniform(rng, 0.7, 3) * asleep_uv.std()
                awake_uv += size_uv * scenes.artefact(rng, kind, len(awake_uv))
            agrees = _agrees(model, np.r_[asleep_uv, awake_uv])
            wakings.append(Waking(kind, kind in held_out_kinds, agrees[_ASLEEP_S:]))
        return cls(sleeper.name, model, _agrees(model, sleeper.eeg_uv[N3].astype(float)), wakings)


def _anywhere(rng: Random, seconds: int) -> NDArray[np.int64]:
    return np.asarray(rng.integers(2**31) + np.arange(seconds * RATE_HZ))


def _agrees(model: bytes, eeg_uv: Signal) -> NDArray[np.bool_]:
    return np.asarray(_watch.judge(model, flat(eeg_uv))[1::2] > 0)
