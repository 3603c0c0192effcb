"""A scored recording, and the true slow wave in it."""

import os
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import slowwave
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from slowwave._hypnogram import stages_for
from slowwave.training import files

Floats = NDArray[np.float32]
Wave = NDArray[np.complex64]

EPOCH_S = 30
_BAND_HZ = (0.5, 2.0)
_HIGHEST_HZ = 16.0
_WAVE_RATE_HZ = 64.0
_MIN_EPOCHS = 4


class TooLittleDeepSleep(ValueError):
    """A recording that is sound, but of no use here."""


@dataclass(frozen=True, eq=False)
class DeepSleep:
    """The N3 epochs of one recording, end to end."""

    person: str
    eeg_uv: Floats
    rate_hz: float

    @classmethod
    def from_eeg(cls, person: str, eeg_uv: ArrayLike, rate_hz: float, stages: Iterable[str]) -> "DeepSleep":
        """Keep the N3 epochs that have no gap. ``stages`` has a name for every 30 s from the start."""
        eeg = slowwave.Eeg(eeg_uv, rate_hz).samples_uv
        names = slowwave.Hypnogram(stages).stages
        # Joining the rises instead of the samples leaves no step where the offset has drifted.
        rises = np.diff(eeg, prepend=eeg[:1])
        edges = np.round(np.arange(len(names) + 1) * EPOCH_S * rate_hz).astype(int)
        epochs = [rises[edges[i] : edges[i + 1]] for i, name in enumerate(names) if name == "N3"]
        epochs = [epoch for epoch in epochs if np.isfinite(epoch).all() and epoch.any()]
        if len(epochs) < _MIN_EPOCHS:
            raise TooLittleDeepSleep("a recording needs 2 minutes of N3 that is not flat or missing")
        return cls(person, np.cumsum(np.concatenate(epochs), dtype=np.float64).astype(np.float32), rate_hz)

    @property
    def minutes(self) -> float:
        """Its length."""
        return len(self.eeg_uv) / self.rate_hz / 60


def read_deep_sleep(
    paths: Iterable[str | os.PathLike[str]],
    *,
    channel: str | None = None,
    invert: bool = False,
    stage_codes: str | None = None,
    person: str | None = None,
    leave_out: Collection[str] = (),
    progress: Callable[[str], None] = lambda _: None,
) -> list[DeepSleep]:
    """Read the N3 of recordings and of folders of them, skipping those with under 2 minutes.

    The stages of ``NAME.edf`` are in ``NAME.hypnogram.*`` beside it, in Sleep-EDF's ``-Hypnogram.edf``, or
    in its own annotations. A file belongs to the person named by its name up to the first ``_`` or ``.``,
    unless ``person`` gives a regular expression for that part.
    """
    sleeps = []
    for path, owner in files.people_of(paths, person, leave_out).items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", slowwave.DataWarning)
            eeg = slowwave.read(path).eeg(channel)
            stages = _stages_of(path, stage_codes, eeg)
        notes = [str(warning.message) for warning in caught]
        eeg = slowwave.Eeg(-eeg.samples_uv, eeg.rate_hz) if invert else eeg
        try:
            sleeps.append(DeepSleep.from_eeg(owner, eeg.samples_uv, eeg.rate_hz, stages))
            notes.append(f"{sleeps[-1].minutes:.0f} minutes of N3 of {owner}")
            if slowwave.check_polarity(eeg, hypnogram=stages).verdict == "inverted":
                notes.append("warning: the EEG looks inverted, so the model would learn upside-down waves")
        except TooLittleDeepSleep as error:
            notes.append(f"skipped: {error}")
        for note in notes:
            progress(f"{path}: {note}")
    return sleeps


def _stages_of(path: Path, codes: str | None, eeg: slowwave.Eeg) -> slowwave.Hypnogram:
    source = files.hypnogram_of(path)
    try:
        stages = slowwave.read_hypnogram(source, codes=codes, start=eeg.start)
    except ValueError as error:
        if source != path:
            raise
        raise ValueError(
            f"{error} (and there is no {files.name_of(path)}.hypnogram.csv beside it)"
        ) from error
    return slowwave.Hypnogram(stages_for(stages, eeg.duration_s, eeg.start))


def true_wave(eeg_uv: Floats, rate_hz: float, times_s: ArrayLike) -> Wave:
    """The zero-phase analytic slow wave at these times: 0° at the rising zero crossing.

    The band is that of a second-order Butterworth filter run both ways. It is the wave of
    ``slowwave.true_phase``, computed at 64 Hz only, as training needs it for hundreds of hours of variants.
    """
    size = fft.next_fast_len(len(eeg_uv), real=True)
    level = eeg_uv - np.linspace(eeg_uv[0], eeg_uv[-1], len(eeg_uv), dtype=np.float32)
    duration_s = size / rate_hz
    spectrum = fft.rfft(level, size)[: int(_HIGHEST_HZ * duration_s)]
    hz = np.maximum(np.arange(len(spectrum)) / duration_s, 1e-6)
    low, high = _BAND_HZ
    spectrum /= 1 + np.square(np.square((hz * hz - low * high) / (hz * (high - low))))
    points = fft.next_fast_len(int(_WAVE_RATE_HZ * duration_s))
    wave = fft.ifft(spectrum, points) * np.complex64(2j * points / size)
    position = np.clip(np.asarray(times_s) * (points / duration_s), 0, points - 2)
    before = position.astype(int)
    share = (position - before).astype(np.float32)
    found: Wave = wave[before] * (1 - share) + wave[before + 1] * share
    return found
