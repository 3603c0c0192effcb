"""Cross-validates by person, trains on everyone, and reports."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from slowwave.training import files

from .agreement import Agreement, Scored, agreement_table, confusion_table
from .architecture import ARCHITECTURES
from .fit import fit
from .model import Model
from .night import STAGE_NAMES, UNSCORED, Night

_NIGHTS_TO_COMPARE = 8


@dataclass(frozen=True, eq=False)
class Training:
    """A trained stager, and how it did on people whom it had not seen."""

    model: Model
    nights: Sequence[Night]
    held_out: Sequence[Scored]
    """Each night as scored by the fold that left its person out."""
    recipe: str
    cold_starts: Sequence[Scored] = ()
    """Each half hour of those nights that is mostly N2 and N3, scored with nothing before it."""

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the int8 model file. An earlier file stays whole until the new one is."""
        files.save(path, self.model.to_bytes(), overwrite=overwrite)

    def report(self) -> str:
        """What was trained, and every figure, as Markdown."""
        file, people = self.model.to_bytes(), {night.person for night in self.nights}
        counts = np.bincount(np.concatenate([night.stages for night in self.nights]) + 1, minlength=6)[1:]
        parts = [
            "# Staging model",
            f"`{self.model.architecture.kind}`, {len(file):,} bytes. {self.recipe}",
            f"Trained on {len(self.nights)} recordings of {len(people)} people. Epochs: "
            + ", ".join(f"{name} {count:,}" for name, count in zip(STAGE_NAMES, counts, strict=False))
            + ".",
            *self._quantisation(file),
            "## On people left out of training",
        ]
        if not self.held_out:
            return "\n\n".join([*parts, "Not measured: nobody was left out."]) + "\n"
        groups = {
            group: Agreement.of(scored for scored in self.held_out if scored.night.group == group)
            for group in sorted({scored.night.group for scored in self.held_out})
        }
        if self.cold_starts:
            groups["Half an hour from a cold start"] = Agreement.of(self.cold_starts)
        whole = Agreement.of(scored for scored in self.held_out if not scored.night.is_excerpt)
        confusion = ["Whole nights:", confusion_table(whole)] if whole.people else []
        return "\n\n".join([*parts, agreement_table(groups), *confusion]) + "\n"

    def _quantisation(self, file: bytes) -> list[str]:
        architecture = self.model.architecture
        nights = [night for night in self.nights if architecture.can_score(night)]
        nights = nights[:: max(1, len(nights) // _NIGHTS_TO_COMPARE)]
        if not nights:
            return []
        original = np.concatenate([self.model.probabilities(night) for night in nights])
        rounded = np.concatenate([architecture.score(file, night) for night in nights])
        same = np.mean(original.argmax(axis=1) == rounded.argmax(axis=1))
        return [
            f"The int8 runtime gives the float original's stage in {100 * same:.1f} % of {len(original):,} "
            f"epochs. No probability differs by more than {np.abs(original - rounded).max():.3f}."
        ]


def split_by_person(nights: Sequence[Night], folds: int) -> list[set[str]]:
    """The people of each fold. They are dealt in turn, so each group of nights is spread evenly."""
    people = list(
        dict.fromkeys(n.person for n in sorted(nights, key=lambda n: (n.is_excerpt, n.group, n.person)))
    )
    return [set(people[fold::folds]) for fold in range(folds)]


def train(
    nights: Sequence[Night],
    *,
    architecture: str = "model",
    folds: int = 4,
    steps: int | None = None,
    start_from: bytes | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda _: None,
) -> Training:
    """Train a stager on ``nights``, after measuring the recipe in ``folds`` folds split by person.

    ``architecture`` is ``"model"`` or ``"cnn"``. ``folds=0`` skips the measuring. ``start_from`` is a model
    file to adapt, such as ``BUILT_IN_MODEL``; with fewer than about 20 people it beats starting afresh.
    """
    if architecture not in ARCHITECTURES:
        raise ValueError(f"the architectures are {' and '.join(ARCHITECTURES)}, not {architecture!r}")
    chosen = ARCHITECTURES[architecture]
    start = None if start_from is None else Model.from_bytes(start_from)
    if start and start.architecture is not chosen:
        raise ValueError(f"the model to start from is a {start.architecture.name!r}, not a {architecture!r}")
    if steps is None:
        steps = chosen.steps // 10 if start else chosen.steps
    _check(nights, folds, steps, seed)
    fit_to = partial(fit, architecture=chosen, steps=steps, seed=seed, start=start)

    held_out: list[Scored] = []
    cold_starts: list[Scored] = []
    for number, people in enumerate(split_by_person(nights, folds), 1):
        progress(f"fold {number} of {folds}")
        file = fit_to([night for night in nights if night.person not in people], progress=progress).to_bytes()
        unseen = [night for night in nights if night.person in people and chosen.can_score(night)]
        held_out += (Scored(night, chosen.score(file, night)) for night in unseen)
        half_hours = (part for night in unseen if not night.is_excerpt for part in night.half_hours_asleep())
        cold_starts += (Scored(part, chosen.score(file, part)) for part in half_hours)
    progress("training on everyone")
    recipe = f"{steps:,} steps from {'an earlier model' if start else 'nothing'}, seed {seed}, {folds} folds."
    return Training(fit_to(nights, progress=progress), nights, held_out, recipe, cold_starts)


def _check(nights: Sequence[Night], folds: int, steps: int, seed: int) -> None:
    if steps < 1 or seed < 0:
        raise ValueError("steps must be at least 1, and the seed at least 0")
    for night in nights:
        if np.all(night.stages[night.readable] == UNSCORED):
            raise ValueError(f"{night.name} has no epoch with both a stage and usable EEG")
    people = len({night.person for night in nights if not night.is_excerpt})
    if people == 0:
        raise ValueError("training needs a recording with more than one stage in it")
    if folds != 0 and not 2 <= folds <= people:
        raise ValueError(
            f"cannot split {people} {'person' if people == 1 else 'people'} into {folds} folds: "
            "use from 2 folds to one for each person, or 0 to train without measuring"
        )
