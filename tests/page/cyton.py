"""A Cyton as OpenBCI wires it, on a pseudo-terminal. Its reference is on SRB2, so it measures upside down."""

import os
import select
import threading
import time
import tty
from contextlib import contextmanager

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
REPLIES = {
    "v": "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n",
    "d": "updating channel settings to default",
    "D": "060110",
    "<": "Time stamp ON",
}


def packet(number, electrode_uv):
    channel = round(-electrode_uv / UV_PER_COUNT).to_bytes(3, "big", signed=True)
    return bytes([0xA0, number % 256]) + 8 * channel + bytes(6) + b"\xc0"


def serve(board, eeg_uv, done):
    began_s, sent = None, 0
    while not done.is_set():
        for command in os.read(board, 64).decode() if select.select([board], [], [], 0.01)[0] else "":
            if command in "bsv":
                began_s, sent = time.monotonic() if command == "b" else None, 0
            if command in REPLIES and began_s is None:
                os.write(board, f"{REPLIES[command]}$$$".encode())
        while began_s is not None and sent < 250 * (time.monotonic() - began_s):
            os.write(board, packet(sent, eeg_uv[sent]))
            sent += 1


@contextmanager
def inverting_cyton(eeg_uv):
    """Gives the port of a board with this signal on every electrode."""
    board, port = os.openpty()
    tty.setraw(port)
    done = threading.Event()
    thread = threading.Thread(target=serve, args=(board, eeg_uv, done), daemon=True)
    thread.start()
    try:
        yield os.ttyname(port)
    finally:
        done.set()
        thread.join(5)
        os.close(port)
        os.close(board)
