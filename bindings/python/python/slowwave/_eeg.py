"""One channel of EEG, from wherever a user has it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowwave import _native
from slowwave._support import FilePath, Samples, as_samples, clock_fields, finite_samples, optional, warn

_FIFF_UNIT_VOLT = 107


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Eeg:
    """One channel of EEG. Unlike in a bare array, NaN is allowed here, and marks a missing sample.

    Attributes
    ----------
    samples_uv
        Microvolts, electrode minus reference, so that down-states are negative. Offset, drift and mains
        hum are fine: do not filter first, since a causal filter shifts the phase.
    rate_hz
        From 100 to 2,000.
    label
        The channel's name.
    start
        The local time of the first sample, if known.
    high_pass_hz
        The corner of the recorder's high-pass filter, if its file or its ``Raw`` names one.
    """

    samples_uv: Samples
    rate_hz: float
    label: str
    start: datetime | None
    high_pass_hz: float | None = None

    def __init__(
        self,
        samples_uv: ArrayLike,
        rate_hz: float,
        label: str = "EEG",
        start: datetime | None = None,
        high_pass_hz: float | None = None,
    ) -> None:
        if not 100 <= rate_hz <= 2000:
            raise ValueError(f"the sample rate must be from 100 to 2000 Hz, not {rate_hz}")
        vars(self).update(
            samples_uv=as_samples(samples_uv, "the EEG"),
            rate_hz=float(rate_hz),
            label=label,
            start=start,
            high_pass_hz=high_pass_hz,
        )

    @property
    def duration_s(self) -> float:
        """How long it lasts, gaps included."""
        return len(self.samples_uv) / self.rate_hz

    def __repr__(self) -> str:
        return f"<Eeg {self.label!r}: {len(self.samples_uv)} samples at {self.rate_hz:g} Hz>"

    def to_mne(self) -> Any:
        """An ``mne.io.RawArray``, in volts as MNE has it. Each run of NaN has a ``BAD_gap`` annotation."""
        mne = optional("mne")
        volts = self.samples_uv.astype(np.float64)[np.newaxis] * 1e-6
        raw = mne.io.RawArray(volts, mne.create_info([self.label], self.rate_hz, "eeg"), verbose=False)
        starts_s, ends_s = _runs(np.isnan(self.samples_uv)).T / self.rate_hz
        raw.annotations.append(starts_s, ends_s - starts_s, ["BAD_gap"] * len(starts_s))
        return raw

    def save(self, path: FilePath) -> None:
        """Writes a new file: 16-bit EDF+ if its name ends in ``.edf``, and 24-bit BDF+ otherwise.

        The last value is held through gaps and to the end of the last record, and both are marked as
        ``BAD``. Nothing is overwritten.
        """
        checked(self)
        is_bdf = not os.fspath(path).lower().endswith(".edf")
        _native.write_eeg(path, self.samples_uv, self.rate_hz, self.label, clock_fields(self.start), is_bdf)


@runtime_checkable
class _Source(Protocol):
    def eeg(self, channel: str | None = None) -> Eeg: ...


class _Raw(Protocol):
    """An ``mne.io.Raw``."""

    @property
    def ch_names(self) -> list[str]: ...
    @property
    def info(self) -> Any: ...


EegLike: TypeAlias = Eeg | _Source | _Raw | FilePath | ArrayLike


def as_eeg(data: EegLike, rate_hz: float | None, channel: str | None) -> Eeg:
    from slowwave._recording import read

    source: Any = read(data, rate_hz=rate_hz) if isinstance(data, str | os.PathLike) else data
    if isinstance(source, Eeg):
        if channel not in (None, source.label):
            raise ValueError(f"there is no channel {channel!r}; this EEG is {source.label!r}")
        eeg = source
    elif hasattr(source, "ch_names"):
        eeg = _from_raw(source, channel)
    elif isinstance(source, _Source):
        return _at_rate(source.eeg(channel), None if source is not data else rate_hz)
    elif channel is not None:
        raise ValueError("an array has no channel labels; pass the row that you want")
    elif rate_hz is None:
        raise ValueError("an array needs its sample rate: pass rate_hz")
    else:
        advice = "; if that marks missing samples, pass slowwave.Eeg(samples_uv, rate_hz)"
        eeg = Eeg(finite_samples(source, "a sample of the EEG", advice), rate_hz)
    return _at_rate(eeg, rate_hz)


def followed(
    data: EegLike, rate_hz: float | None, channel: str | None, fallbacks: Sequence[str] | str
) -> tuple[Eeg, _native.Channels | None]:
    """At each moment the derivation that the loop would follow, and its moves if there are fallbacks."""
    eeg = as_eeg(data, rate_hz, channel)
    names = [fallbacks] if isinstance(fallbacks, str) else fallbacks
    if not names:
        return eeg, None
    others = [as_eeg(data, rate_hz, name) for name in names]
    samples_uv, channels = _native.follow([checked(derivation) for derivation in (eeg, *others)])
    return replace(eeg, samples_uv=samples_uv), channels


def checked(eeg: Eeg) -> _native.Eeg:
    if len(eeg.samples_uv) and np.isnan(eeg.samples_uv[0]) and np.isnan(eeg.samples_uv).all():
        raise ValueError("every sample of the EEG is NaN")
    return _native.Eeg(eeg.samples_uv, eeg.rate_hz, eeg.label, clock_fields(eeg.start), eeg.high_pass_hz)


def _at_rate(eeg: Eeg, rate_hz: float | None) -> Eeg:
    if rate_hz is not None and not np.isclose(rate_hz, eeg.rate_hz, rtol=1e-6):
        raise ValueError(f"the EEG's sample rate is {eeg.rate_hz:g} Hz, not the {rate_hz} given")
    return eeg


def _from_raw(raw: Any, channel: str | None) -> Eeg:
    if not hasattr(raw, "first_samp"):
        raise TypeError(f"the loop needs continuous EEG: pass an MNE Raw, not {type(raw).__name__}")
    names: list[str] = raw.ch_names
    if channel is None:
        channel = _first_eeg(names, raw.get_channel_types(), raw.info["bads"])
    try:
        label, indices = _native.derivation(channel, names)
    except ValueError as error:
        raise ValueError(str(error).replace("the source has", "the Raw has")) from None
    parts = [_channel_of_raw(raw, index) for index in indices]
    samples_uv = _native.derive(channel, names, [part.samples_uv for part in parts])
    return replace(parts[0], samples_uv=samples_uv, label=label)


def _channel_of_raw(raw: Any, index: int) -> Eeg:
    channel: str = raw.ch_names[index]
    if raw.info["chs"][index]["unit"] != _FIFF_UNIT_VOLT:
        raise ValueError(f"the unit of channel {channel!r} is not volts; choose an EEG channel")
    began = raw.info["meas_date"]
    start = began and began.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    samples_uv, rate_hz = raw.get_data(picks=[index])[0] * 1e6, raw.info["sfreq"]
    is_bad = _marked_bad(raw, channel)
    samples_uv[is_bad] = np.nan
    if is_bad.any():
        amount = f"{is_bad.sum() / rate_hz:.1f} s ({100 * is_bad.mean():.1f} %) of channel {channel!r}"
        warn([f"{amount}, in {len(_runs(is_bad))} span(s) marked BAD, are left out"])
    if channel in raw.info["bads"]:
        warn([f"channel {channel!r} is among the Raw's bad channels"])
    return Eeg(samples_uv, rate_hz, channel, start, raw.info["highpass"] or None)


def _marked_bad(raw: Any, channel: str) -> NDArray[np.bool_]:
    """For each sample, whether a ``BAD`` annotation for every channel or for this one covers it."""
    is_bad = np.zeros(raw.n_times, bool)
    for mark in raw.annotations:
        channels = mark.get("ch_names", ())
        if _native.marks_bad(mark["description"]) and (not channels or channel in channels):
            # Onsets count from the start of the acquisition, which a cropped Raw has lost.
            span_s = mark["onset"] - raw.first_time + np.array([0, mark["duration"]])
            first, end = np.round(span_s * raw.info["sfreq"]).clip(0, raw.n_times).astype(int)
            is_bad[first:end] = True
    return is_bad


def _runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row for each run of true flags: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _first_eeg(names: list[str], types: list[str], bads: list[str]) -> str:
    """MNE types every signal of an EDF file as EEG, so the labels have a say."""
    good = [name for name, kind in zip(names, types, strict=True) if kind == "eeg" and name not in bads]
    if not good:
        raise ValueError(f"the Raw has no good EEG channel; choose one of {names} with channel=")
    return min(good, key=_native.names_other_signal)
