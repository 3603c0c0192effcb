"""The faults that every source is put through: loss, a stall, garbage, reconnection and a clock that drifts.

Subclass `Device` with a stand-in for the sender, and `SourceFaults` with a class-scoped fixture `device` that
gives one. One night in real time then serves all five tests.
"""

from __future__ import annotations

import json
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import pytest
from live import METRONOME, PATIENCE_S, Sws, until
from numpy.typing import NDArray

Values = NDArray[np.float64]
PACE = 1.01
"""The device's clock runs this much faster than it says."""
LOST_S = 0.6
STALL_S = 1.0
AWAY_S = 1.5
MATCHED = 8
"""So many samples in a row occur only once in the signal."""


class Device(ABC):
    """Plays the part of a sender. Its methods are called from one thread."""

    rate_hz: float
    packet_samples: int
    resolution_uv: float
    label: str
    """The channel of the recording that gets the signal. The loop must follow it, either way up."""
    loss_tolerance_s: float = 0.0
    """How far off the length of a gap may be: 0 if the device counts its samples."""

    @abstractmethod
    def start(self, folder: Path) -> Sws:
        """`sws run --start --mute --out nights` on this device, not yet entered."""

    @abstractmethod
    def send(self, first_index: int, uv: Values, taken_s: float) -> None:
        """Sends a packet whose first sample was taken at `time.monotonic()` `taken_s`, if anyone listens."""

    @abstractmethod
    def send_garbage(self) -> None:
        """Sends what no sound device would, between two packets."""

    @abstractmethod
    def disconnect(self) -> None:
        """Goes away without a word."""

    @abstractmethod
    def reconnect(self) -> None:
        """Comes back, without waiting to be connected to."""


class Player:
    """Feeds a device its signal in real time, on a thread of its own."""

    def __init__(self, device: Device) -> None:
        self.device = device
        samples = int(device.rate_hz * 4 * PATIENCE_S)
        wave = 60 * np.sin(2 * np.pi * 0.8 * np.arange(samples) / device.rate_hz)
        self.signal_uv: Values = wave + np.random.default_rng(1).normal(0, 3, samples)
        self.index = 0
        self._start_s = time.monotonic()
        self._actions: list[Callable[[], None]] = []
        self._is_away = False
        self._is_over = False
        self._thread = threading.Thread(target=self._play, daemon=True)

    def __enter__(self) -> Player:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over = True
        self._thread.join()

    def taken_s(self, index: float) -> float:
        return self._start_s + index / (self.device.rate_hz * PACE)

    def do(self, action: Callable[[], None]) -> int:
        """Has `action` done between two packets, and gives the index of the second."""
        done: list[int] = []

        def act() -> None:
            index = self.index
            action()
            done.append(index)

        self._actions.append(act)
        return until(lambda: done, "the device")[0]

    def lost_samples(self) -> int:
        packet = self.device.packet_samples
        return packet * round(LOST_S * self.device.rate_hz / packet)

    def lose(self) -> None:
        self.index += self.lost_samples()

    def leave(self) -> None:
        self._is_away = True
        self.device.disconnect()

    def come_back(self) -> None:
        self.device.reconnect()
        self._is_away = False

    def _play(self) -> None:
        while not self._is_over:
            while self._actions:
                self._actions.pop(0)()
            first, end = self.index, self.index + self.device.packet_samples
            time.sleep(max(0, self.taken_s(end - 1) - time.monotonic()))
            if not self._is_away:
                self.device.send(first, self.signal_uv[first:end], self.taken_s(first))
            self.index = end


@dataclass
class Stretch:
    """Samples that follow each other in the recording as they did in the device."""

    position: int
    index: int
    length: int

    def holds(self, index: int) -> bool:
        return self.index <= index < self.index + self.length


@dataclass
class Night:
    """What was done, by the device's index at which it began, and what came of it."""

    player: Player
    began: dict[str, int]
    stretches: list[Stretch]
    marked: int
    """The samples that the recording marks as lost."""
    status: Any
    said: str
    pulses: list[Any]
    unix_offset_s: float

    @property
    def before_outage(self) -> int:
        """A sample that had arrived by then. The last few may have been on their way."""
        return self.began["outage"] - round(0.5 * self.player.device.rate_hz)

    def stretch_at(self, index: int) -> Stretch:
        found = [stretch for stretch in self.stretches if stretch.holds(index)]
        assert found, f"sample {index} is not in the recording: {self.stretches}"
        return found[0]

    def slip_s(self, before: int, after: int) -> float:
        """How much further apart two samples are in the recording than they were in the device."""
        first, second = self.stretch_at(before), self.stretch_at(after)
        return (
            (second.position - second.index) - (first.position - first.index)
        ) / self.player.device.rate_hz


