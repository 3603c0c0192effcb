"""The results of a crossover study made by ``sws study``, and its statistics."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from slowwave import _native, _plots
from slowwave._page import Page
from slowwave._support import FilePath, finite_values, warn
from slowwave._table import Table, columns_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class PairedTest:
    """A two-sided paired t-test of stimulation minus sham, as SciPy's ``ttest_rel`` gives it.

    Attributes
    ----------
    difference, ci_low, ci_high
        The mean difference and its 95 % confidence interval.
    t, df, p
        Student's t, its degrees of freedom and the p-value.
    cohens_dz, hedges_gz
        The mean difference over the differences' standard deviation; and without its small-sample bias.
    """

    difference: float
    ci_low: float
    ci_high: float
    t: float
    df: int
    p: float
    cohens_dz: float
    hedges_gz: float


def paired_test(stim: ArrayLike, sham: ArrayLike) -> PairedTest:
    """Tests an outcome of your own, given one value for each participant in each arm."""
    first, second = finite_values(stim, "a value of stim"), finite_values(sham, "a value of sham")
    if len(first) != len(second):
        raise ValueError(f"stim has {len(first)} values and sham {len(second)}; they must be pairs")
    found = json.loads(_native.paired_test(list(zip(first.tolist(), second.tolist(), strict=True))))
    if found is None:
        raise ValueError("a paired test needs at least two pairs, whose differences are not all the same")
    found["hedges_gz"] = math.nan if found["hedges_gz"] is None else found["hedges_gz"]
    return PairedTest(**found)


@dataclass(frozen=True, eq=False)
class StudyResults(Page):
    """An unblinded study, as ``sws study report`` gives it.

    Attributes
    ----------
    name, seed
        Its title, and the seed of its allocation.
    comparisons
        A row for each ``outcome``, the primary one first: ``label``, ``pairs``, ``stim_mean``,
        ``sham_mean``, the fields of :class:`PairedTest`, and ``p_holm`` for the secondary outcomes.
    nights
        The columns of ``nights.csv``: ``participant``, ``night``, ``arm`` and each measure, or NaN.
    notes
        What was left out or is in doubt.
    """

    name: str
    seed: int
    comparisons: Table
    nights: Table
    notes: list[str]
    _SIGNATURE = "<p>A double-blind "

    def to_pandas(self) -> Any:
        """:attr:`comparisons` as a ``DataFrame``."""
        return self.comparisons.to_pandas()

    def plot(self, ax: Axes | None = None, *, outcome: str = "slow_wave_activity_uv2") -> Axes:
        """Draws a line from each participant's sham night to their night with sound."""
        values, is_stim = self.nights[outcome], self.nights["arm"] == "stim"
        labels = dict(zip(self.comparisons["outcome"], self.comparisons["label"], strict=True))
        return _plots.pairs(values[is_stim], values[~is_stim], labels.get(outcome, outcome), ax)


def study_results(folder: FilePath) -> StudyResults:
    """Measures every night of a study and compares the arms. A study that is still blind is refused."""
    described, html = _native.study_results(os.path.expanduser(folder))
    found = json.loads(described)
    warn(found["notes"])
    rows = [it | (it["test"] or {}) | {"pairs": len(it["pairs"])} for it in found["comparisons"]]
    figures = ["stim_mean", "sham_mean", *(field.name for field in fields(PairedTest)), "p_holm"]
    kinds: dict[str, type] = {"outcome": str, "label": str, "pairs": int} | dict.fromkeys(figures, float)
    comparisons = Table(columns_of(rows, kinds))
    return StudyResults(
        html, found["name"], found["seed"], comparisons, _nights(found["nights"]), found["notes"]
    )


def _nights(nights: list[dict[str, Any]]) -> Table:
    for night in nights:
        night.update({f"diary_{question}": answer for question, answer in night.pop("diary").items()})
    kinds: dict[str, type] = {"participant": str, "night": int, "arm": str}
    kinds |= {name: str if name == "diary_notes" else float for name in nights[0] if name not in kinds}
    return Table(columns_of(nights, kinds))
