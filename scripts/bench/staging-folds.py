#!/usr/bin/env python3
"""Both stagers, cross-validated by person, and the smart alarm on the default one's held-out nights.

The first run trains into target/model-folds and target/cnn-folds, in about 40 minutes of one core. The first
one's `everyone.swsm` is the built-in stager. Delete a folder to train again.
"""

import csv
import subprocess
from pathlib import Path

import numpy as np
from bedroom_suite.cases import kappa, stage_indices

from bench import ROOT, SHARED, skip_without, train

DATA = [SHARED / "data" / name for name in ("sleep-edf-features", "n3", "wake")]
DISPLACED = "ST7151"
"""In its feature table the stages stand 186 epochs before the EEG that they describe."""


def print_telemetry_without_displaced(held_out: Path) -> None:
    files = [file for file in held_out.glob("ST7*.csv") if file.stem != DISPLACED]
    rows = [row for file in files for row in csv.DictReader(file.read_text().splitlines())]
    expert, scored = (stage_indices([row[column] for row in rows]) for column in ("expert", "stage"))
    accuracy = np.mean((expert == scored)[expert >= 0])
    print(f"Telemetry without {DISPLACED}: {100 * accuracy:.1f} %, κ {kappa(expert, scored):.3f}", flush=True)


def main() -> None:
    skip_without(DATA[0])
    for architecture in ("model", "cnn"):
        folder = ROOT / f"target/{architecture}-folds"
        train("staging", folder, *DATA, "--architecture", architecture)
        print((folder / "report.md").read_text(), flush=True)
    print_telemetry_without_displaced(ROOT / "target/model-folds/held-out")
    subprocess.run([ROOT / "target/debug/alarm", ROOT / "target/model-folds/held-out"], check=True)


if __name__ == "__main__":
    main()
