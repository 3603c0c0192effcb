"""Checks and conversions that the whole module shares."""

from __future__ import annotations

import importlib
import os
import warnings
from collections.abc import Iterable
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FilePath: TypeAlias = str | os.PathLike[str]
Samples: TypeAlias = NDArray[np.float32]
Values: TypeAlias = NDArray[np.float64]

EPOCH_S = 30


class DataWarning(UserWarning):
    """Something was wrong with a file or a signal, or had to be assumed about it."""


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)


def kept(path: FilePath, why: str) -> FileExistsError:
    """The refusal to replace a file."""
    return FileExistsError(
        f"{path}: {why}, so it was kept; choose another place, or replace it with overwrite=True"
    )


def optional(module: str) -> Any:
    """Imports a library that only some conversions and plots need."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(f"this needs {package}: pip install {package}", name=package) from error


def one_channel(values: ArrayLike, name: str) -> NDArray[Any]:
    """Real numbers in one dimension. A single row or column counts as that, and masked values as NaN."""
    array = np.atleast_1d(np.asanyarray(values))
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} must be one channel, not an array of shape {array.shape}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(float), np.nan)
    return np.asarray(array).reshape(-1)


def as_samples(values: ArrayLike, name: str) -> Samples:
    with np.errstate(over="ignore"):
        return np.require(one_channel(values, name), np.float32, ["C", "A"])


def finite_samples(values: ArrayLike, name: str, advice: str = "") -> Samples:
    samples = as_samples(values, name)
    require_finite(samples, name, advice)
    return samples


def finite_values(values: ArrayLike, name: str) -> Values:
    array: Values = np.require(one_channel(values, name), np.float64, ["C", "A"])
    require_finite(array, name)
    return array


def require_finite(array: NDArray[Any], name: str, advice: str = "") -> None:
    finite = np.isfinite(array)
    if not finite.all():
        index = int(finite.argmin())
        raise ValueError(
            f"{name} is {'NaN' + advice if np.isnan(array[index]) else 'infinite'} (index {index})"
        )


def require_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")


def clock_fields(moment: datetime | None) -> tuple[int, ...] | None:
    return None if moment is None else tuple(moment.timetuple()[:6])
