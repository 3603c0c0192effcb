"""Made-up signals that are not EEG, at 100 Hz. Each kind is a wide family, and each call draws a new member.

The families are defined by shape and not by cause, so that they cover causes that nobody listed.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import signal

RATE_HZ = 100
Random = np.random.Generator
Signal = NDArray[np.float64]
Kind = Callable[[Random, int], Signal]


def log_uniform(rng: Random, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def unit(samples: Signal) -> Signal:
    """The same shape with no mean and a standard deviation of 1."""
    return np.asarray((samples - samples.mean()) / (samples.std() + 1e-12))


def noise(rng: Random, samples: int, low_hz: float, high_hz: float, order: int = 2) -> Signal:
    """Gaussian noise of unit size, with a Butterworth band's spectrum."""
    hz = np.fft.rfftfreq(samples, 1 / RATE_HZ) + 1e-9
    gain = ((1 + (low_hz / hz) ** (2 * order)) * (1 + (hz / high_hz) ** (2 * order))) ** -0.5
    spectrum = rng.standard_normal(2 * len(hz)).view(np.complex128)
    return unit(np.fft.irfft(gain * spectrum, samples))


def wander(rng: Random, count: int, period: float) -> Signal:
    """A line through a new standard normal value every ``period`` points."""
    knots = rng.normal(size=int(count / period) + 2)
    return np.interp(np.arange(count) / period, np.arange(len(knots)), knots)


def _beats(rng: Random, samples: int, hz: float, jitter: float) -> NDArray[np.int64]:
    count = int(2 * hz * samples / RATE_HZ) + 9
    gaps_s = rng.gamma(jitter**-2, jitter**2 / hz, count)
    times = (RATE_HZ * (np.cumsum(gaps_s) - rng.random() * gaps_s[0])).astype(np.int64)
    return np.asarray(times[times < samples])


def _repeat(
    rng: Random, samples: int, shape: Signal, hz: float, jitter: float, both_ways: bool = False
) -> Signal:
    times, impulses = _beats(rng, samples, hz, jitter), np.zeros(samples)
    signs = rng.choice([-1, 1], len(times)) if both_ways else 1
    impulses[times] = signs * np.exp(rng.normal(0, rng.uniform(0.03, 0.4), len(times)))
    return np.asarray(signal.oaconvolve(impulses, shape)[:samples])


def pulses(rng: Random, samples: int) -> Signal:
    """One bump again and again: blinks, a pulsing artery, a tapping foot, a popping electrode."""
    width_s = log_uniform(rng, 0.15, 1.2)
    rise = rng.uniform(0.08, 0.6)
    time = np.arange(int(2 * width_s * RATE_HZ)) / (width_s * RATE_HZ)
    if rng.random() < 0.5:
        shape = np.sin(np.interp(time, [0, rise, 1], [0, np.pi / 2, np.pi])) ** 2
    else:
        sharpness = rng.uniform(0.5, 3)
        shape = (time / rise * np.exp(1 - time / rise)) ** sharpness * np.minimum(1, 2 - time)
    if rng.random() < 0.3:
        shape = shape - rng.uniform(0.2, 1) * np.roll(shape, int(rng.uniform(0.2, 0.8) * width_s * RATE_HZ))
    hz, jitter = log_uniform(rng, 0.2, 2.2), log_uniform(rng, 0.02, 0.8)
    return unit(_repeat(rng, samples, shape, hz, jitter, both_ways=rng.random() < 0.15))


def eyes(rng: Random, samples: int) -> Signal:
    """What waking eyes put into a lead on the forehead: quick blinks, glances, or both."""
    rise, fall = int(rng.uniform(5, 16)), int(rng.uniform(10, 40))
    blink = np.r_[np.hanning(2 * rise)[:rise], np.hanning(2 * fall)[fall:]]
    blinks = unit(_repeat(rng, samples, blink, log_uniform(rng, 0.1, 1.2), rng.uniform(0.2, 0.9)))
    share = np.clip(rng.uniform(-0.5, 1.2), 0, 1)
    return unit((1 - share) * blinks + share * steps(rng, samples))


