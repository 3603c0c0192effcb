import asyncio
import os
import socket
import subprocess
import threading
from contextlib import ExitStack

import pytest
from bluez import BlueZ
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport.tcp_server import open_tcp_server_transport_with_socket
from bus import Tree
from dbus_fast.aio import MessageBus
from live import PATIENCE_S, binary

BUS = """<busconfig>
  <listen>unix:path={socket}</listen>
  <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>"""


class Room:
    """A private bus, a virtual radio, and the processes on them."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.link = folder, stack, LocalLink()
        (folder / "bus.xml").write_text(BUS.format(socket=folder / "bus"))
        (folder / "settings.toml").write_text("nights = 'nights'\n[sound]\nmute = true\n")
        self.loop = asyncio.new_event_loop()
        thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(self.loop.call_soon_threadsafe, self.loop.stop)
        address = self.start("dbus-daemon", f"--config-file={folder / 'bus.xml'}", "--print-address")
        self.env = {
            "DBUS_SYSTEM_BUS_ADDRESS": address,
            "XDG_RUNTIME_DIR": str(folder),
            "SWS_CONFIG_DIR": str(folder),
        }

    def start(self, *command):
        """Starts a process, and gives its first line."""
        process = self.stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.stack.callback(process.kill)
        return process.stdout.readline().strip()

    def do(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(PATIENCE_S)

    def start_bluez(self):
        async def start():
            bus = await MessageBus(self.env["DBUS_SYSTEM_BUS_ADDRESS"]).connect()
            await bus.request_name("org.bluez")
            return BlueZ(Tree(bus), self.link)

        return self.do(start())

    def add_headband(self, *arguments):
        """The firmware on the radio. Gives its serial port."""
        listener = socket.create_server(("127.0.0.1", 0))

        async def serve():
            transport = await open_tcp_server_transport_with_socket(listener)
            Controller("headband", host_source=transport.source, host_sink=transport.sink, link=self.link)

        self.do(serve())
        return self.start(binary(), "simulate", *arguments, "--hci", f"127.0.0.1:{listener.getsockname()[1]}")

    def add_muse(self, muse):
        self.do(muse.join(self.link))
        return muse

    def sws(self, *arguments, succeeds=True):
        command, env = [binary(), *arguments], os.environ | self.env
        done = subprocess.run(
            command, cwd=self.folder, env=env, capture_output=True, text=True, timeout=3 * PATIENCE_S
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done


@pytest.fixture
def room(tmp_path_factory):
    with ExitStack() as stack:
        # A socket's path must be short.
        yield Room(tmp_path_factory.mktemp("room"), stack)


@pytest.fixture
def bluez(room):
    bluez = room.start_bluez()
    room.do(bluez.plug_in())
    return bluez
