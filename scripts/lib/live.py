"""Starts `sws` and a sound server of its own, for the tests and benchmarks of a live night."""

from __future__ import annotations

import http.client
import json
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar, cast
from urllib.parse import urlsplit

import edfio
import numpy as np
from numpy.typing import NDArray
from websockets.sync.client import ClientConnection, connect

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[2]
PATIENCE_S = 90.0
SINK_RATE_HZ = 48_000
ALWAYS_OPEN = "[loop.gate]\nepochs = 0\n"
# Settings for two pulses a second, whatever the waves, so that nothing waits long for one.
METRONOME = ALWAYS_OPEN + (
    "[loop.protocol]\nopen_loop = true\nrest_s = 0.517\n"
    "[loop.limits]\npulses_per_minute = 120\nfade_pulses = 1\n"
)


def binary() -> str:
    return os.environ.get("SWS", str(ROOT / "target/debug/sws"))


def environment(folder: Path, extra: dict[str, str] | None = None) -> dict[str, str]:
    """Keeps `sws` from the developer's own settings and speakers."""
    (folder / ".asoundrc").write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
    own = {"SWS_CONFIG_DIR": str(folder), "HOME": str(folder), "PULSE_SERVER": f"unix:{folder}/native"}
    return {**os.environ, **own, **(extra or {})}


def use_release_build() -> None:
    """Builds and picks the optimised `sws`, unless the variable SWS names another."""
    if "SWS" not in os.environ:
        subprocess.run(["cargo", "build", "--quiet", "--release", "-p", "sws-host"], cwd=ROOT, check=True)
        os.environ["SWS"] = str(ROOT / "target/release/sws")


def until(probe: Callable[[], T | None], what: str) -> T:
    """The first true value of `probe`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return found


def write_slow_waves(path: Path, seconds: int) -> NDArray[np.float64]:
    """Writes an EDF of large, regular slow waves at 250 Hz, and returns its microvolts."""
    time_s = np.arange(250 * seconds) / 250
    phase = 2 * np.pi * 0.8 * time_s + 0.5 * np.sin(0.4 * time_s)
    noise = np.convolve(np.random.default_rng(1).normal(0, 1, len(time_s)), np.hanning(15), "same")
    eeg_uv = 80 * np.sin(phase) + 15 * np.sin(2 * phase) + 3 * noise
    channel = edfio.EdfSignal(eeg_uv, 250, label="EEG Fpz", physical_dimension="uV")
    edfio.Edf([channel]).write(path)
    return np.asarray(channel.data, dtype=np.float64)


def log_header(recording: Path) -> Any:
    """The JSON that opens a night's log."""
    read = edfio.read_bdf if recording.suffix == ".bdf" else edfio.read_edf
    texts = sorted(note.text for note in read(recording).annotations if note.text.startswith("sws log "))
    return json.loads("".join(text.split(" ", 4)[4] for text in texts))


