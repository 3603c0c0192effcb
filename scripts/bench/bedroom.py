#!/usr/bin/env python3
"""The default loop on real EEG with synthetic disturbances, through other recorders, and started cold."""

import sys
from collections.abc import Callable, Sequence

import numpy as np
from bedroom_suite import further
from bedroom_suite.cases import Night, Outcome, Suite, Verdict
from bedroom_suite.disturbances import N2, N3

from bench import NIGHT, SHARED, heading, row, skip_without

SEEDS = (1, 2, 3)
HALF_HOUR_EPOCHS = 60


def case_table(title: str, cases_by_seed: Sequence[dict[str, Callable[[], Verdict]]]) -> int:
    """Gives the number of runs that fell short."""
    heading(title, "Holds", *(f"Seed {seed}" for seed in SEEDS))
    short = 0
    for name in cases_by_seed[0]:
        holds, figures = zip(*(cases[name]() for cases in cases_by_seed), strict=True)
        short += len(holds) - sum(holds)
        row(name, f"{sum(holds)} of {len(holds)}", *figures)
    return short


def outcome_row(name: str, it: Outcome) -> None:
    row(name, f"{it.kappa:.2f}", f"{it.pulses_a_minute:.1f}", f"{it.outside:.1%}")


def cold_start_table(night: Night) -> None:
    """Every half hour, at steps of ten minutes, that is mostly N2 and N3."""
    heading("Half an hour from a cold start", "κ", "Pulses a minute of N3", "Outside N2 and N3")
    starts = range(0, len(night.stages) - HALF_HOUR_EPOCHS, 20)
    excerpts = [night.cut(start, start + HALF_HOUR_EPOCHS) for start in starts]
    asleep = [
        (start, it)
        for start, it in zip(starts, excerpts, strict=True)
        if np.isin(it.stages, (N2, N3)).mean() > 0.5
    ]
    outcomes = []
    for name, record in further.RECORDERS.items():
        recorded = Night(record(night.eeg, night.stages, np.random.default_rng(0)), night.stages)
        runs = [Outcome.of(it, recorded.cut(start, start + HALF_HOUR_EPOCHS).eeg) for start, it in asleep]
        outcomes.append(Outcome.pooled(runs))
        outcome_row(name, outcomes[-1])
    outcome_row(f"All {len(asleep) * len(outcomes)} starts", Outcome.pooled(outcomes))


def main() -> None:
    skip_without(NIGHT)
    night, wake = Night.read(NIGHT), [Night.read(path) for path in sorted(SHARED.glob("data/wake/*.edf"))]
    suites = [Suite(night, wake, seed) for seed in SEEDS]
    short = case_table("Case", [suite.cases() for suite in suites])
    case_table("Further case", [suite.further_cases() for suite in suites])
    cold_start_table(night)
    sys.exit(f"{short} runs of the 19 cases fell short" if short else None)


if __name__ == "__main__":
    main()
