#!/usr/bin/env python3
"""CPU time and memory of `sws run` on 64 channels at 2 kHz from pylsl, and the timing of its outputs."""

from __future__ import annotations

import argparse
import os
import select
import socket
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from live import METRONOME, ROOT, Sws, use_release_build

from bench import heading, row

CHANNELS, RATE_HZ = 64, 2000


def measure(chunk: int, seconds: float) -> None:
    import pylsl
    from lsl_peers import Amplifier, Recorder, open_outlet

    wave_uv = 60 * np.sin(2 * np.pi * 0.8 * np.arange(10 * RATE_HZ) / RATE_HZ)
    values = wave_uv[:, None] + np.random.default_rng(0).normal(0, 3, (len(wave_uv), CHANNELS))
    outlet = open_outlet(
        "Amp", [(f"EEG{number}", "microvolts", "EEG") for number in range(CHANNELS)], RATE_HZ
    )
    box, port = os.openpty()
    flags = ["--source", "lsl:Amp", "--start", "--mute", "--out", "nights"]
    flags += ["--lsl-markers", "--trigger-port", os.ttyname(port)]
    with tempfile.TemporaryDirectory() as name, Amplifier(outlet, values.astype(np.float32), chunk):
        (Path(name) / "settings.toml").write_text(METRONOME)
        with Sws(Path(name), "run", *flags) as sws:
            markers, process = Recorder("slowwave-markers"), psutil.Process(sws.process.pid)
            sws.wait_for_night(10)
            os.read(box, 1000)
            began_s, cpu_s, first_mb = (
                time.monotonic(),
                sum(process.cpu_times()[:2]),
                process.memory_info().rss / 1e6,
            )
            triggers_s = []
            while time.monotonic() < began_s + seconds:
                if select.select([box], [], [], 1)[0] and os.read(box, 1) == b"\x01":
                    triggers_s.append(pylsl.local_clock())
            share = (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - began_s)
            last_mb, source = process.memory_info().rss / 1e6, sws.call("GET", "/status")["source"]
            onsets_s = np.array([stamp_s for stamp_s, [text] in markers.samples() if text == "pulse muted"])
    late_ms = [1e3 * np.abs(trigger_s - onsets_s).min() for trigger_s in triggers_s]
    cells = [chunk, f"{share:.1%}", f"{first_mb:.1f}", f"{last_mb:.1f}", source["lost_samples"]]
    cells += [f"{source['latency_ms']:.0f}", "{:.2f}, {:.2f}".format(*np.percentile(late_ms, [50, 95]))]
    row(*cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    seconds = parser.parse_args().seconds
    use_release_build()
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        os.execv(ROOT / "scripts/own-network", ["own-network", sys.executable, *sys.argv])
    memory = ["Memory at first, MB", "At last"]
    heading("Chunk", "Of one core", *memory, "Lost", "Latency, ms", "Trigger off, ms: median, 95%")
    for chunk in (2, 40):
        measure(chunk, seconds)


if __name__ == "__main__":
    main()