def steps(rng: Random, samples: int) -> Signal:
    """Levels that are held and then left: glances, reading, an electrode that slips."""
    times = _beats(rng, samples, log_uniform(rng, 0.3, 5), rng.uniform(0.15, 0.9))
    held = np.searchsorted(times, np.arange(samples))
    levels = rng.uniform(-1, 1, len(times) + 1)
    if rng.random() < 0.35:
        levels = np.arange(len(levels)) % rng.integers(2, 12) + 0.2 * levels
    edge = np.hanning(int(log_uniform(rng, 5, 25)))
    smooth = np.convolve(unit(levels[held]), edge, "same")
    leak = np.exp(-2 * np.pi * log_uniform(rng, 0.03, 0.6) / RATE_HZ)
    return unit(signal.lfilter([1, -1], [1, -leak], smooth))


def rhythm(rng: Random, samples: int) -> Signal:
    """A wave that goes on, more or less evenly: rocking, breathing, a swinging cable, rolling eyes."""
    unsteadiness = log_uniform(rng, 0.01, 0.35)
    period = log_uniform(rng, 100, 2000)
    hz = log_uniform(rng, 0.2, 3) * np.exp(unsteadiness * wander(rng, samples, period))
    angle = 2 * np.pi * np.cumsum(hz) / RATE_HZ
    wave = np.sin(angle)
    for harmonic in (2, 3):
        wave += rng.uniform(0, 0.7) ** harmonic * np.sin(harmonic * angle + rng.uniform(0, 2 * np.pi))
    return unit(wave * np.exp(rng.uniform(0, 0.5) * wander(rng, samples, period)))


def drift(rng: Random, samples: int) -> Signal:
    """Slow noise: sweat, a drying or loose electrode."""
    low_hz = log_uniform(rng, 0.05, 0.8)
    high_hz = np.clip(low_hz * rng.uniform(1.5, 8), 0.3, 2.5)
    slow = noise(rng, samples, low_hz, high_hz, int(rng.integers(1, 5)))
    return unit(slow * np.exp(rng.uniform(0, 0.5) * wander(rng, samples, 500)))


def bursts(rng: Random, samples: int) -> Signal:
    """Bursts of muscle, each with a tug on the electrode: chewing, grinding, talking."""
    shape = np.hanning(int(log_uniform(rng, 15, 80)))
    envelope = _repeat(rng, samples, shape, log_uniform(rng, 0.3, 2), log_uniform(rng, 0.05, 0.6))
    return unit(envelope * (1 + log_uniform(rng, 0.03, 0.6) * muscle(rng, samples)))


def muscle(rng: Random, samples: int) -> Signal:
    """The steady tone of a tense brow or jaw."""
    steady = noise(rng, samples, rng.uniform(14, 32), rng.uniform(40, 80), int(rng.integers(1, 5)))
    return unit(steady * np.exp(rng.uniform(0, 0.3) * wander(rng, samples, log_uniform(rng, 10, 1000))))


def heart(rng: Random, samples: int) -> Signal:
    """The ECG's spikes."""
    time = np.arange(-10, 40) / rng.uniform(1, 2.8)
    spike = (1 - rng.uniform(0, 1) * time**2 + rng.uniform(-1, 1) * time) * np.exp(-0.5 * time**2)
    t_wave = rng.uniform(0, 0.25) * np.r_[np.zeros(26), np.hanning(24)]
    return unit(_repeat(rng, samples, spike + t_wave, rng.uniform(0.8, 1.5), 0.04))


def hiss(rng: Random, samples: int) -> Signal:
    """An amplifier's, an electrode's or a coarse converter's noise: white, or a little pink."""
    return unit(signal.lfilter([1], [1, -max(0, rng.uniform(-0.8, 0.7))], rng.standard_normal(samples)))


def tone(rng: Random, samples: int) -> Signal:
    """A harmonic of the mains that has folded down into the EEG's band."""
    return unit(np.sin(2 * np.pi * rng.uniform(16, 45) * np.arange(samples) / RATE_HZ))


def no_head(rng: Random, samples: int) -> Signal:
    """Electrodes that touch nobody: noise that falls evenly with frequency, down to a floor."""
    hz = np.fft.rfftfreq(samples, 1 / RATE_HZ)
    power = (hz**2 + log_uniform(rng, 0.02, 0.6) ** 2) ** (-rng.uniform(0.6, 3) / 2)
    floor = np.interp(log_uniform(rng, 4, 200), hz, power) * rng.random()
    spectrum = rng.standard_normal(2 * len(hz)).view(np.complex128)
    return unit(np.fft.irfft(np.sqrt(power + floor) * spectrum, samples))


SLOW: dict[str, Kind] = {kind.__name__: kind for kind in (pulses, steps, rhythm, drift, bursts)}
"""The kinds that can pass for slow waves."""