def read_stretches(recording: Path, player: Player) -> tuple[list[Stretch], int]:
    """Finds each unmarked sample of the recording in the signal, in order, and counts the marked ones."""
    device, bdf = player.device, edfio.read_bdf(recording)
    stored_uv = np.asarray(bdf.get_signal(device.label).data)
    end = next(round(note.onset * device.rate_hz) for note in bdf.annotations if note.text == "sws end")
    is_signal = np.arange(len(stored_uv) + 1) < end
    for note in bdf.annotations:
        if note.text == "BAD_gap":
            first = round(note.onset * device.rate_hz)
            is_signal[first : first + round((note.duration or 0) * device.rate_hz)] = False

    tolerance_uv, sent_uv = device.resolution_uv + 0.03, player.signal_uv[: player.index]
    stretches, earliest = [], 0
    for first, last in np.flatnonzero(np.diff(is_signal, prepend=False)).reshape(-1, 2):
        run_uv = stored_uv[first:last]
        windows = np.lib.stride_tricks.sliding_window_view(sent_uv[earliest:], min(MATCHED, len(run_uv)))
        index = earliest + int(np.abs(windows - run_uv[:MATCHED]).max(axis=1).argmin())
        np.testing.assert_allclose(run_uv, sent_uv[index : index + len(run_uv)], atol=tolerance_uv, rtol=0)
        stretches.append(Stretch(int(first), index, len(run_uv)))
        earliest = index + len(run_uv)
    return stretches, end - int(is_signal.sum())


def take_pulses(sws: Sws, count: int) -> list[Any]:
    """The next pulses that are timed."""
    pulses: list[Any] = []
    deadline = time.monotonic() + PATIENCE_S
    with sws.events() as socket:
        while len(pulses) < count:
            event = json.loads(socket.recv(deadline - time.monotonic()))
            if event["type"] == "pulse" and event["timing"]:
                pulses.append(event)
    return pulses


def run_night(device: Device, folder: Path) -> Night:
    (folder / "settings.toml").write_text(METRONOME)
    began = {}
    with device.start(folder) as sws, Player(device) as player:

        def go_on(seconds: float) -> Any:
            """Waits until that much more has been sent, and recorded."""
            wanted = player.index + seconds * device.rate_hz
            until(lambda: player.index >= wanted, "the device")
            return sws.wait_for_night(sws.call("GET", "/status")["night"]["elapsed_s"] + 0.5)

        sws.wait_for_night(3)
        began["loss"] = player.do(player.lose)
        go_on(2)
        began["stall"] = player.do(lambda: time.sleep(STALL_S))
        sws.wait_for_night(11)
        pulses = take_pulses(sws, 3)
        began["garbage"] = player.do(device.send_garbage)
        go_on(1.5)
        began["outage"] = player.do(player.leave)
        sws.wait_for(lambda status: not status["source"]["connected"])
        time.sleep(AWAY_S)
        began["return"] = player.do(player.come_back)
        sws.wait_for(lambda status: status["source"]["connected"])
        status = go_on(1)
        recording = sws.interrupt()[0]
        said = sws.said()
    stretches, marked = read_stretches(recording, player)
    return Night(player, began, stretches, marked, status, said, pulses, time.time() - time.monotonic())


class SourceFaults:
    """Any value in the recording that was not sent, or is out of order and not marked, fails all of these."""

    @pytest.fixture(scope="class")
    @classmethod
    def night(cls, device: Device, tmp_path_factory: pytest.TempPathFactory) -> Night:
        return run_night(device, tmp_path_factory.mktemp("faults"))

    def test_lost_samples_are_counted_and_marked_and_the_time_base_is_kept(self, night: Night) -> None:
        first, lost = night.began["loss"], night.player.lost_samples()
        assert night.stretch_at(first - 1) != night.stretch_at(first + lost)
        assert abs(night.slip_s(first - 1, first + lost)) <= night.player.device.loss_tolerance_s
        assert night.status["source"]["lost_samples"] == night.marked

    def test_a_stall_loses_nothing(self, night: Night) -> None:
        first = night.began["stall"]
        assert night.stretch_at(first - 1).holds(first + round(2 * STALL_S * night.player.device.rate_hz))

    def test_garbage_is_not_recorded_and_the_night_goes_on(self, night: Night) -> None:
        assert abs(night.slip_s(night.began["garbage"] - 1, night.before_outage)) <= 0.25

    def test_it_reconnects_unasked_and_the_outage_is_a_gap_of_its_length(self, night: Night) -> None:
        last = night.stretches[-1]
        assert last.index >= night.began["return"]
        assert abs(night.slip_s(night.before_outage, last.index)) <= 0.5
        assert "No EEG" in night.said and "link works again" in night.said

    def test_pulses_keep_to_the_samples_of_a_clock_that_drifts(self, night: Night) -> None:
        stretch = night.stretch_at(night.began["garbage"] - 1)
        errors_s = []
        for pulse in night.pulses:
            index = pulse["time_s"] * night.player.device.rate_hz - stretch.position + stretch.index
            errors_s.append(pulse["timing"]["planned_s"] - night.unix_offset_s - night.player.taken_s(index))
        # By the nominal rate they would be over 0.1 s late by now.
        assert abs(np.median(errors_s)) < 0.05, errors_s
