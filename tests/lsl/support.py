import subprocess
from concurrent.futures import ThreadPoolExecutor

import edfio
import numpy as np
from live import PATIENCE_S, Sws, binary, environment

TWO = [("F3", "microvolts", "EEG"), ("M2", "microvolts", "EEG")]


def night(folder, name, *flags):
    folder.mkdir(exist_ok=True)
    return Sws(folder, "run", "--source", f"lsl:{name}", "--start", "--mute", "--out", "nights", *flags)


def command(folder, *arguments):
    return subprocess.run(
        [binary(), *map(str, arguments)],
        cwd=folder,
        env=environment(folder),
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )


def refusal(folder, name, *flags):
    flags = ["--start", "--mute", "--out", "nights", "--listen", "127.0.0.1:0", *flags]
    result = command(folder, "run", "--source", f"lsl:{name}", *flags)
    assert result.returncode == 1, result.stderr
    return result.stderr.splitlines()[-1]


def together(function, cases):
    """Runs the cases side by side, since each mostly waits."""
    with ThreadPoolExecutor(len(cases)) as pool:
        return list(pool.map(function, cases))


def noise(channels, samples=20_000):
    """Whole numbers that every numeric type holds."""
    return np.random.default_rng(channels).integers(-100, 100, (samples, channels))


def read(recording):
    """The file, and the onsets of each of its annotations."""
    bdf, onsets_s = edfio.read_bdf(recording), {}
    for note in bdf.annotations:
        onsets_s.setdefault(note.text, []).append(note.onset)
    return bdf, onsets_s
