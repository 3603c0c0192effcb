"""A virtual ZMax behind its maker's server, as its open clients describe the two. It listens on loopback."""

import contextlib
import socket
import threading

import numpy as np
from numpy.typing import NDArray

RATE_HZ = 256
RESOLUTION_UV = 3952 / 65536


class ZmaxServer:
    """Serves the client that last said HELLO. One that says anything else gets no samples."""

    def __init__(self) -> None:
        self.battery_v = 3.9
        self._port = 0
        self._client: socket.socket | None = None
        self.open()

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self._port}"

    def open(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", self._port))
        self._port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, args=(self._listener,), daemon=True).start()

    def close(self) -> None:
        for own in filter(None, [self._listener, self._client]):
            with contextlib.suppress(OSError):
                own.shutdown(socket.SHUT_RDWR)
            own.close()

    def _accept(self, listener: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, _ = listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if client.recv(6, socket.MSG_WAITALL) == b"HELLO\n":
                    client.sendall(b"DEBUG a client has connected.\r\n_DONGLE_INSERTED\r\n")
                    self._client = client

    def write(self, data: bytes) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._client.sendall(data)

    def send(self, uv: NDArray[np.float64]) -> None:
        """Sends rows of F7 and F8."""
        counts = np.clip(np.round(uv / RESOLUTION_UV) + 32768, 0, 65535)
        packets = np.zeros((len(uv), 40), np.uint8)
        packets[:, 0] = 6
        packets[:, 1:5] = counts[:, ::-1].astype(">u2", order="C").view(np.uint8)
        packets[:, 23:25] = divmod(round(self.battery_v * 1024 / 6.6), 256)
        self.write("".join(f"D.{bytes(packet).hex('-').upper()}\r\n" for packet in packets).encode())
