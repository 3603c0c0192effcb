"""The REST routes and WebSocket events, as a client sees them in one night on the virtual headband."""

import json
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from live import METRONOME, PATIENCE_S, Sws, write_slow_waves
from websockets.sync.client import ClientConnection

ALARM = {"enabled": False, "from": "06:30", "until": "07:00", "trigger": "light-sleep", "volume": 0.5}
DIARY = {"quality": 4, "rested": 3, "latency_min": 9, "awakenings": 1, "heard_sounds": False, "notes": "None"}
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}
# This depends on how busy the computer is.
UNSTEADY = ".problems[]"


def _fields(value: Any, path: str = "") -> Iterator[str]:
    """The path and type of everything in an answer that is not null."""
    if value is not None:
        yield f"{path or '.'}: {JSON_TYPES[type(value)]}"
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _fields(part, f"{path}.{name}")
    if isinstance(value, list):
        for part in value:
            yield from _fields(part, f"{path}[]")


class _Client:
    """Notes what each route and each type of event is seen to give."""

    def __init__(self, sws: Sws, socket: ClientConnection) -> None:
        self.sws, self.socket = sws, socket
        self.seen: dict[str, set[str]] = defaultdict(set)

    def ask(self, method: str, route: str, body: object = None, night: str = "") -> Any:
        code, answer = self.sws.request(method, route.format(id=night), body)
        fields = set(_fields(answer))
        if ".state: string" in fields and route != "/status":
            # The status is described once, by its own route.
            fields = {"the status"}
        self.seen[f"{method} {route}"] |= {f"code {code}", *fields}
        return answer

    def wait_for_events(self, *types: str) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while missing := [kind for kind in types if f"event {kind}" not in self.seen]:
            try:
                event = json.loads(self.socket.recv(max(0, deadline - time.monotonic())))
            except TimeoutError:
                raise TimeoutError(f"no event of these types came: {missing}") from None
            # A withheld pulse has no timing to describe.
            if event["type"] in types and event.get("outcome") != "withheld":
                self.seen[f"event {event['type']}"] |= set(_fields(event))


def _spend_a_night(client: _Client) -> None:
    sws, ask = client.sws, client.ask
    sws.wait_for(lambda status: status["state"] == "ready")
    ask("POST", "/electrodes/check")
    sws.wait_for(lambda status: not status["source"]["checking"])
    ask("PUT", "/alarm", ALARM)
    for route in ["/alarm/snooze", "/alarm/dismiss", "/alarm/test", "/sound/reopen", "/night/start"]:
        ask("POST", route)
    client.wait_for_events("status", "samples", "trace", "epoch", "evoked")
    ask("GET", "/status")
    ask("GET", "/history")
    ask("PUT", "/volume", {"level_db": -30})
    ask("POST", "/marker", {"text": "Lights off"})
    client.wait_for_events("marker", "pulse")
    for route in ["/night/pause", "/pulse", "/night/resume", "/night/stop"]:
        ask("POST", route)
    night = ask("GET", "/nights")[0]["id"]
    ask("PUT", "/nights/{id}/diary", DIARY, night)
    ask("GET", "/nights/{id}/diary", night=night)
    ask("GET", "/nights/{id}/report", night=night)
    ask("GET", "/nights")
    client.wait_for_events("nights")


def describe() -> dict[str, list[str]]:
    """The status codes and fields of each route, and the fields of each type of event."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_slow_waves(folder / "waves.edf", 600)
        (folder / "settings.toml").write_text(METRONOME)
        flags = ["--source", "virtual:waves.edf", "--speed", 8, "--out", "nights", "--mute"]
        with Sws(folder, "run", *flags) as sws, sws.events("?samples=true") as socket:
            client = _Client(sws, socket)
            _spend_a_night(client)
    return {
        name: sorted(fact for fact in facts if UNSTEADY not in fact) for name, facts in client.seen.items()
    }


def breaks(released: dict[str, list[str]], current: dict[str, list[str]]) -> list[str]:
    return [
        f"{name} no longer gives {fact}"
        for name, facts in released.items()
        for fact in facts
        if fact not in current.get(name, [])
    ]
