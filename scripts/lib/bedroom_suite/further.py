"""Further disturbances and other labs' recorders, written apart from those that the models train on."""

import numpy as np
from scipy import signal

from .disturbances import (
    FS,
    Artefact,
    Disturbance,
    Random,
    Stages,
    Values,
    fast_level,
    losing,
    noise,
    repeat,
    rocking,
    sweat,
)


def chewing(n: int, random: Random) -> Values:
    bites = repeat(np.hanning(45), n, random.uniform(1.0, 1.5), 0.1, random)
    return bites * (random.uniform(60, 120) + random.uniform(8, 20) * noise(n, 20, 60, random))


def breathing(n: int, random: Random) -> Values:
    """A head that presses on its electrode with each breath."""
    turns = np.cumsum(random.uniform(0.25, 0.4) * (1 + 0.1 * noise(n, 0.01, 0.1, random))) / FS
    return random.uniform(80, 160) * signal.sawtooth(2 * np.pi * turns, 0.3)


def swinging_cable(n: int, random: Random) -> Values:
    """A pendulum that is knocked now and then, and dies away."""
    t = np.arange(8 * FS) / FS
    swing = np.exp(-t / random.uniform(1, 3)) * np.sin(2 * np.pi * random.uniform(0.7, 1.4) * t)
    return random.uniform(90, 160) * repeat(swing, n, 0.2, 0.5, random)


def popping(n: int, random: Random) -> Values:
    pop = -np.exp(-np.arange(2 * FS) / FS / random.uniform(0.2, 0.5))
    return random.uniform(50, 90) * repeat(pop, n, random.uniform(0.5, 1), 0.5, random)


def rolling_eyes(n: int, random: Random) -> Values:
    """Eyes that follow something to and fro."""
    return random.uniform(60, 110) * np.tanh(1.5 * noise(n, 0.4, 1.0, random))


def walking(n: int, random: Random) -> Values:
    turns = np.cumsum(random.uniform(0.8, 1.0) * (1 + 0.03 * noise(n, 0.01, 0.2, random))) / FS
    return random.uniform(60, 100) * (np.abs(np.sin(2 * np.pi * turns)) + 0.5 * np.sin(2 * np.pi * turns))


def heartbeat(eeg: Values, _: Stages, random: Random) -> Values:
    spike = np.r_[0, -0.15, 0.3, 1, 0.5, -0.3, -0.1, 0]
    return eeg + random.uniform(20, 40) * repeat(spike, len(eeg), random.uniform(0.9, 1.1), 0.04, random)


def snoring(eeg: Values, stages: Stages, random: Random) -> Values:
    snores = repeat(np.hanning(FS), len(eeg), 0.25, 0.08, random)
    return eeg + random.uniform(1.5, 2.5) * fast_level(eeg, stages) * snores * noise(len(eeg), 30, 60, random)


def hum_and_lost_packets(eeg: Values, stages: Stages, random: Random) -> Values:
    hum = random.uniform(50, 150) * np.sin(2 * np.pi * 50.02 * np.arange(len(eeg)) / FS)
    return losing(0.01, 10)(eeg + hum + 30e3, stages, random)


def slipping(eeg: Values, _: Stages, random: Random) -> Values:
    """The offset jumps every few minutes, with no sample lost."""
    jumps = (random.random(len(eeg)) < 1 / (180 * FS)) * random.uniform(-2000, 2000, len(eeg))
    return eeg + np.cumsum(jumps)


def coarse(eeg: Values, _: Stages, random: Random) -> Values:
    step = random.uniform(3, 5)
    return step * np.round(eeg / step)


def _filtered(order: int, hertz: float | tuple[float, float], kind: str) -> Disturbance:
    sections = signal.butter(order, hertz, kind, fs=FS, output="sos")
    return lambda eeg, *_: signal.sosfilt(sections, eeg)


def _frontal(eeg: Values, stages: Stages, random: Random) -> Values:
    """Slow waves twice the size, as on a young forehead."""
    return eeg + signal.sosfiltfilt(signal.butter(1, 2.5, fs=FS, output="sos"), eeg)


ASLEEP: dict[str, Disturbance] = {
    "heartbeat": heartbeat,
    "snoring": snoring,
    "hum-and-lost-packets": hum_and_lost_packets,
    "slipping": slipping,
    "coarse": coarse,
}
AWAKE: dict[str, Artefact] = {
    "chewing": chewing,
    "breathing": breathing,
    "swinging-cable": swinging_cable,
    "popping": popping,
    "rolling-eyes": rolling_eyes,
    "walking": walking,
}
WAKING: dict[str, Artefact] = {"rocking": rocking, "sweating": sweat, "rolling-eyes": rolling_eyes}
RECORDERS: dict[str, Disturbance] = {
    "As recorded": lambda eeg, *_: eeg,
    "Nothing above 22 Hz": _filtered(10, 22, "low"),
    "0.5 to 35 Hz": _filtered(2, (0.5, 35), "band"),
    "2 µV of white noise": lambda eeg, _, random: eeg + 2 * random.standard_normal(len(eeg)),
    "Steps of 3 to 5 µV": coarse,
    "Slow waves twice the size": _frontal,
}
