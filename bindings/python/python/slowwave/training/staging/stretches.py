"""Draws the stretches of night that the network learns from, and deals them out in batches."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from . import augment, disturbances, synthetic
from .night import N1, N2, N3, REM, UNSCORED, WAKE, Floats, Night, Stages

Stretch = tuple[Floats, Stages]
Batch = tuple[Floats, Stages, Floats]
"""Inputs, the previous, present and next stage, and whether a stretch starts; by epoch, then stream."""

_LONGEST_LEAD_INS = (60, 150, 300)
"""In epochs. Some people lie awake for hours."""
_LEAST_DEEP_EPOCHS = 20
_COLD_START_EPOCHS = (30, 60, 60, 60, 150, 400)
_LONGEST_DEEP_START = 50

# Where a stretch comes from. Each chance is of what those before it leave.
_SYNTHETIC_CHANCE = 0.04
_WAKE_EXCERPT_CHANCE = 0.1
_DEEP_EXCERPT_CHANCE = 0.05
_BORROWED_STYLE_CHANCE = 0.3
# What is done to it.
_COLD_START_CHANCE = 0.7
_UNCHANGED_CHANCE = 0.22
_DISTURBED_CHANCE = 0.78
_OFF_THE_HEAD_CHANCE = 0.03


def choose_epochs(rng: np.random.Generator, night: Night) -> NDArray[np.intp]:
    """Consecutive readable epochs: a whole night, or one that starts anywhere.

    The wake before sleep gets a random length. Databases cut it to exactly 30 minutes, and a network
    would learn to count them.
    """
    epochs = night.readable
    if rng.random() < 0.4:
        epochs = epochs[_shorten_bouts(rng, night.stages[epochs])]
    onset = int(np.argmax(night.stages[epochs] > WAKE))
    if onset == 0 or rng.random() < _COLD_START_CHANCE:
        start = _cold_start(rng, night.stages[epochs])
        return epochs[start : start + int(rng.choice(_COLD_START_EPOCHS))]
    there_and_back = np.r_[onset - 1 : -1 : -1, :onset]
    lead_in = np.resize(there_and_back, rng.integers(rng.choice(_LONGEST_LEAD_INS)))[::-1]
    return np.concatenate([epochs[lead_in], epochs[onset:]])


def _cold_start(rng: np.random.Generator, stages: Stages) -> int:
    """Anywhere, or in or just before deep sleep, of which the public nights have less than most sleepers."""
    deep = np.flatnonzero(stages == N3)
    if len(deep) >= _LEAST_DEEP_EPOCHS and rng.random() < 0.4:
        return max(0, int(rng.choice(deep) - rng.integers(50)))
    return int(rng.integers(len(stages)))


def _shorten_bouts(rng: np.random.Generator, stages: Stages) -> NDArray[np.bool_]:
    """Which epochs to keep so that the mix of stages changes, with every transition left as it was."""
    changes = np.diff(stages, prepend=UNSCORED - 1) != 0
    near_change = np.convolve(changes, np.ones(4))[2:-1] > 0
    return np.asarray(near_change | (rng.random(len(stages)) < rng.uniform(0.1, 1.3, 6)[stages]))


class FeatureStretches:
    """Augmented stretches for the feature model.

    Excerpts of a single stage would teach the network that their recorder means that stage. So a whole
    night is made to look like that recorder, by matching its N3 to the excerpt's, and borrows its wake.
    """

    def __init__(self, nights: Sequence[Night]) -> None:
        self._nights = [night for night in nights if not night.is_excerpt]
        # A small study's recorder counts for nearly as much as a large one's.
        sizes = Counter(night.group for night in self._nights)
        weights = np.array([sizes[night.group] ** -0.8 for night in self._nights])
        self._chances = weights / weights.sum()
        self._hosts = [night for night in self._nights if len(night.epochs_of(N3)) >= _LEAST_DEEP_EPOCHS]
        self._wake, self._deep = (
            {n.person: n.inputs[n.epochs_of(stage)] for n in nights if n.is_excerpt and stage in n.stages}
            for stage in (WAKE, N3)
        )

    def __call__(self, rng: np.random.Generator) -> Stretch:
        if rng.random() < _SYNTHETIC_CHANCE:
            inputs, stages = self._synthetic(rng)
            if rng.random() < 0.5:
                return inputs, stages
        elif self._wake and rng.random() < _WAKE_EXCERPT_CHANCE:
            wake = self._wake[rng.choice(list(self._wake))]
            inputs = _run_of(rng, wake, int(rng.integers(1, rng.choice(_LONGEST_LEAD_INS))))
            stages = np.full(len(inputs), WAKE)
        elif self._deep and self._hosts and rng.random() < _DEEP_EXCERPT_CHANCE:
            deep = self._deep[rng.choice(list(self._deep))]
            inputs = _run_of(rng, deep, int(rng.integers(1, _LONGEST_DEEP_START)))
            stages = np.full(len(inputs), N3)
        elif self._deep and self._hosts and rng.random() < _BORROWED_STYLE_CHANCE:
            inputs, stages = self._in_the_style_of(rng, rng.choice(list(self._deep)))
        else:
            night = self._nights[rng.choice(len(self._nights), p=self._chances)]
            epochs = choose_epochs(rng, night)
            inputs, stages = night.inputs[epochs], night.stages[epochs]
        if rng.random() >= _UNCHANGED_CHANCE:
            inputs = augment.another_recorder(rng, inputs, stages)
            if rng.random() < _DISTURBED_CHANCE:
                inputs = disturbances.disturb(rng, inputs, stages)
        if rng.random() < _OFF_THE_HEAD_CHANCE:
            return disturbances.off_the_head(rng, inputs, stages)
        return inputs, stages

    def _synthetic(self, rng: np.random.Generator) -> Stretch:
        """The synthetic sleeper, in one stage throughout or following a real night's."""
        night = self._nights[rng.integers(len(self._nights))]
        stages = np.maximum(WAKE, night.stages[choose_epochs(rng, night)])
        if rng.random() < 0.6:
            stages = np.full(50, rng.choice([WAKE, N1, N2, N2, N3, N3, REM]))
        held = np.stack(
            [each.inputs for each in synthetic.held_stages(int(rng.integers(synthetic.SLEEPERS)))]
        )
        return held[stages, rng.integers(held.shape[1], size=len(stages))], stages

    def _in_the_style_of(self, rng: np.random.Generator, person: str) -> Stretch:
        host = self._hosts[rng.integers(len(self._hosts))]
        shift = np.median(self._deep[person], axis=0) - np.median(host.inputs[host.epochs_of(N3)], axis=0)
        epochs = choose_epochs(rng, host)
        inputs, stages = (host.inputs[epochs] + shift).astype(np.float32), host.stages[epochs]
        if rng.random() < 0.5:
            inputs[stages == N3] = _run_of(rng, self._deep[person], int(np.sum(stages == N3)))
        if person in self._wake:
            # Only settled wake is replaced: the excerpts hold no awakenings.
            settled = np.convolve(stages != WAKE, np.ones(3))[1:-1] == 0
            inputs[settled] = _run_of(rng, self._wake[person], int(settled.sum()))
        return inputs, stages


