#!/usr/bin/env python3
"""The default loop on the raw night of a person whom no model saw: as recorded, as headbands
would give it, with each stager, and on people who are awake."""

import csv
import json
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import edfio

from bench import HEADBAND_HZ, HEADBANDS, NIGHT, SHARED, Values, as_worn, heading, row, skip_without, sws

RAIL_UV = 187_500


def replay(path: Path, out: Path, *options: str) -> Counter[str]:
    """Replay into ``out``, and count its stages and pulses."""
    sws("replay", path, "--out", out, *options)
    with (out / "hypnogram.csv").open() as stages, (out / "pulses.csv").open() as pulses:
        return Counter(
            [line["stage"] for line in csv.DictReader(stages)] + ["pulses"] * (len(list(pulses)) - 1)
        )


def print_row(name: str, path: Path, scratch: Path, *options: str) -> None:
    out = Path(tempfile.mkdtemp(dir=scratch))
    counts = replay(path, out, *options)
    it: Any = json.loads(sws("score", NIGHT, out, "--json"))
    cells = [
        name,
        f"{it['accuracy']:.1%}",
        f"{it['kappa']:.3f}",
        f"{counts['N3'] / 2}",
        f"{counts['pulses']}",
    ]
    if "mean_abs_error_deg" in it:
        cells += [f"{it['pulses_per_n3_min']:.1f}", f"{1 - it['outside_n2_n3']:.1%}"]
        cells += [f"{it['mean_abs_error_deg']:.1f}°"]
    row(*cells)


def write_bdf(path: Path, eeg_uv: Values, rate_hz: float) -> Path:
    channel = edfio.BdfSignal(
        eeg_uv, rate_hz, label="EEG", physical_dimension="uV", physical_range=(-RAIL_UV, RAIL_UV)
    )
    edfio.Bdf([channel]).write(path)
    return path


def night_table(scratch: Path) -> None:
    heading(NIGHT.stem, "Accuracy", "κ", "N3, min", "Pulses", "A minute of N3", "In N2 or N3", "Phase error")
    print_row("As recorded", NIGHT, scratch)
    eeg, changed = edfio.read_edf(NIGHT).signals[0], scratch / "changed.bdf"
    for gain in (0.5, 0.7, 1.4, 2):
        print_row(f"× {gain}", write_bdf(changed, gain * eeg.data, eeg.sampling_frequency), scratch)
    for gain, mains_hz in HEADBANDS:
        worn = write_bdf(changed, as_worn(eeg.data, eeg.sampling_frequency, gain, mains_hz), HEADBAND_HZ)
        print_row(f"Headband, × {gain}, {mains_hz} Hz mains", worn, scratch)
    for stager in ("cnn", "detector"):
        print_row(f"`--stager {stager}`", NIGHT, scratch, "--stager", stager)


def wake_table(scratch: Path) -> None:
    heading("Stager", "People awake", "Epochs", "Called W", "Called N3", "Pulses")
    files = sorted(SHARED.glob("data/wake/*.edf"))
    for stager in ("model", "cnn", "detector"):
        counts: Counter[str] = Counter()
        for file in files:
            counts += replay(file, scratch / f"{stager}-{file.stem}", "--stager", stager)
        epochs = counts.total() - counts["pulses"]
        row(stager, len(files), epochs, counts["W"], counts["N3"], counts["pulses"])


def main() -> None:
    skip_without(NIGHT)
    with tempfile.TemporaryDirectory() as scratch:
        night_table(Path(scratch))
        wake_table(Path(scratch))


if __name__ == "__main__":
    main()
