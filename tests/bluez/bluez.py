"""A stand-in for BlueZ, with Bumble as its host. It shows only what it hears on the virtual radio.

As on a computer without a desktop there is no default agent: only a program that registers one can pair.
"""

import asyncio
import contextlib
from functools import partial
from typing import Any
from uuid import UUID

from bumble import att, core, hci
from bumble.controller import Controller
from bumble.device import Advertisement, Connection, Device, Peer
from bumble.gatt_client import CharacteristicProxy
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig
from bumble.transport.common import AsyncPipeSink
from bus import Object, Tree, object_path
from dbus_fast import DBusError, Variant

ADAPTER = "/org/bluez/hci0"
WRITE_WITHOUT_RESPONSE, WRITE = 0x04, 0x08
FLAGS = {0x02: "read", WRITE_WITHOUT_RESPONSE: "write-without-response", WRITE: "write", 0x10: "notify"}
NOT_SECURE = (att.ErrorCode.INSUFFICIENT_AUTHENTICATION, att.ErrorCode.INSUFFICIENT_ENCRYPTION)
CAPABILITIES = ("", "DisplayOnly", "DisplayYesNo", "KeyboardOnly", "NoInputNoOutput", "KeyboardDisplay")
Field = core.AdvertisingData.Type


def failure(text: str) -> DBusError:
    return DBusError("org.bluez.Error.Failed", text)


def full(uuid: core.UUID) -> str:
    return str(UUID(bytes=uuid.to_bytes(force_128=True)[::-1]))


