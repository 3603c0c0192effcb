"""Cross-validates by person, trains on everyone, and reports."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from slowwave.training import _phase, files
from slowwave.training.phase import examples, network
from slowwave.training.phase.fit import ROWS_PER_STEP, fit
from slowwave.training.phase.report import LATENCIES_MS, Aims, table
from slowwave.training.phase.sleep import DeepSleep

_STEPS = 20_000
_ADAPTING_STEPS = 1000
_USES_OF_A_ROW = 2
_MOST_ROWS = 11_000_000
"""About 2 GB of examples."""


@dataclass(frozen=True, eq=False)
class Training:
    """A trained phase model, and the models that measure its recipe."""

    model: bytes
    """The int8 model file."""
    sleeps: Sequence[DeepSleep]
    held_out: Mapping[str, bytes]
    """For each person, the model file of the fold that left them out."""
    recipe: str

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model file. An earlier file stays whole until the new one is."""
        files.save(path, self.model, overwrite=overwrite)

    def report(self) -> str:
        """What was trained, and how it aims at 45° beside the built-in model, as Markdown."""
        people, minutes = {sleep.person for sleep in self.sleeps}, sum(sleep.minutes for sleep in self.sleeps)
        parts = [
            "# Phase model",
            f"`{_phase.KIND}`, {len(self.model):,} bytes. {self.recipe}",
            f"Trained on {minutes:.0f} minutes of N3. Recordings: {len(self.sleeps)}; people: {len(people)}.",
            "## On people left out of training",
        ]
        if not self.held_out:
            return "\n\n".join([*parts, "Not measured: nobody was left out."]) + "\n"
        built_in = self._table(dict.fromkeys(people, _phase.BUILT_IN_MODEL))
        parts += [self._table(self.held_out), "## The built-in model on the same recordings", built_in]
        return "\n\n".join(parts) + "\n"

    def _table(self, models: Mapping[str, bytes]) -> str:
        return table([Aims.of(models[each.person], each, ms) for each in self.sleeps for ms in LATENCIES_MS])


def train(
    sleeps: Sequence[DeepSleep],
    *,
    folds: int = 4,
    steps: int | None = None,
    start_from: bytes | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda _: None,
) -> Training:
    """Train a phase model on ``sleeps``, after measuring the recipe in ``folds`` folds split by person.

    ``folds=0`` skips the measuring. ``start_from`` is a model file to adapt, such as ``BUILT_IN_MODEL``:
    use it when you have only a few hours of N3.
    """
    people = sorted({sleep.person for sleep in sleeps})
    if steps is None:
        steps = _STEPS if start_from is None else _ADAPTING_STEPS
    _check(len(people), folds, steps, seed)
    start = None if start_from is None else network.read(start_from)

    random = np.random.default_rng(seed)
    plain = [examples.plain(sleep) for sleep in sleeps]
    for sleep, rows in zip(sleeps, plain, strict=True):
        if len(rows) < sleep.minutes * 60 * examples.STEPS_PER_S / 2:
            raise ValueError(f"the N3 of {sleep.person} is mostly flat: check that it is in microvolts")
    wanted_rows = min(steps * ROWS_PER_STEP / _USES_OF_A_ROW, _MOST_ROWS)
    variants = math.ceil(wanted_rows / sum(map(len, plain)))
    progress(f"making {variants} variants of each recording")
    varied = [[examples.varied(sleep, random) for _ in range(variants)] for sleep in sleeps]

    def fit_without(left_out: Sequence[str]) -> bytes:
        kept = [index for index, sleep in enumerate(sleeps) if sleep.person not in left_out]
        pool = [rows for index in kept for rows in (plain[index], *varied[index])]
        return fit(pool, [plain[index] for index in kept], steps, seed, start, progress)

    held_out: dict[str, bytes] = {}
    for fold in range(folds):
        progress(f"fold {fold + 1} of {folds}")
        held_out |= dict.fromkeys(people[fold::folds], fit_without(people[fold::folds]))
    progress("training on everyone")
    recipe = f"{steps:,} steps from {'an earlier model' if start else 'nothing'}, seed {seed}, {folds} folds."
    return Training(fit_without([]), sleeps, held_out, recipe)


def _check(people: int, folds: int, steps: int, seed: int) -> None:
    if steps < 1 or seed < 0:
        raise ValueError("steps must be at least 1, and the seed at least 0")
    if people == 0:
        raise ValueError("there is no recording with 2 minutes of N3 to train on")
    if folds != 0 and not 2 <= folds <= people:
        raise ValueError(
            f"cannot split {people} {'person' if people == 1 else 'people'} into {folds} folds: "
            "use from 2 folds to one for each person, or 0 to train without measuring"
        )
