"""Both Muses and the ZMax, through the faults that every source meets. The three nights run side by side."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import muse
import numpy as np
import pytest
import zmax
from conftest import Room
from live import Sws
from source_faults import Device, SourceFaults, run_night
from wearers import as_a_muse_measures

RUN = ("run", "--start", "--mute", "--out", "nights", "--source")


class MuseDevice(Device):
    rate_hz, label = muse.RATE_HZ, "TP10"

    def __init__(self, room, virtual, source):
        room.do(room.start_bluez().plug_in())
        self.room, self.muse, self.source = room, room.add_muse(virtual), source
        self.packet_samples, self.resolution_uv = virtual.packet_samples, virtual.resolution_uv

    def start(self, folder):
        return Sws(folder, *RUN, self.source, env=self.room.env | {"SWS_CONFIG_DIR": str(folder)})

    def send(self, first_index, uv, taken_s):
        self.room.do(self.muse.send(first_index, as_a_muse_measures(-uv)))

    def send_garbage(self):
        random = np.random.default_rng(2)
        # The last two are a whole packet and a whole frame, from another time.
        frame = bytes([42, 0, 0, 1, 2, 3, 4, 5, 6, 0x11]).ljust(42, b"\7")
        for value in [b"", b"\xff" * 3, random.bytes(20), random.bytes(200), b"\x40" * 20, frame]:
            for number in self.muse.characteristics:
                self.room.do(self.muse.notify(number, value))

    def disconnect(self):
        self.room.do(self.muse.switch_off())

    def reconnect(self):
        self.room.do(self.muse.switch_on())


class ZmaxDevice(Device):
    rate_hz, label, resolution_uv = zmax.RATE_HZ, "F7", zmax.RESOLUTION_UV
    packet_samples = 4
    loss_tolerance_s = 0.05

    def __init__(self, server):
        self.server = server

    def start(self, folder):
        return Sws(folder, *RUN, f"zmax:{self.server.address}")

    def send(self, first_index, uv, taken_s):
        self.server.send(np.outer(uv, [1, 0.9]))

    def send_garbage(self):
        lines = [
            b"D.06-80",
            b"D." + b"-".join([b"FF"] * 40),
            b"D" * 5000,
            np.random.default_rng(2).bytes(999),
        ]
        self.server.write(b"\r\n".join([*lines, b""]))

    def disconnect(self):
        self.server.close()

    def reconnect(self):
        self.server.open()


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    with ExitStack() as stack, ThreadPoolExecutor(3) as threads:
        rooms = [Room(tmp_path_factory.mktemp("room"), stack) for _ in range(2)]
        server = zmax.ZmaxServer()
        stack.callback(server.close)
        devices = {
            "classic": MuseDevice(rooms[0], muse.Classic("Muse-2A2A", "F0:00:00:00:00:2A"), "muse"),
            "athena": MuseDevice(rooms[1], muse.Athena("MuseS-3B3B", "F0:00:00:00:00:3B"), "muse:muses-3b3b"),
            "zmax": ZmaxDevice(server),
        }
        yield {
            name: threads.submit(run_night, it, tmp_path_factory.mktemp(name)) for name, it in devices.items()
        }


class Faults(SourceFaults):
    name: str

    @pytest.fixture(scope="class")
    @classmethod
    def night(cls, nights):
        return nights[cls.name].result()


class MuseFaults(Faults):
    def test_it_is_dark_kept_alive_and_shows_its_battery(self, night):
        virtual, source = night.player.device.muse, night.status["source"]
        assert virtual.is_dark and not virtual.is_streaming and virtual.refused == []
        assert "k" in virtual.heard and "L1" not in virtual.heard
        assert (source["battery_percent"], source["firmware"], source["channel"]) == (82, "1.2.3", "AF7-TP10")
        # A packet's first sample has waited for its last.
        assert source["latency_ms"] > 900 * (virtual.packet_samples - 1) / muse.RATE_HZ


class TestMuse2(MuseFaults):
    name = "classic"


class TestAthena(MuseFaults):
    name = "athena"


class TestZmax(Faults):
    name = "zmax"

    def test_it_shows_its_battery_and_follows_both_channels_turned_over(self, night):
        source = night.status["source"]
        assert (source["battery_percent"], source["channel"]) == (65, "-F7,F8")
        assert "the same one has come back" in night.said
