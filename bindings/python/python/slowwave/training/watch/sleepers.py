"""Real EEG of one person in any stage, as it is or in the style of somebody else."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import fft, ndimage
from slowwave.training.artefacts import Random, Signal, log_uniform, wander
from slowwave.training.staging import augment, waveforms
from slowwave.training.staging.night import N1, N2, N3, RATE_HZ, REM, WAKE, Floats, Night, flat

_LEAST_EPOCHS = 10
_STAGES = (WAKE, N1, N2, N3, REM)


@dataclass(frozen=True, eq=False)
class Sleeper:
    """One person's cleaned EEG by stage, and each stage's usual log powers."""

    name: str
    eeg_uv: dict[int, Floats] = field(default_factory=dict)
    powers: dict[int, Floats] = field(default_factory=dict)

    @property
    def has_wake_and_n3(self) -> bool:
        """Whether a waking can be made of their EEG."""
        return {WAKE, N3} <= self.eeg_uv.keys()


def sleepers_of(nights: Sequence[Night]) -> list[Sleeper]:
    """Everyone with raw EEG, each with the stages of which they have five minutes or more."""
    sleepers: dict[str, Sleeper] = {}
    for night in nights:
        for stage in _STAGES:
            epochs = night.epochs_of(stage)
            if night.waveform is not None and len(epochs) >= _LEAST_EPOCHS:
                sleeper = sleepers.setdefault(night.person, Sleeper(night.person))
                sleeper.eeg_uv[stage] = _without_lines(night.waveform[epochs])
                sleeper.powers[stage] = np.median(night.inputs[epochs, : augment.POWERS], axis=0)
    return list(sleepers.values())


def _without_lines(epochs: Floats) -> Floats:
    """The epochs end to end, less any steady tone above 18 Hz, such as aliased hum.

    A tone has the same size in every stage, so a network would measure by it, and other recorders lack it.
    """
    spectrum = fft.rfft(epochs.ravel())
    hz, epoch_hz = (fft.rfftfreq(size, 1 / RATE_HZ) for size in (epochs.size, epochs.shape[1]))
    usual = np.median(np.abs(fft.rfft(epochs)), axis=0) + 1e-9
    gain = np.minimum(1, 1.3 * ndimage.median_filter(usual, 91) / ndimage.maximum_filter(usual, 3))
    return flat(fft.irfft(spectrum * np.interp(hz, epoch_hz, np.where(epoch_hz > 18, gain, 1)), epochs.size))


def styles_of(nights: Sequence[Night]) -> list[Night]:
    """The nights, raw or not, that have enough of every stage to lend its spectrum."""
    return [
        night for night in nights if all(len(night.epochs_of(stage)) >= _LEAST_EPOCHS for stage in _STAGES)
    ]


def excerpt(
    rng: Random, sleeper: Sleeper, stage: int, samples: int, style: Night | None, speed: float
) -> Signal:
    """EEG from a random place, played at ``speed``.

    With a ``style`` it gets the spectrum of a few of that night's epochs, which lets deep sleep stand in for
    N2, and wake for N1 and REM.
    """
    source = stage if stage in sleeper.eeg_uv else N3 if stage == N2 else WAKE
    eeg_uv, taken = sleeper.eeg_uv[source], fft.next_fast_len(int(speed * samples), real=True)
    start = rng.integers(len(eeg_uv))
    spectrum = fft.rfft(np.take(eeg_uv, np.arange(start, start + taken), mode="wrap"))
    hz = np.arange(len(spectrum)) * RATE_HZ / samples
    if style is not None:
        epochs = style.epochs_of(stage)
        chosen = np.take(epochs, rng.integers(len(epochs)) + np.arange(6), mode="wrap")
        wanted = np.median(style.inputs[chosen, : augment.POWERS], axis=0)
        spectrum = spectrum * waveforms.gain_of(wanted - sleeper.powers[source], hz)
    if stage in (N2, N3) and rng.random() < 0.5:
        # Young sleepers, and leads on the forehead, have far larger slow waves.
        spectrum = spectrum * (1 + rng.uniform(-0.3, 1.5) / (1 + (hz / log_uniform(rng, 1.5, 4)) ** 2))
    made = np.asarray(fft.irfft(spectrum, samples) * samples / taken)
    return made + _spindles(rng, made) if stage in (N2, N3) and rng.random() < 0.4 else made


def _spindles(rng: Random, eeg_uv: Signal) -> Signal:
    """More and larger spindles than patients have, slow or fast."""
    samples = len(eeg_uv)
    envelope = np.maximum(0, wander(rng, samples, rng.uniform(50, 90)) - rng.uniform(0.5, 1.2))
    hz = rng.uniform(10.5, 14.5) + 0.4 * wander(rng, samples, 200)
    size_uv = rng.uniform(1, 6) * np.median(np.abs(eeg_uv[4:] - eeg_uv[:-4]))
    return np.asarray(size_uv * envelope * np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ))
