#!/usr/bin/env python3
"""The gate in other stages than N3, and sounds aimed at spindles, on real EEG."""

import warnings
from typing import Any

import numpy as np
import slowwave
import yasa
from bedroom_suite import further
from bedroom_suite.cases import Night
from bedroom_suite.disturbances import EPOCH, FS, N2, N3, REM

from bench import NIGHT, SHARED, Values, heading, row, skip_without

NAMES = np.array(["W", "N1", "N2", "N3", "REM", "?"])
HALF_HOUR_EPOCHS = 60
FITTED_EPOCHS = 464
"""The first half of the night's N2 and N3, to which the spindle detector's weights were fitted."""


def pulses_s(eeg_uv: Values, **options: Any) -> Values:
    with warnings.catch_warnings(action="ignore", category=slowwave.DataWarning):
        return slowwave.replay(eeg_uv, FS, **options).pulse_times_s


def half_hours(night: Night) -> list[Night]:
    """Those that are mostly N2 and N3."""
    starts = range(0, len(night.stages) - HALF_HOUR_EPOCHS, HALF_HOUR_EPOCHS)
    excerpts = [night.cut(start, start + HALF_HOUR_EPOCHS) for start in starts]
    return [it for it in excerpts if np.isin(it.stages, (N2, N3)).mean() > 0.5]


def gate_row(name: str, nights: list[Night], chosen: tuple[int, ...], **options: Any) -> None:
    stages = ",".join(NAMES[list(chosen)])
    at_pulses = [
        it.stages[
            (pulses_s(it.eeg, gate_stages=stages, **options) // 30).astype(int).clip(max=len(it.stages) - 1)
        ]
        for it in nights
    ]
    inside = np.isin(np.concatenate(at_pulses), chosen)
    minutes = sum(np.isin(it.stages, chosen).sum() for it in nights) / 2
    rate = f"{inside.sum() / minutes:.1f}" if minutes else ""
    row(name, stages, len(inside), rate, f"{1 - inside.mean():.1%}" if len(inside) and minutes else "")


def gates(night: Night) -> None:
    heading("EEG", "Stages", "Pulses", "A minute of those stages", "Outside them")
    recorded = [
        Night(record(night.eeg, night.stages, np.random.default_rng(0)), night.stages)
        for record in further.RECORDERS.values()
    ]
    cold = [excerpt for it in recorded for excerpt in half_hours(it)]
    wake = [Night.read(path) for path in sorted(SHARED.glob("data/wake/*.edf"))]
    gate_row(NIGHT.stem, [night], (N2, N3))
    gate_row(f"{len(cold)} cold starts, other recorders", cold, (N2, N3))
    gate_row("23 hours of wake", wake, (N2, N3))
    gate_row(f"{NIGHT.stem}, open loop", [night], (REM,), protocol="open-loop")
    gate_row("23 hours of wake, open loop", wake, (REM,), protocol="open-loop")


def spindles_s(night: Night) -> Values:
    """A row of start and end for each that YASA finds in N2 and N3."""
    stages = np.repeat(night.stages, EPOCH)
    found = yasa.spindles_detect(night.eeg, FS, hypno=stages, include=(N2, N3), verbose="critical")
    return np.asarray(found.summary()[["Start", "End"]]) if found else np.zeros((0, 2))


def aimed_s(night: Night, **options: Any) -> Values:
    given = list(NAMES[night.stages])
    return pulses_s(night.eeg, hypnogram=given, gate_stages="N2,N3", target_event="spindle", **options)


def spindle_row(name: str, runs: list[tuple[Values, Values]]) -> None:
    """Each run is the times of its pulses, and its spindles."""
    pulses = spindles = inside = hit = 0
    delays_s: list[float] = []
    for times_s, spans_s in runs:
        since_s = times_s[:, np.newaxis] - spans_s[:, 0]
        within = (since_s >= 0) & (times_s[:, np.newaxis] <= spans_s[:, 1])
        pulses, spindles = pulses + len(times_s), spindles + len(spans_s)
        inside, hit = inside + within.any(axis=1).sum(), hit + within.any(axis=0).sum()
        delays_s += list(since_s[within])
    row(
        name,
        spindles,
        pulses,
        f"{inside / pulses:.0%}",
        f"{hit / spindles:.0%}",
        f"{np.median(delays_s):.2f} s",
    )


def spindles(night: Night) -> None:
    heading(NIGHT.stem, "Spindles", "Pulses", "Inside a spindle", "Spindles hit", "Median delay")
    times_s, spans_s, half_s = aimed_s(night), spindles_s(night), 30 * FITTED_EPOCHS
    spindle_row("The whole night", [(times_s, spans_s)])
    spindle_row("The half not fitted to", [(times_s[times_s > half_s], spans_s[spans_s[:, 0] > half_s])])
    spindle_row("With 100 ms of latency", [(aimed_s(night, latency_ms=100), spans_s)])
    spindle_row("Half hours from a cold start", [(aimed_s(it), spindles_s(it)) for it in half_hours(night)])


if __name__ == "__main__":
    skip_without(NIGHT)
    whole_night = Night.read(NIGHT)
    spindles(whole_night)
    gates(whole_night)
