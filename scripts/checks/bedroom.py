#!/usr/bin/env python3
"""The bedroom suite in quick form, on the synthetic sleeper. `./dev bench bedroom` runs it on real EEG."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "bindings/python/python"), str(ROOT / "scripts/lib")]


def main() -> None:
    if not os.environ.get("SWS_WORKSPACE_BUILT"):
        subprocess.run([ROOT / "scripts/build-python", "-q"], check=True)
    import slowwave
    from bedroom_suite.cases import Night, Suite, undisturbed
    from bedroom_suite.disturbances import FS

    def night(hours: float, hold: str | None) -> Night:
        sleeper = slowwave.SyntheticSleeper(hours, FS, seed=1, hold=hold)
        return Night.of(sleeper.record(), sleeper.hypnogram)

    suite = Suite(night(3, None), [night(0.5, "W")], seed=1, wakings=4)
    clean = undisturbed(suite.night)
    cases = {
        "undisturbed": lambda: (clean.pulses_a_minute >= 7, f"{clean.pulses_a_minute:.1f} pulses a minute")
    }
    short = 0
    for name, run in (cases := cases | suite.cases()).items():
        holds, figures = run()
        short += not holds
        print(f"{name:26}{'ok   ' if holds else 'SHORT'} {figures}", flush=True)
    print(f"bedroom: {len(cases) - short} passed, {short} failed")
    sys.exit(short > 0)


if __name__ == "__main__":
    main()
