"""Cross-validates by person and by kind of artefact, trains on everything, and reports."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from slowwave.training import files
from slowwave.training.staging.agreement import markdown, percent
from slowwave.training.staging.night import Night

from .fit import KIND, Model, fit
from .scenes import KINDS, Scenes
from .sleepers import sleepers_of
from .trials import NO_ARTEFACT, Trial

_STEPS = 8000


@dataclass(frozen=True, eq=False)
class Training:
    """A trained watch, and how it did on people and artefacts that it had not seen."""

    model: Model
    trials: Sequence[Trial]
    recipe: str

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the int8 model file. An earlier file stays whole until the new one is."""
        files.save(path, self.model.to_bytes(), overwrite=overwrite)

    def report(self) -> str:
        """What was trained, and every figure, as Markdown."""
        parts = ["# Watch model", f"`{KIND}`, {len(self.model.to_bytes()):,} bytes. {self.recipe}"]
        if not self.trials:
            return "\n\n".join([*parts, "Not measured: nobody was left out."]) + "\n"
        pooled = np.concatenate([trial.agrees_in_n3 for trial in self.trials]).mean()
        each = sorted(trial.agrees_in_n3.mean() for trial in self.trials)
        parts += [
            f"In {len(each)} people left out of training it agreed for {percent(pooled)} of N3: "
            f"{percent(float(np.median(each)))} in the median person, and {percent(each[0])} in the worst.",
            self._waking_table(),
        ]
        return "\n\n".join(parts) + "\n"

    def _waking_table(self) -> str:
        rows, every_waking = [], [waking for trial in self.trials for waking in trial.wakings]
        for kind in (NO_ARTEFACT, *KINDS):
            for held_out in (False, True):
                wakings = [it for it in every_waking if (it.kind, it.kind_was_held_out) == (kind, held_out)]
                if wakings:
                    seconds = np.array([waking.seconds_to_shut for waking in wakings])
                    later = np.mean([waking.later for waking in wakings])
                    rows.append(
                        [kind, "no" if held_out else "yes", f"{len(wakings)}", f"{np.median(seconds):.0f} s"]
                        + [percent(float(np.mean(seconds <= 10))), percent(float(later))]
                    )
        head = ["Artefact", "In training", "Wakings", "Median to shut", "Shut by 10 s", "Open after 30 s"]
        return markdown(head, rows)


def train(
    nights: Sequence[Night],
    *,
    folds: int = 4,
    steps: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda _: None,
) -> Training:
    """Train the watch on ``nights``, after measuring the recipe in ``folds`` folds.

    It learns from people who have both raw wake and raw N3. Whole nights lend their spectra, even as feature
    tables. Each fold leaves out some people and some kinds of artefact. ``folds=0`` skips the measuring.
    """
    steps = _STEPS if steps is None else steps
    if steps < 1 or seed < 0:
        raise ValueError("steps must be at least 1, and the seed at least 0")
    everything = Scenes(nights)
    sleepers = [sleeper for sleeper in sleepers_of(nights) if sleeper.has_wake_and_n3]
    if folds != 0 and not 2 <= folds <= len(sleepers):
        raise ValueError(
            f"cannot split {len(sleepers)} people with raw wake and N3 into {folds} folds: "
            "use from 2 folds to one for each person, or 0 to train without measuring"
        )

    trials: list[Trial] = []
    rng = np.random.default_rng(seed)
    for fold in range(folds):
        progress(f"fold {fold + 1} of {folds}")
        unseen, kinds = sleepers[fold::folds], KINDS[fold::folds]
        names = {sleeper.name for sleeper in unseen}
        scenes = Scenes([night for night in nights if night.person not in names], kinds)
        model = fit(scenes, steps=steps, seed=seed, progress=progress).to_bytes()
        trials += (Trial.run(rng, model, sleeper, everything, kinds) for sleeper in unseen)
    progress("training on everyone")
    recipe = f"{steps:,} steps on {len(sleepers)} people, seed {seed}, {folds} folds."
    return Training(fit(everything, steps=steps, seed=seed, progress=progress), trials, recipe)
