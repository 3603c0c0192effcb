"""How well a model's stages, and the gate that they drive, agree with the scorer's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from slowwave import _native
from slowwave.training import _staging

from .night import EPOCH_S, N2, N3, STAGE_NAMES, UNSCORED, Floats, Night, Stages, flat


def check_table_path(path: Path) -> None:
    """Raise ``FileExistsError`` if something other than an earlier table of held-out stages is there."""
    _native.check_replaceable(path, "onset_s,stage,expert,p_")


@dataclass(frozen=True, eq=False)
class Scored:
    """A night and the probabilities that the int8 runtime gave it."""

    night: Night
    probabilities: Floats

    @property
    def stages(self) -> Stages:
        """The likeliest stage of each epoch; -1 where the signal was too bad."""
        return np.where(self.probabilities.any(axis=1), self.probabilities.argmax(axis=1), UNSCORED)

    def write_csv(self, path: Path, *, overwrite: bool = False) -> None:
        """Write ``onset_s,stage,expert`` and the five probabilities. Any other file needs ``overwrite``."""
        if not overwrite:
            check_table_path(path)
        lines = ["onset_s,stage,expert," + ",".join(f"p_{name.lower()}" for name in STAGE_NAMES[:5])]
        for index, (stage, expert) in enumerate(zip(self.stages, self.night.stages, strict=True)):
            chances = ",".join(f"{chance:.4f}" for chance in self.probabilities[index])
            lines.append(f"{index * EPOCH_S},{STAGE_NAMES[stage]},{STAGE_NAMES[expert]},{chances}")
        path.write_text("\n".join(lines) + "\n")


@dataclass(frozen=True, eq=False)
class Agreement:
    """Figures pooled over nights. An epoch that the scorer staged and the model did not counts as wrong.

    A figure with nothing to count, such as recall where there is no N3, is NaN.
    """

    people: int
    confusion: NDArray[np.int64]
    """A row for each of the scorer's five stages; a column for each of the model's, then ``?``."""
    gated: NDArray[np.int64]
    """Epochs of each of the scorer's stages during which the gate was open."""

    @classmethod
    def of(cls, nights: Iterable[Scored]) -> "Agreement":
        """Pool these nights."""
        people, confusion, gated = set(), np.zeros((5, 6), np.int64), np.zeros(5, np.int64)
        for scored in nights:
            expert = scored.night.stages
            known = expert != UNSCORED
            people.add(scored.night.person)
            np.add.at(confusion, (expert[known], scored.stages[known]), 1)
            np.add.at(gated, expert[known & _staging.gate(flat(scored.probabilities))], 1)
        return cls(len(people), confusion, gated)

    @property
    def accuracy(self) -> float:
        """The share of epochs on which both agree."""
        return ratio(np.trace(self.confusion), self.confusion.sum())

    @property
    def kappa(self) -> float:
        """Cohen's κ."""
        chance = ratio(self.confusion.sum(axis=1) @ self.confusion.sum(axis=0)[:5], self.confusion.sum() ** 2)
        return ratio(self.accuracy - chance, 1 - chance)

    @property
    def gate_precision(self) -> float:
        """The share of gated time that is the scorer's N2 or N3."""
        return ratio(self.gated[[N2, N3]].sum(), self.gated.sum())

    @property
    def gate_coverage(self) -> float:
        """The share of the scorer's N3 during which the gate is open."""
        return ratio(self.gated[N3], self.confusion[N3].sum())

    def f1(self, stage: int) -> float:
        """The harmonic mean of precision and recall for one stage."""
        return ratio(
            2 * self.confusion[stage, stage], self.confusion[stage].sum() + self.confusion[:, stage].sum()
        )


def agreement_table(groups: Mapping[str, Agreement]) -> str:
    """Markdown, with a row for each group of nights."""
    head = ["Nights", "People", "Epochs", "Accuracy", "κ", *(f"F1 {name}" for name in STAGE_NAMES[:5])]
    rows = [
        [name, f"{it.people}", f"{it.confusion.sum():,}", percent(it.accuracy), _figure(it.kappa, 3)]
        + [_figure(it.f1(stage), 2) for stage in range(5)]
        + [percent(it.gate_precision), percent(it.gate_coverage)]
        for name, it in groups.items()
    ]
    return markdown([*head, "Gated time in N2 or N3", "N3 gated"], rows)


def confusion_table(agreement: Agreement) -> str:
    """Markdown, with a row for each of the scorer's stages."""
    rows = [[name, *map(str, row)] for name, row in zip(STAGE_NAMES, agreement.confusion, strict=False)]
    return markdown(["Scorer \\ model", *STAGE_NAMES], rows)


def markdown(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table whose cells stay text."""
    escaped = ([cell.replace("|", "\\|") for cell in row] for row in [head, ["---"] * len(head), *rows])
    return "\n".join(f"| {' | '.join(row)} |" for row in escaped)


def ratio(part: float, whole: float) -> float:
    """NaN if there is nothing to count."""
    return float(part / whole) if whole else float("nan")


def _figure(value: float, places: int) -> str:
    return "–" if np.isnan(value) else f"{value:.{places}f}"


def percent(value: float) -> str:
    """A share for a table."""
    return "–" if np.isnan(value) else f"{100 * value:.1f} %"
