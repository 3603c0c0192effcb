#!/usr/bin/env python3
"""The live polarity check on real deep sleep, from a cold start, the right way up and upside down."""

import warnings

import numpy as np
import slowwave
from bedroom_suite.cases import Night
from bedroom_suite.disturbances import FS
from scipy import signal

from bench import SHARED, Values, heading, row, skip_without


def held_after_min(eeg_uv: Values, epochs: int) -> float:
    """When the loop first held the sound for polarity; infinity if it never did."""
    with warnings.catch_warnings(action="ignore", category=slowwave.DataWarning):
        silences = slowwave.replay(eeg_uv, FS, hypnogram=["N3"] * epochs, polarity="hold").silences
    return float(np.min(silences["start_s"][silences["kind"] == "inverted"], initial=np.inf)) / 60


def main() -> None:
    skip_without(SHARED / "data/n3")
    nights = [Night.read(path) for path in sorted(SHARED.glob("data/n3/*.edf"))]
    high_pass = signal.butter(1, 0.5, "high", fs=FS, output="sos")
    heading(f"{len(nights)} people", "Held though right", "Held when negated", "Median minutes to that")
    for name, sections in [("As recorded", None), ("Through a 0.5 Hz high-pass", high_pass)]:
        recorded = [it.eeg if sections is None else signal.sosfilt(sections, it.eeg) for it in nights]
        right, negated = (
            np.array(
                [held_after_min(sign * eeg, len(it.stages)) for eeg, it in zip(recorded, nights, strict=True)]
            )
            for sign in (1, -1)
        )
        caught = negated[np.isfinite(negated)]
        row(name, np.isfinite(right).sum(), len(caught), f"{np.median(caught):.1f}")


if __name__ == "__main__":
    main()