class BlueZ:
    def __init__(self, tree: Tree, link: LocalLink) -> None:
        self.tree, self.link = tree, link
        self.mtu = 247
        # One notification in so many is dropped. 0 drops none, and 1 all.
        self.drops_one_in = 0
        self.dropped = 0
        self.connection: Connection | None = None
        self.pairings = 0
        self._agents: set[str] = set()
        self._notifications = 0

    async def plug_in(self, address: str = "F0:00:00:00:00:01") -> None:
        """An adapter that has no keys."""
        controller = Controller(address, link=self.link)
        self.host = Device(address=hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))
        identity = PairingConfig.AddressType.RANDOM
        self.host.pairing_config_factory = lambda _: PairingConfig(mitm=False, identity_address_type=identity)
        self.host.keystore = MemoryKeyStore()
        self.host.on("advertisement", self._hear)
        await self.host.power_on()
        properties = {"Address": address, "AddressType": "random", "Name": "test", "Alias": "test"}
        properties |= {"Modalias": "usb:v1D6Bp0246d0552", "Powered": True, "Discovering": False}
        properties |= {"Roles": ["central", "peripheral"]}
        methods = {"SetDiscoveryFilter": partial(asyncio.sleep, 0)}
        methods |= {
            "StartDiscovery": partial(self._discover, True),
            "StopDiscovery": partial(self._discover, False),
        }
        self.tree.objects.clear()
        self.tree.add("/org/bluez", Object("org.bluez.AgentManager1", {}, {"RegisterAgent": self._register}))
        self.tree.add(ADAPTER, Object("org.bluez.Adapter1", properties, methods))

    async def power(self, on: bool) -> None:
        self.tree.change(ADAPTER, Powered=on)
        if not on:
            await self.disconnect()

    async def disconnect(self) -> None:
        if self.connection:
            with contextlib.suppress(core.BaseBumbleError):
                await self.connection.disconnect()

    async def _discover(self, on: bool) -> None:
        await (self.host.start_scanning(active=False) if on else self.host.stop_scanning())
        self.tree.change(ADAPTER, Discovering=on)
        for known in self.tree.objects.values():
            known.properties.pop("RSSI", None)

    def _hear(self, heard: Advertisement) -> None:
        address = heard.address.to_string(False)
        path = f"{ADAPTER}/dev_{address.replace(':', '_')}"
        if path not in self.tree.objects:
            services = heard.data.get(Field.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
            services += heard.data.get(Field.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS) or []
            name = heard.data.get(Field.COMPLETE_LOCAL_NAME) or heard.data.get(Field.SHORTENED_LOCAL_NAME)
            properties = {"Address": address, "AddressType": "random", "Alias": name}
            properties |= {"Adapter": object_path(ADAPTER), "UUIDs": [full(uuid) for uuid in services]}
            properties |= dict.fromkeys(
                ["Paired", "Connected", "ServicesResolved", "Trusted", "Blocked", "LegacyPairing"], False
            )
            methods = {"Connect": partial(self._connect, path, heard.address), "Disconnect": self.disconnect}
            methods |= {"Pair": partial(self._pair, path)}
            self.tree.add(path, Object("org.bluez.Device1", properties, methods))
        self.tree.change(path, RSSI=heard.rssi)

    async def _connect(self, path: str, address: hci.Address) -> None:
        if self.connection:
            return
        try:
            self.connection = await self.host.connect(address, timeout=15)
        except core.BaseBumbleError as error:
            raise failure("le-connection-abort-by-local") from error
        self.connection.on("disconnection", lambda _: self._disconnected(path))
        self.tree.change(path, Connected=True)
        # As in BlueZ, the call returns before the services are known.
        self._resolving = asyncio.create_task(self._resolve(path, Peer(self.connection)))

    async def _register(self, _path: str, capability: str) -> None:
        if capability not in CAPABILITIES:
            raise DBusError("org.bluez.Error.InvalidArguments", "Invalid arguments in method call")
        self._agents.add(self.tree.sender.get())

    async def _pair(self, path: str) -> None:
        if self.tree.objects[path].properties["Paired"]:
            raise DBusError("org.bluez.Error.AlreadyExists", "Already Exists")
        refusal = DBusError("org.bluez.Error.AuthenticationFailed", "Authentication Failed")
        if not self.connection or self.tree.sender.get() not in self._agents:
            raise refusal
        try:
            await self.connection.pair()
        except (core.BaseBumbleError, asyncio.CancelledError) as error:
            raise refusal from error
        self.pairings += 1
        self.tree.change(path, Paired=True)

    def _disconnected(self, path: str) -> None:
        self.connection = None
        for child in [key for key in reversed(self.tree.objects) if key.startswith(f"{path}/")]:
            self.tree.remove(child)
        # Some systems say it twice.
        for _ in range(2):
            self.tree.change(path, Connected=False, ServicesResolved=False)

    async def _resolve(self, path: str, peer: Peer) -> None:
        mtu = Variant("q", await peer.request_mtu(self.mtu))
        for service in await peer.discover_services():
            service_path = f"{path}/service{service.handle:04x}"
            properties = {"UUID": full(service.uuid), "Primary": True, "Device": object_path(path)}
            self.tree.add(service_path, Object("org.bluez.GattService1", properties))
            for characteristic in await service.discover_characteristics():
                # BlueZ names it by its declaration, which comes before its value.
                own_path = f"{service_path}/char{characteristic.handle - 1:04x}"
                flags = [name for bit, name in FLAGS.items() if characteristic.properties & bit]
                properties = {"UUID": full(characteristic.uuid), "Flags": flags, "MTU": mtu}
                properties |= {"Service": object_path(service_path), "Value": b""}
                methods = {"WriteValue": partial(self._write, peer.connection, characteristic)}
                methods |= {"StartNotify": partial(self._subscribe, own_path, characteristic)}
                self.tree.add(own_path, Object("org.bluez.GattCharacteristic1", properties, methods))
        self.tree.change(path, ServicesResolved=True)

    async def _write(
        self, connection: Connection, to: CharacteristicProxy, value: bytes, options: dict[str, Any]
    ) -> None:
        if len(value) > self.mtu - 3:
            raise failure("Failed to initiate write")
        with_response = options["type"].value == "request"
        if not to.properties & (WRITE if with_response else WRITE_WITHOUT_RESPONSE):
            raise DBusError("org.bluez.Error.NotSupported", "Operation is not supported")
        write = partial(to.write_value, bytes(value), with_response)
        try:
            try:
                await write()
            except att.ATT_Error as refusal:
                has_key = await self.host.keystore.get(str(connection.peer_address))
                if refusal.error_code not in NOT_SECURE or not has_key:
                    raise
                await connection.encrypt()
                await write()
        except (core.BaseBumbleError, asyncio.CancelledError) as error:
            raise failure("Operation failed with ATT error: 0x0e") from error

    async def _subscribe(self, path: str, characteristic: CharacteristicProxy) -> None:
        def notify(value: bytes) -> None:
            self._notifications += 1
            if not self.drops_one_in or self._notifications % self.drops_one_in:
                self.tree.change(path, Value=bytes(value))
            else:
                self.dropped += 1

        # A program that was killed has left its subscription behind.
        characteristic.client.notification_subscribers.pop(characteristic.handle, None)
        await characteristic.subscribe(notify)
