"""A tree of D-Bus objects whose properties come and go, as BlueZ's do."""

import asyncio
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from dbus_fast import DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

PROPERTIES = "org.freedesktop.DBus.Properties"
MANAGER = "org.freedesktop.DBus.ObjectManager"
SIGNATURES = {str: "s", bool: "b", int: "n", list: "as", bytes: "ay"}


def object_path(path: str) -> Variant:
    return Variant("o", path)


def variants(values: dict[str, Any]) -> dict[str, Variant]:
    return {
        name: value if isinstance(value, Variant) else Variant(SIGNATURES[type(value)], value)
        for name, value in values.items()
    }


@dataclass
class Object:
    interface: str
    properties: dict[str, Any]
    methods: dict[str, Callable[..., Awaitable[None]]] = field(default_factory=dict)


class Tree:
    def __init__(self, bus: MessageBus) -> None:
        self.objects: dict[str, Object] = {}
        # While this is set, calls are never answered.
        self.hangs = False
        # Who made the call that is being answered.
        self.sender: ContextVar[str] = ContextVar("sender")
        self._bus = bus
        self._calls: set[asyncio.Task[None]] = set()
        bus.add_message_handler(self._receive)

    def add(self, path: str, new: Object) -> None:
        self.objects[path] = new
        body = [path, {new.interface: variants(new.properties)}]
        self._bus.send(Message.new_signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", body))

    def remove(self, path: str) -> None:
        body = [path, [self.objects.pop(path).interface]]
        self._bus.send(Message.new_signal("/", MANAGER, "InterfacesRemoved", "oas", body))

    def change(self, path: str, **values: Any) -> None:
        changed = self.objects[path]
        changed.properties.update(values)
        body = [changed.interface, variants(values), []]
        self._bus.send(Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body))

    def _receive(self, message: Message) -> bool:
        if message.message_type != MessageType.METHOD_CALL:
            return False
        if not self.hangs:
            call = asyncio.create_task(self._answer(message))
            self._calls.add(call)
            call.add_done_callback(self._calls.discard)
        return True

    async def _answer(self, call: Message) -> None:
        self.sender.set(call.sender)
        try:
            reply = Message.new_method_return(call, *await self._run(call.path, call.member, call.body))
        except DBusError as error:
            reply = Message.new_error(call, error.type, error.text)
        self._bus.send(reply)

    async def _run(self, path: str, member: str, arguments: list[Any]) -> tuple[str, list[Any]]:
        if member == "GetManagedObjects":
            tree = {path: {it.interface: variants(it.properties)} for path, it in self.objects.items()}
            return "a{oa{sa{sv}}}", [tree]
        if not (target := self.objects.get(path)):
            raise DBusError("org.freedesktop.DBus.Error.UnknownObject", f"{path} doesn't exist")
        match member:
            case "Introspect":
                children = [name for it, _, name in (p.rpartition("/") for p in self.objects) if it == path]
                nodes = "".join(f'<node name="{name}"/>' for name in children)
                return "s", [f'<node><interface name="{target.interface}"/>{nodes}</node>']
            case "GetAll":
                return "a{sv}", [variants(target.properties)]
            case "Get":
                return "v", [variants(target.properties)[arguments[1]]]
            case "Set":
                self.change(path, **{arguments[1]: arguments[2].value})
            case _:
                await target.methods[member](*arguments)
        return "", []
