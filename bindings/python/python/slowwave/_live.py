"""Python as the source of a whole night."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import subprocess
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slowwave._support import finite_values, require_range

# So many values keep a line far below the 16 MiB that sws takes.
_MOST_VALUES = 100_000


def find_sws() -> str:
    program = shutil.which(os.environ.get("SWS", "sws"))
    if program is None:
        raise FileNotFoundError(
            "a night needs the sws program: run `cargo install --path sws-host`, or set SWS to its path"
        )
    return program


class LiveNight:
    """Runs ``sws run`` on the samples that you push: sound, page, alarm, recording and report.

    Use it in a ``with`` block, whose end closes the night. It needs the ``sws`` program on the ``PATH``, or
    its path in the variable ``SWS``. Its methods may be called from any thread.

    Parameters
    ----------
    rate_hz
        The nominal rate, from 100 to 2,000. A clock that drifts is followed.
    labels
        One for each channel, of 1 to 16 ASCII characters.
    flags
        Those of ``sws run``, such as ``["--start", "--channel", "F3"]``.
    equipment
        The device's model, for the recording.
    full_scale_uv
        Where the converter clips. Without it the recording holds ±187,500 µV.
    delay_ms
        The time from the electrode to a sample's time stamp, which no program can see. The loop aims ahead by
        this and by all the delay that it measures.
    inverted
        The device gives reference minus electrode. The samples are turned over before they are stored.
    """

    _COMMAND = "run"

    def __init__(
        self,
        rate_hz: float,
        labels: Sequence[str],
        flags: Sequence[str | float | os.PathLike[str]] = (),
        *,
        equipment: str = "",
        full_scale_uv: float | None = None,
        delay_ms: float = 0.0,
        inverted: bool = False,
    ) -> None:
        if isinstance(labels, str) or isinstance(flags, str):
            raise TypeError("labels and flags must each be a list, not one string")
        require_range("rate_hz", rate_hz, 100, 2000)
        require_range("delay_ms", delay_ms, 0, 500)
        self._rate_hz, self._channels = float(rate_hz), len(labels)
        self._stream = _line(
            "stream",
            version=1,
            rate_hz=self._rate_hz,
            labels=list(labels),
            equipment=equipment,
            full_scale_uv=None if full_scale_uv is None else float(full_scale_uv),
            delay_ms=float(delay_ms),
            inverted=bool(inverted),
        )
        self._is_lost = False
        self._lock = threading.RLock()
        command = [find_sws(), self._COMMAND, "--source", "stdin", *map(str, flags)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE)
        self._send(self._stream)

    def __enter__(self) -> LiveNight:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_running(self) -> bool:
        """Whether ``sws`` still takes samples. It ends at Ctrl-C, after ``--hours``, or with an error."""
        return self._process.poll() is None

    def push(self, eeg_uv: ArrayLike, times_s: ArrayLike | None = None) -> None:
        """Takes the next samples. Call it as soon as they come: the wait counts as latency.

        Parameters
        ----------
        eeg_uv
            Unfiltered microvolts with a row for each channel. NaN is a lost sample.
        times_s
            When each was taken, by ``time.time()``. Without it the last is taken to be of this moment. A jump
            in these times is marked as a gap.

        Raises
        ------
        RuntimeError
            ``sws`` has failed. It printed why.
        """
        now_s, values = time.time(), np.atleast_2d(np.asarray(eeg_uv, dtype=float))
        if values.size == 0:
            return
        if values.ndim != 2 or len(values) != self._channels:
            raise ValueError(
                f"eeg_uv must have a row for each of {self._channels} channels, not shape {values.shape}"
            )
        count = values.shape[1]
        times = now_s - np.arange(count)[::-1] / self._rate_hz if times_s is None else times_s
        times = finite_values(times, "times_s")
        if len(times) != count:
            raise ValueError(f"{count} samples have {len(times)} times")
        rows = np.where(np.isfinite(values), values, np.array(None)).T
        step = max(1, _MOST_VALUES // self._channels)
        with self._lock:
            if self._is_lost:
                self._is_lost = False
                self._send(self._stream)
            for first in range(0, count, step):
                part = slice(first, first + step)
                self._send(_line("samples", uv=rows[part].tolist(), unix_s=times[part].tolist()))
        self._check()

    def mark(self, text: str, time_s: float | None = None) -> None:
        """Puts a marker in the recording, at a ``time.time()`` of the last minute, or else now."""
        self._send(_line("marker", text=str(text), unix_s=time.time() if time_s is None else float(time_s)))

    def set_battery(self, percent: float) -> None:
        """Shows the device's charge on the page."""
        require_range("percent", percent, 0, 100)
        self._send(_line("battery", percent=float(percent)))

    def lose(self, why: str) -> None:
        """Says that the device is gone. The sound stops, and the time to the next :meth:`push` is a gap."""
        with self._lock:
            self._is_lost = True
            self._send(_line("lost", why=str(why)))

    def close(self) -> None:
        """Ends the night, and waits for its report. Raises ``RuntimeError`` if ``sws`` failed."""
        with self._lock:
            self._send(_line("end"))
            if self._process.stdin:
                with contextlib.suppress(OSError):
                    self._process.stdin.close()
        self._process.wait()
        self._check()

    def _check(self) -> None:
        if status := self._process.poll():
            raise RuntimeError(
                f"sws {self._COMMAND} failed with status {status}, for the cause that it printed"
            )

    def _send(self, line: bytes) -> None:
        # The pipe breaks once sws has ended, which its status tells.
        with self._lock, contextlib.suppress(OSError):
            pipe = self._process.stdin
            if pipe and not pipe.closed:
                pipe.write(line)
                pipe.flush()


def _line(kind: str, **fields: Any) -> bytes:
    return json.dumps({"type": kind, **fields}, separators=(",", ":"), allow_nan=False).encode() + b"\n"
