"""The disturbances of the 19 cases. All are synthetic, at 128 Hz, and a seed draws their sizes and rates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

FS = 128
EPOCH = 30 * FS
W, N1, N2, N3, REM = range(5)

Random = np.random.Generator
Values = Any
"""An array of floats. SciPy, which makes most of them, has no types."""
Stages = NDArray[np.int64]
Artefact = Callable[[int, Random], Values]
Disturbance = Callable[[Values, Stages, Random], Values]


def noise(n: int, low: float, high: float, random: Random) -> Values:
    x = signal.sosfilt(signal.butter(2, (low, high), "band", fs=FS, output="sos"), random.standard_normal(n))
    return x / x.std()


def repeat(shape: Values, n: int, hertz: float, jitter: float, random: Random) -> Values:
    gaps = np.maximum(0.25, (1 + jitter * random.standard_normal(int(2 * hertz * n / FS) + 9)) / hertz)
    starts = (np.cumsum(gaps) * FS).astype(int)
    spikes = np.zeros(n)
    spikes[starts[starts < n]] = 1 + 0.2 * random.standard_normal(np.sum(starts < n))
    return signal.oaconvolve(spikes, shape)[:n]


def blinks(n: int, random: Random, hertz: float = 0.45) -> Values:
    shape = np.r_[np.hanning(26)[:13], np.hanning(64)[32:]]
    return random.uniform(130, 220) * repeat(shape, n, hertz * random.uniform(0.8, 1.1), 0.3, random)


def gaze(levels: Values, hertz: float, n: int, random: Random) -> Values:
    held = np.maximum(8, random.gamma(8, FS / hertz / 8, len(levels))).astype(int)
    return np.convolve(np.resize(np.repeat(levels, held), n), np.ones(6) / 6, "same")


def reading(n: int, random: Random) -> Values:
    return random.uniform(70, 120) * gaze(np.arange(9000) % 9 / 8 - 0.5, 4, n, random)


def glances(n: int, random: Random) -> Values:
    x = random.uniform(60, 110) * gaze(random.uniform(-1, 1, 9000), 0.7, n, random)
    return signal.sosfilt(signal.butter(1, 0.3, "high", fs=FS, output="sos"), x)


def artery(n: int, random: Random) -> Values:
    """An electrode that lies on a blood vessel."""
    t = np.arange(FS) / FS / random.uniform(0.12, 0.18)
    return random.uniform(60, 110) * repeat(
        t**2 * np.exp(2 - 2 * t), n, random.uniform(0.85, 1.2), 0.04, random
    )


def rocking(n: int, random: Random) -> Values:
    hertz = random.uniform(0.6, 1.0) * (1 + 0.05 * noise(n, 0.01, 0.1, random))
    return random.uniform(70, 110) * np.sin(2 * np.pi * np.cumsum(hertz) / FS)


def sweat(n: int, random: Random) -> Values:
    return random.uniform(100, 160) * noise(n, 0.15, random.uniform(0.6, 0.9), random)


def no_head(n: int, random: Random) -> Values:
    """Electrodes on the pillow: drift and the converter's noise, and no EEG."""
    drift = signal.lfilter([1], [1, -random.uniform(0.99, 0.998)], random.standard_normal(n))
    return random.uniform(1.5, 3) * drift + 0.5 * random.standard_normal(n)


def bouts(n: int, levels: Values, random: Random) -> Values:
    """Each level in turn, for 15 to 45 minutes."""
    return np.repeat(levels, (random.uniform(15, 45, len(levels)) * 60 * FS).astype(int))[:n]


def low_pass(eeg: Values, hertz: float) -> Values:
    return signal.sosfiltfilt(signal.butter(2, hertz, fs=FS, output="sos"), eeg)


def fast_level(eeg: Values, stages: Stages) -> float:
    """The sleeper's own 25-45 Hz activity in N3, since the recordings' gain is a guess."""
    fast = signal.sosfilt(signal.butter(4, (25, 45), "band", fs=FS, output="sos"), eeg)
    return float(np.median(fast.reshape(-1, EPOCH).std(1)[stages == N3]))


def muscle(eeg: Values, stages: Stages, random: Random) -> Values:
    """A tense brow that comes and goes with posture, on a recorder with little noise of its own."""
    size = random.uniform(1.5, 2.5) * fast_level(eeg, stages) * bouts(len(eeg), np.arange(99) % 2, random)
    return low_pass(eeg, 25) + size * noise(len(eeg), 25, 45, random)


def muscle_sets_in(eeg: Values, stages: Stages, random: Random) -> Values:
    """The same, from just before the first deep sleep."""
    after = np.arange(len(eeg)) > (np.argmax(stages == N3) - 4) * EPOCH
    size = random.uniform(1.5, 2.5) * fast_level(eeg, stages)
    return low_pass(eeg, 25) + size * after * noise(len(eeg), 25, 45, random)


def during(stage: int, artefact: Artefact) -> Disturbance:
    return lambda eeg, stages, random: eeg + np.repeat(stages == stage, EPOCH) * artefact(len(eeg), random)


def contact(eeg: Values, stages: Stages, random: Random) -> Values:
    """Gain and noise that change whenever the sleeper turns."""
    gain = bouts(len(eeg), random.uniform(0.65, 1.4, 99), random)
    hiss = bouts(len(eeg), random.uniform(0, 5, 99), random)
    return gain * eeg + hiss * fast_level(eeg, stages) * random.standard_normal(len(eeg))


def losing(share: float, run: int) -> Disturbance:
    return lambda eeg, _, random: np.where(
        np.repeat(random.random(len(eeg) // run) < share, run), np.nan, eeg
    )


def reseated(eeg: Values, _: Stages, random: Random) -> Values:
    """Every 5 to 10 minutes the electrode lifts for a second, and comes back with another offset."""
    held = (random.uniform(5, 10, 200) * 60 * FS).astype(int)
    offset = np.repeat(random.uniform(-10e3, 10e3, 200), held)[: len(eeg)]
    lifted = signal.lfilter(np.ones(FS), 1, np.diff(offset, prepend=offset[0]) != 0) > 0.5
    return np.where(lifted, np.nan, eeg + offset)


ASLEEP: dict[str, Disturbance] = {
    "muscle": muscle,
    "muscle-late-start": muscle_sets_in,
    "blinks-in-wake": during(W, blinks),
    "reading-in-wake": during(W, reading),
    "eyes-in-rem": during(REM, glances),
    "low-pass": lambda eeg, _, random: low_pass(eeg, random.uniform(18, 24)),
    "contact": contact,
    "reseated": reseated,
    "lost-samples": losing(0.005, 1),
    "lost-packets": losing(0.02, 5),
}
AWAKE: dict[str, Artefact] = {
    "rocking": rocking,
    "artery": artery,
    "fast-blinks": lambda n, random: blinks(n, random, 1.0),
    "sweat": sweat,
}
WAKING: dict[str, Artefact] = {"quietly": lambda n, _: np.zeros(n), "blinking": blinks, "artery": artery}
