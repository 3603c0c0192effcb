"""pylsl as a lab's amplifier and as its recorder. It loads only in a network with only loopback."""

from __future__ import annotations

import socket
import threading
import time
from collections.abc import Sequence
from typing import Any

import pylsl
from live import PATIENCE_S
from numpy.typing import NDArray

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    raise RuntimeError("LSL broadcasts to the whole network: run this under scripts/own-network")

Channel = tuple[str, str, str]
"""A label, a unit and a type. What is empty is left out of the description."""


def open_outlet(
    name: str, channels: Sequence[Channel], rate_hz: float, kind: str = "float32", source_id: str = "amp-1"
) -> Any:
    info = pylsl.StreamInfo(name, "EEG", len(channels), rate_hz, kind, source_id)
    described = info.desc().append_child("channels")
    for channel in channels:
        node = described.append_child("channel")
        for field, text in zip(("label", "unit", "type"), channel, strict=True):
            if text:
                node.append_child_value(field, text)
    return pylsl.StreamOutlet(info)


class Amplifier:
    """Once it has a reader, sends `values` over and over in real time, stamped with when each was due."""

    def __init__(self, outlet: Any, values: NDArray[Any], chunk: int, clock_offset_s: float = 0.0) -> None:
        self.outlet, self.values, self.chunk, self.clock_offset_s = outlet, values, chunk, clock_offset_s
        self.rate_hz: float = outlet.get_info().nominal_srate()
        self.start_s = 0.0
        self._is_over = False
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self) -> Amplifier:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over = True
        self._thread.join()
        self.outlet = None

    def _send(self) -> None:
        while not (self._is_over or self.outlet.have_consumers()):
            time.sleep(0.01)
        self.start_s, sent = pylsl.local_clock(), 0
        while not self._is_over:
            last_s = self.start_s + (sent + self.chunk - 1) / self.rate_hz
            time.sleep(max(0, last_s - pylsl.local_clock()))
            chunk = self.values.take(range(sent, sent + self.chunk), axis=0, mode="wrap")
            self.outlet.push_chunk(chunk, last_s + self.clock_offset_s)
            sent += self.chunk


class Recorder:
    """Takes all that a stream sends from now on, with its stamps on this computer's LSL clock."""

    def __init__(self, name: str) -> None:
        [found] = pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)
        self.inlet = pylsl.StreamInlet(found)
        self.info = self.inlet.info(PATIENCE_S)
        self.inlet.open_stream(PATIENCE_S)
        self._correction_s = self.inlet.time_correction(PATIENCE_S)
        self._samples: list[tuple[float, Any]] = []

    def samples(self) -> list[tuple[float, Any]]:
        while (pulled := self.inlet.pull_sample(timeout=0.0))[0] is not None:
            self._samples.append((pulled[1] + self._correction_s, pulled[0]))
        return self._samples
