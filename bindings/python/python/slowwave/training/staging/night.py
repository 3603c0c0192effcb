"""One scored night, in the form that training takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from slowwave.training import _staging

Floats = NDArray[np.float32]
Stages = NDArray[np.int64]

STAGE_NAMES = ("W", "N1", "N2", "N3", "REM", "?")
WAKE, N1, N2, N3, REM = range(5)
UNSCORED = -1
EPOCH_S = 30
RATE_HZ = 100
EPOCH_SAMPLES = EPOCH_S * RATE_HZ


def flat(table: ArrayLike) -> Floats:
    """A table as the Rust functions take it."""
    return np.ascontiguousarray(table, dtype=np.float32).ravel()


@dataclass(frozen=True, eq=False)
class Night:
    """A recording and its scorer's stages, a row for each epoch."""

    name: str
    person: str
    stages: Stages
    """Indices into ``STAGE_NAMES``; -1 where there is none."""
    features: Floats
    waveform: Floats | None = None
    """The cleaned EEG, unless the night came from a feature table."""
    group: str = "all"
    """The row of the report that it counts in."""

    @classmethod
    def from_eeg(
        cls, name: str, person: str, eeg_uv: ArrayLike, rate_hz: float, stages: ArrayLike
    ) -> "Night":
        """Clean raw microvolts as the loop does. ``stages`` has a name for every 30 s from the start."""
        return cls.from_cleaned(name, person, _staging.clean(flat(eeg_uv), rate_hz), stages)

    @classmethod
    def from_cleaned(cls, name: str, person: str, samples: Floats, stages: ArrayLike) -> "Night":
        """A night from whole epochs that the loop has cleaned already."""
        indices = stage_indices(stages)
        waveform = samples.reshape(-1, EPOCH_SAMPLES)[: len(indices)]
        if len(waveform) == 0:
            raise ValueError(f"{name} has no whole epoch with a stage")
        features = _staging.features(flat(waveform)).reshape(len(waveform), -1)
        return cls(name, person, indices[: len(waveform)], features, waveform)

    @cached_property
    def inputs(self) -> Floats:
        """What the feature model reads; NaN where the signal is too bad."""
        return _staging.model_inputs(flat(self.features)).reshape(len(self.features), -1)

    @cached_property
    def readable(self) -> NDArray[np.intp]:
        """The epochs that a stager would score."""
        return np.flatnonzero(np.isfinite(self.inputs).all(axis=1))

    def epochs_of(self, stage: int) -> NDArray[np.intp]:
        """The readable epochs of one stage."""
        return np.extract(self.stages[self.readable] == stage, self.readable)

    def half_hours_asleep(self) -> Iterator["Night"]:
        """Each half hour that is mostly N2 and N3, as a night of its own."""
        epochs = 1800 // EPOCH_S
        for start in range(0, len(self.stages) - epochs + 1, epochs):
            part = slice(start, start + epochs)
            if np.isin(self.stages[part], (N2, N3)).mean() > 0.5:
                waveform = None if self.waveform is None else self.waveform[part]
                yield replace(self, stages=self.stages[part], features=self.features[part], waveform=waveform)

    @cached_property
    def is_excerpt(self) -> bool:
        """Whether it holds a single stage, and so says nothing of how a night unfolds."""
        return len(set(self.stages.tolist()) - {UNSCORED}) == 1


def stage_indices(names: ArrayLike) -> Stages:
    """Stage names as indices."""
    listed = [str(name) for name in np.asarray(names).tolist()]
    if unknown := set(listed) - set(STAGE_NAMES):
        raise ValueError(f"a stage is one of {', '.join(STAGE_NAMES)}, not {min(unknown)!r}")
    return np.array([UNSCORED if name == "?" else STAGE_NAMES.index(name) for name in listed], dtype=np.int64)
