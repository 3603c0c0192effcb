"""A head under a virtual Muse, and a way to play any signal in real time."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

RATE_HZ = 256
Microvolts = NDArray[np.float64]
# The share of the wave at Fpz that reaches TP9, AF7, AF8 and TP10.
SHARES = np.array([0.05, 0.9, 0.85, 0.0])


def as_a_muse_measures(fpz_uv: Microvolts) -> Microvolts:
    """A column for each electrode, less the reference at Fpz. So each has the wave upside down."""
    return np.outer(fpz_uv, SHARES - 1)


@contextmanager
def playing(send: Callable[[int, Microvolts], object], size: int, uv: Microvolts) -> Iterator[None]:
    """Gives `send` the rows round and round, so many at a time and each time with the first one's index."""
    is_over = threading.Event()

    def play() -> None:
        start_s = time.monotonic()
        for first in range(0, sys.maxsize, size):
            if is_over.wait(start_s + (first + size) / RATE_HZ - time.monotonic()):
                return
            send(first, uv.take(range(first, first + size), axis=0, mode="wrap"))

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
