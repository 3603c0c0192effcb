"""A virtual Muse on the virtual radio, in either layout, as muse-lsl and OpenMuse describe the real ones.

It refuses a command that is badly framed or not its own, and a preset while it streams. An Athena starts only
when told twice. It wakes with its lights on, and drops a link that is not kept alive.
"""

import asyncio
import json
import time
from functools import partial

import numpy as np
from bumble import core, gatt, hci
from bumble.controller import Controller
from bumble.device import Connection, Device, DeviceConfiguration
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink
from numpy.typing import NDArray

RATE_HZ = 256
SERVICE = core.UUID.from_16_bits(0xFE8D)
CONTROL, BATTERY, RIGHT_AUX, ATHENA_DATA = 0x01, 0x0B, 0x07, 0x13
TP9, AF7, AF8, TP10 = 0x03, 0x04, 0x05, 0x06
SUCCESS, REFUSAL = 0, 1
PIECE = 19
Microvolts = NDArray[np.float64]


class Muse:
    """What both layouts share. Its methods are called on the radio's event loop."""

    characteristics: tuple[int, ...]
    # Each preset, and whether it lights the optical sensors.
    presets: dict[str, bool]
    start: list[str]
    protocol: int
    packet_samples: int
    resolution_uv: float

    def __init__(self, name: str, address: str) -> None:
        self.name, self.address = name, address
        self.battery_percent = 82
        self.keep_alive_s = 60.0
        self.heard: list[str] = []
        self.refused: list[str] = []
        self.connection: Connection | None = None
        self._replying = asyncio.Lock()
        self._wake()

    def _wake(self) -> None:
        self.preset = next(iter(self.presets))
        self.is_streaming = False
        self._indicator_is_lit = True
        # The index of the first sample since the start, from which the counters run.
        self._origin: int | None = None

    @property
    def is_dark(self) -> bool:
        return not self._indicator_is_lit and not self.presets[self.preset]

    async def join(self, link: LocalLink) -> None:
        controller = Controller(self.name, link=link)
        config = DeviceConfiguration(gap_service_enabled=False, gatt_service_enabled=False)
        host = Host(controller, AsyncPipeSink(controller))
        self._device = Device(address=hci.Address(self.address), config=config, host=host)
        # muse-lsl knows the characteristics by their handles, so the service must begin at 12.
        read = partial(gatt.Characteristic, properties=gatt.Characteristic.READ, permissions="READABLE")
        access = [read(core.UUID.from_16_bits(0x2A00 + number), value=b"") for number in range(5)]
        self._own = {number: self._characteristic(number) for number in self.characteristics}
        self._device.add_service(gatt.Service(gatt.GATT_GENERIC_ACCESS_SERVICE, access))
        self._device.add_service(gatt.Service(SERVICE, list(self._own.values())))
        self._device.on("connection", self._connected)
        await self._device.power_on()
        await self.switch_on()

    def _characteristic(self, number: int) -> gatt.Characteristic[bytes]:
        uuid = f"273e{number:04x}-4c4d-454d-96be-f03bac821358"
        if number != CONTROL:
            return gatt.Characteristic(uuid, gatt.Characteristic.NOTIFY, "READABLE", b"")
        properties = gatt.Characteristic.NOTIFY | gatt.Characteristic.WRITE_WITHOUT_RESPONSE
        return gatt.Characteristic(uuid, properties, "WRITEABLE", gatt.CharacteristicValue(write=self._hear))

    async def switch_on(self) -> None:
        self._is_on = True
        fields = core.AdvertisingData.Type
        data = [
            (fields.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS, bytes(SERVICE)),
            (fields.COMPLETE_LOCAL_NAME, self.name.encode()),
        ]
        await self._device.start_advertising(
            advertising_data=bytes(core.AdvertisingData(data)), advertising_interval_min=100
        )

    async def switch_off(self) -> None:
        self._is_on = False
        await (self.connection.disconnect() if self.connection else self._device.stop_advertising())
        self._wake()

    def _connected(self, connection: Connection) -> None:
        self.connection, self._kept_alive_s = connection, time.monotonic()
        connection.on("disconnection", self._disconnected)

    def _disconnected(self, _reason: int) -> None:
        self.connection, self.is_streaming = None, False
        if self._is_on:
            self._advertising = asyncio.create_task(self.switch_on())

    async def _hear(self, _connection: Connection, written: bytes) -> None:
        is_framed = written[0] == len(written) - 1 and written.endswith(b"\n")
        self.heard.append(written[1:-1].decode("latin-1"))
        reply = self._obey(self.heard[-1]) if is_framed else None
        if reply is None:
            self.refused.append(self.heard[-1])
        text = json.dumps({"rc": REFUSAL} if reply is None else reply | {"rc": SUCCESS}, separators=",:")
        async with self._replying:
            for at in range(0, len(text), PIECE):
                piece = text[at : at + PIECE].encode()
                await self.notify(CONTROL, bytes([len(piece)]) + piece.ljust(PIECE, b"}"))

    def _obey(self, command: str) -> dict[str, object] | None:
        """The fields of the reply, or None for a refusal."""
        match command:
            case "v1" | "v6":
                return {"ap": "headset", "tp": "consumer", "fw": "1.2.3", "pv": self.protocol}
            case "s":
                return {"hn": self.name, "sn": "1234-ABCD", "bp": self.battery_percent}
            case "h":
                self.is_streaming = False
            case "k":
                self._kept_alive_s = time.monotonic()
            case "L0" | "L1":
                self._indicator_is_lit = command == "L1"
            case _ if command in self.presets and not self.is_streaming:
                self.preset = command
            case _ if command in self.start:
                if self.heard[-len(self.start) :] == self.start:
                    self.is_streaming, self._origin = True, None
            case _:
                return None
        return {}

    async def notify(self, number: int, value: bytes) -> None:
        await self._device.notify_subscribers(self._own[number], value)

    async def send(self, first_index: int, uv: Microvolts) -> None:
        """Sends `packet_samples` rows of TP9, AF7, AF8 and TP10, if it is streaming."""
        if self.connection and time.monotonic() - self._kept_alive_s > self.keep_alive_s:
            await self.connection.disconnect()
        if not self.is_streaming:
            return
        if self._origin is None:
            self._origin = first_index
        for number, value in self._notifications(first_index - self._origin, first_index, uv):
            await self.notify(number, value)

    def _counts(self, uv: Microvolts, bits: int) -> NDArray[np.int64]:
        counts = np.round(uv / self.resolution_uv) + 2 ** (bits - 1)
        return np.clip(counts, 0, 2**bits - 1).astype(np.int64)

    def _notifications(self, sent: int, index: int, uv: Microvolts) -> list[tuple[int, bytes]]:
        raise NotImplementedError