def _run_of(rng: np.random.Generator, rows: Floats, count: int) -> Floats:
    return rows[(rng.integers(len(rows)) + np.arange(count)) % len(rows)]


def batches(
    draw: Callable[[np.random.Generator], Stretch], rng: np.random.Generator, streams: int, epochs: int
) -> Iterator[Batch]:
    """Each stream goes on where the last batch left it, so the network's state carries through a night."""
    tapes = [_tape(draw, rng, epochs) for _ in range(streams)]
    while True:
        inputs, stages, fresh = (np.stack(part, axis=1) for part in zip(*map(next, tapes), strict=True))
        yield inputs, stages, fresh


def _tape(
    draw: Callable[[np.random.Generator], Stretch], rng: np.random.Generator, epochs: int
) -> Iterator[Batch]:
    def next_stretch() -> Batch:
        inputs, stages = draw(rng)
        around = np.r_[UNSCORED, stages, UNSCORED]
        fresh = (np.arange(len(stages)) == 0).astype(np.float32)
        return inputs, np.stack([around[:-2], stages, around[2:]], axis=1), fresh

    inputs, stages, fresh = next_stretch()
    while True:
        while len(inputs) < epochs:
            more_inputs, more_stages, more_fresh = next_stretch()
            inputs, stages = np.concatenate([inputs, more_inputs]), np.concatenate([stages, more_stages])
            fresh = np.concatenate([fresh, more_fresh])
        yield inputs[:epochs], stages[:epochs], fresh[:epochs]
        inputs, stages, fresh = inputs[epochs:], stages[epochs:], fresh[epochs:]
