#!/usr/bin/env python3
"""Fallbacks, a recorder's high-pass and latency, on real EEG.

No recording here has two frontal leads. Each is made from the one real lead, with a share of the same
sleeper's EEG from some seconds away as its own activity. Phase is judged on the real lead.
"""

import csv
import tempfile
from collections.abc import Callable
from itertools import groupby
from pathlib import Path

import edfio
import numpy as np
from bedroom_suite import disturbances
from bedroom_suite.cases import Night
from bedroom_suite.disturbances import EPOCH, FS, N3
from scipy import fft, signal

from bench import NIGHT, SHARED, Values, heading, row, skip_without, sws

Spoil = Callable[[Values, np.random.Generator], Values]
FAULTS: dict[str, Spoil] = {
    "Sweat added": lambda uv, random: uv + disturbances.sweat(len(uv), random),
    "Half that sweat": lambda uv, random: uv + 0.5 * disturbances.sweat(len(uv), random),
    "Sweat that builds up": lambda uv, random: uv + _fade_in(disturbances.sweat(len(uv), random)),
    "Only sweat": lambda uv, random: disturbances.sweat(len(uv), random),
    "On the pillow": lambda uv, random: disturbances.no_head(len(uv), random),
    "Flat": lambda uv, random: 0 * uv,
}
FALLBACK = ("--channel", "F3", "--fallback", "F4")


def _fade_in(uv: Values) -> Values:
    return uv * np.minimum(1, np.arange(len(uv)) / (300 * FS))


def replay(leads: dict[str, Values], *flags: str) -> tuple[Values, int]:
    """The times of the pulses, and the number of moves."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        signals = [
            edfio.EdfSignal(uv, FS, label=label, physical_dimension="uV") for label, uv in leads.items()
        ]
        edfio.Edf(signals).write(folder / "night.edf")
        sws("replay", folder / "night.edf", "--out", folder, *flags)
        with (folder / "pulses.csv").open() as table:
            times_s = np.array([float(pulse["time_s"]) for pulse in csv.DictReader(table)])
        report = (folder / "report.html").read_text()
    return times_s, report.count("Moved to ") + report.count("Back on ")


def misses_deg(eeg_uv: Values, times_s: Values) -> Values:
    """How far after 45° each pulse came."""
    band = signal.butter(2, (0.5, 2), "band", fs=FS, output="sos")
    wave = signal.hilbert(signal.sosfiltfilt(band, eeg_uv), fft.next_fast_len(len(eeg_uv)))
    at_pulses = np.interp(times_s * FS, np.arange(len(wave)), wave)
    return np.asarray(np.angle(at_pulses * np.exp(1j * np.radians(90 - 45)), deg=True))


def two_leads(eeg_uv: Values, own_share: float) -> dict[str, Values]:
    own_uv = [own_share * np.roll(eeg_uv, seconds * FS) for seconds in (17, 41)]
    return {"F3": eeg_uv + own_uv[0], "F4": 0.8 * (eeg_uv + own_uv[1])}


def longest_deep_sleep(night: Night) -> slice:
    runs = [
        list(run)
        for is_deep, run in groupby(range(len(night.stages)), lambda at: night.stages[at] == N3)
        if is_deep
    ]
    epochs = max(runs, key=len)
    return slice(epochs[0] * EPOCH, (epochs[-1] + 1) * EPOCH)


def fallbacks(night: Night) -> None:
    clean, span = two_leads(night.eeg, 0.2), longest_deep_sleep(night)
    clean_s, clean_moves = replay(clean, *FALLBACK)
    minutes = (span.stop - span.start) / FS / 60
    heading(
        f"F3 for {minutes:.0f} minutes", "Moves", "Pulses kept", "Error", "Kept with no fallback", "Error"
    )

    def cells(times_s: Values) -> list[str]:
        error = f"{np.abs(misses_deg(night.eeg, times_s)).mean():.1f}°" if len(times_s) else ""
        return [f"{len(times_s) / len(clean_s):.0%}", error]

    row("Clean", clean_moves, *cells(clean_s), "", "")
    for name, spoil in FAULTS.items():
        first_uv = clean["F3"].copy()
        first_uv[span] = spoil(first_uv[span], np.random.default_rng(1))
        times_s, moves = replay(clean | {"F3": first_uv}, *FALLBACK)
        row(name, moves, *cells(times_s), *cells(replay({"F3": first_uv})[0]))


def needless_moves() -> None:
    heading("Two clean leads", "People", "Hours", "Moves")
    for name, folder in {"Deep sleep": "n3", "Wake": "wake"}.items():
        nights = [Night.read(path) for path in sorted((SHARED / "data" / folder).glob("*.edf"))]
        moves = sum(replay(two_leads(night.eeg, 0.6), *FALLBACK)[1] for night in nights)
        row(name, len(nights), f"{sum(len(night.stages) for night in nights) / 120:.0f}", moves)


def aim_cells(night: Night, eeg_uv: Values, *flags: str) -> list[str]:
    times_s, _ = replay({"EEG": eeg_uv}, *flags)
    misses = misses_deg(night.eeg, times_s)
    bias_deg = np.angle(np.exp(1j * np.radians(misses)).mean(), deg=True)
    return [str(len(times_s)), f"{np.abs(misses).mean():.1f}°", f"{bias_deg:+.1f}°"]


def high_pass(night: Night) -> None:
    heading("High-pass", "Pulses", "Error", "Bias", "Pulses, with the flag", "Error", "Bias")
    row("None", *aim_cells(night, night.eeg), "", "", "")
    for corner_hz in (0.3, 0.5, 1):
        filtered_uv = signal.sosfilt(signal.butter(1, corner_hz, "high", fs=FS, output="sos"), night.eeg)
        undone = aim_cells(night, filtered_uv, "--recorder-high-pass", str(corner_hz))
        row(f"{corner_hz} Hz", *aim_cells(night, filtered_uv), *undone)


def latencies(night: Night) -> None:
    heading("Latency", "Pulses", "Error", "Bias")
    for latency_ms in (0, 50, 100, 150, 200, 300):
        row(f"{latency_ms} ms", *aim_cells(night, night.eeg, "--latency-ms", str(latency_ms)))


if __name__ == "__main__":
    skip_without(NIGHT)
    whole_night = Night.read(NIGHT)
    fallbacks(whole_night)
    needless_moves()
    high_pass(whole_night)
    latencies(whole_night)