class Classic(Muse):
    """A Muse 2, or a Muse S before the Athena."""

    characteristics = (CONTROL, 0x08, 0x09, 0x0A, BATTERY, 0x02, TP9, AF7, AF8, TP10, RIGHT_AUX)
    presets = {"p50": True, "p20": False, "p21": False}
    start = ["d"]
    protocol = 1
    packet_samples = 12
    resolution_uv = 2000 / 4096

    def _notifications(self, sent: int, index: int, uv: Microvolts) -> list[tuple[int, bytes]]:
        # The counter soon wraps.
        counter = ((65_500 + sent // 12) % 65_536).to_bytes(2, "big")
        packed = [bytes.fromhex("".join(f"{count:03x}" for count in row)) for row in self._counts(uv, 12).T]
        packets = [(number, counter + packed[number - TP9]) for number in (TP10, AF8, TP9, AF7)]
        if sent % 240 == 0:
            charge = (512 * self.battery_percent).to_bytes(2, "big")
            packets.append((BATTERY, (counter + charge).ljust(20, b"\0")))
        return packets


class Athena(Muse):
    """A Muse S Athena."""

    characteristics = (CONTROL, ATHENA_DATA, 0x14)
    presets = {"p1041": True, "p21": False}
    start = ["dc001", "dc001"]
    protocol = 4
    packet_samples = 20
    resolution_uv = 1450 / 16383

    def _notifications(self, sent: int, index: int, uv: Microvolts) -> list[tuple[int, bytes]]:
        is_lit = self.presets[self.preset]
        tag, rows = (0x12, np.pad(uv, ((0, 0), (0, 4)))) if is_lit else (0x11, uv)
        payloads = self._counts(rows, 14).reshape(-1, 16).tolist()
        first = sent // self.packet_samples * len(payloads)
        blocks = []
        for sequence, counts in enumerate(payloads, first):
            packed = sum(count << 14 * position for position, count in enumerate(counts))
            blocks.append(bytes([tag, sequence % 256, 0, 0, 0]) + packed.to_bytes(28, "little"))
        # The optics or else the accelerometer, and the battery on a scale that clients disagree about.
        other = bytes([0x36 if is_lit else 0x47]).ljust(45 if is_lit else 41, b"\0")
        charge = bytes([0x98, 0, 0, 0, 0]) + (256 * self.battery_percent).to_bytes(20, "little")
        frames = [blocks[:5] + [charge], [other] + blocks[5:]] if is_lit else [blocks + [charge, other]]
        clock = (1_733_184_009_482 + 1000 * index // RATE_HZ).to_bytes(6, "little")
        counter = (sent // self.packet_samples % 65_536).to_bytes(2, "little")
        bodies = [counter + clock + b"".join(frame) for frame in frames]
        return [(ATHENA_DATA, bytes([1 + len(body)]) + body) for body in bodies]