class Sws:
    """A running `sws` with its page on a free loopback port, and its settings in `folder`."""

    def __init__(self, folder: Path, *arguments: object, env: dict[str, str] | None = None) -> None:
        self.folder = folder
        self._log = folder / f"stderr-{time.monotonic_ns()}.txt"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [binary(), *map(str, arguments), "--listen", "127.0.0.1:0"],
                cwd=folder,
                env=environment(folder, env),
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                # Python ignores SIGXFSZ. Passing that on lets a limit on file size act as a full disk.
                restore_signals=False,
            )
        self.url = ""

    def __enter__(self) -> Sws:
        try:
            self.url = self.wait_for_line("Page: ").removeprefix("Page: ")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()

    @property
    def address(self) -> str:
        return urlsplit(self.url).netloc

    def said(self) -> str:
        return self._log.read_text()

    def wait_for_line(self, words: str) -> str:
        def probe() -> str | None:
            ended = self.process.poll() is not None
            line = next((line for line in self.said().split("\n")[:-1] if words in line), None)
            if ended and not line:
                raise RuntimeError(f"sws ended without saying {words!r}:\n{self.said()}")
            return line

        return until(probe, repr(words))

    def request(self, method: str, path: str, body: object = None, **headers: str) -> tuple[int, Any]:
        """The status code and the answer, parsed if it is JSON."""
        connection = http.client.HTTPConnection(self.address, timeout=PATIENCE_S)
        try:
            connection.request(method, f"/api/v1{path}", None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        is_json = response.getheader("Content-Type") == "application/json"
        return response.status, json.loads(text) if is_json else text

    def call(self, method: str, path: str, body: object = None) -> Any:
        code, answer = self.request(method, path, body)
        if code != 200:
            raise RuntimeError(f"{method} {path}: {code} {answer}")
        return answer

    def wait_for(self, condition: Callable[[Any], object]) -> Any:
        """The first status that meets `condition`."""
        return until(
            lambda: (status := self.call("GET", "/status")) and condition(status) and status, "a status"
        )

    def wait_for_night(self, elapsed_s: float) -> Any:
        return self.wait_for(lambda status: status["night"] and status["night"]["elapsed_s"] >= elapsed_s)

    def events(self, query: str = "") -> ClientConnection:
        return connect(f"ws://{self.address}/api/v1/events{query}", proxy=None, open_timeout=PATIENCE_S)

    def interrupt(self) -> list[Path]:
        """Ends it as Ctrl-C does, and returns the files that it names."""
        self.process.send_signal(signal.SIGINT)
        return self.finish()

    def finish(self, timeout_s: float = PATIENCE_S) -> list[Path]:
        output, _ = self.process.communicate(timeout=timeout_s)
        if self.process.returncode != 0:
            raise RuntimeError(f"sws failed:\n{self.said()}")
        return [self.folder / line for line in output.splitlines()]


@contextmanager
def simulate(*arguments: object) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """A virtual headband in a process of its own, and its port."""
    command = [binary(), "simulate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as headband:
        try:
            yield headband, cast(IO[str], headband.stdout).readline().strip()
        finally:
            headband.kill()


def of_type(socket: ClientConnection, wanted: str) -> Iterator[Any]:
    """The events of one type, as they come."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        event = json.loads(socket.recv(max(0, deadline - time.monotonic())))
        if event["type"] == wanted:
            yield event
            deadline = time.monotonic() + PATIENCE_S


class NullSink:
    """A private PulseAudio whose only output goes nowhere. `folder` must have a short path."""

    def __init__(self, folder: Path) -> None:
        self._socket = folder / "native"
        self.env = environment(folder, {"XDG_RUNTIME_DIR": str(folder)})

    def __enter__(self) -> NullSink:
        modules = [
            f"module-null-sink sink_name=bed rate={SINK_RATE_HZ} format=float32le norewinds=1",
            f"module-native-protocol-unix socket={self._socket} auth-anonymous=1",
        ]
        flags = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        self._server = subprocess.Popen(
            ["pulseaudio", *flags, *(f"--load={module}" for module in modules)],
            env=self.env,
            stderr=subprocess.DEVNULL,
        )
        until(self._socket.exists, "PulseAudio")
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def unplug(self) -> None:
        self._server.terminate()
        self._server.wait()

    @contextmanager
    def record(self) -> Iterator[Tape]:
        command = (
            f"parec -d bed.monitor --format=float32le --rate {SINK_RATE_HZ} --channels 1 --latency-msec 5"
        )
        with subprocess.Popen(command.split(), env=self.env, stdout=subprocess.PIPE) as parec:
            tape = Tape()
            reader = threading.Thread(target=tape.fill, args=(cast(IO[bytes], parec.stdout),))
            reader.start()
            try:
                until(lambda: tape.chunks, "the sink's recording")
                yield tape
            finally:
                parec.terminate()
                reader.join()


class Tape:
    """What a null sink played, and when."""

    def __init__(self) -> None:
        self.chunks: list[tuple[float, bytes]] = []

    def fill(self, pipe: IO[bytes]) -> None:
        while chunk := os.read(pipe.fileno(), 1 << 16):
            self.chunks.append((time.time(), chunk))

    def samples(self) -> NDArray[np.float32]:
        data = b"".join(chunk for _, chunk in self.chunks[:])
        return np.frombuffer(data, np.float32, len(data) // 4)

    def sounds(self, floor: float = 0.0) -> list[tuple[int, int]]:
        """The first and the last frame of each sound."""
        loud = np.flatnonzero(np.abs(self.samples()) > floor)
        runs = np.split(loud, np.flatnonzero(np.diff(loud) > SINK_RATE_HZ // 50) + 1)
        return [(int(run[0]), int(run[-1])) for run in runs if len(run)]

    def unix_s(self, frame: int) -> float:
        """When a frame was played. A chunk is handed over as it starts to play, or later if we were slow."""
        starts = np.cumsum([0] + [len(chunk) for _, chunk in self.chunks[:-1]]) / 4
        arrivals_s = np.array([arrival_s for arrival_s, _ in self.chunks])
        near = np.abs(starts - frame) < SINK_RATE_HZ
        return float(np.percentile((arrivals_s + (frame - starts) / SINK_RATE_HZ)[near], 20))
