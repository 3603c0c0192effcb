import re
import subprocess

import numpy as np
import pytest
from live import ROOT, binary, environment, of_type
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

TOKEN = "a-token-for-the-test"


def test_another_program_follows_and_drives_a_night(run, waves):
    with run("--speed", 5) as sws, sws.events("?samples=true") as socket:
        block = next(of_type(socket, "samples"))
        first = round(block["time_s"] * block["rate_hz"])
        np.testing.assert_allclose(block["uv"], waves[1][first : first + len(block["uv"])], atol=1e-3)
        pulse = next(event for event in of_type(socket, "pulse") if event["outcome"] == "muted")
        assert pulse["timing"]["planned_s"] >= pulse["timing"]["sampled_s"]

        assert sws.call("PUT", "/volume", {"level_db": -30})["sound"]["level_db"] == -30
        assert sws.call("POST", "/night/pause")["state"] == "paused"
        assert sws.request("POST", "/pulse") == (409, {"error": "the sound is paused"})
        assert sws.call("POST", "/night/resume")["state"] == "recording"
        sws.call("POST", "/marker", {"text": "Lights off"})
        assert next(of_type(socket, "marker"))["text"] == "Lights off"

        assert sws.call("POST", "/night/stop")["state"] == "ready"
        [night] = sws.call("GET", "/nights")
        assert night["finished"] and night["pulses"] >= 1
        assert "<html" in sws.call("GET", f"/nights/{night['id']}/report")

        diary = f"/nights/{night['id']}/diary"
        sws.call("PUT", diary, {"quality": 4})
        assert sws.request("PUT", diary, [])[0] == 400 and sws.call("GET", diary)["quality"] == 4


def test_bad_requests_are_refused_with_the_reason(run):
    with run() as sws:
        sws.wait_for_night(0)
        for method, path, body, code, words in [
            ("PUT", "/volume", {"level_db": 0}, 400, "level_db must be from"),
            ("PUT", "/volume", {"level": -20}, 400, "`level`"),
            ("POST", "/marker", {"text": "x" * 20_000}, 400, "16384 bytes"),
            ("PUT", "/alarm", {"enabled": True, "from": "25:00"}, 400, ""),
            ("PUT", "/alarm", [], 400, "must be an object"),
            ("POST", "/night/start", None, 409, "already"),
            ("GET", "/nights/..%2Fnights/diary", None, 404, "no such night"),
            ("GET", "/nothing", None, 404, "nothing at this address"),
            ("GET", "/pulse", None, 405, "method"),
        ]:
            status, answer = sws.request(method, path, body)
            assert status == code and words in answer["error"], path


def test_other_sites_and_strangers_are_refused(run):
    with run() as sws:
        assert sws.request("POST", "/night/stop", Origin="https://other.example")[0] == 403
        assert sws.request("GET", "/status", Host="other.example")[0] == 403
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://{sws.address}/api/v1/events", origin="https://other.example", proxy=None)
    with run(settings=f'[page]\ntoken = "{TOKEN}"\n') as sws:
        assert sws.url.endswith(f"#token={TOKEN}")
        assert sws.request("GET", "/status")[0] == 401
        assert sws.request("GET", "/status", Authorization=f"Bearer {TOKEN}")[0] == 200
        with pytest.raises(InvalidStatus, match="401"):
            sws.events()


def test_every_route_is_in_the_manual():
    routes = re.findall(r'\.route\("([^"]+)"', (ROOT / "sws-live/src/server/api.rs").read_text())
    documented = re.findall(r"`(?:GET|POST|PUT) (/[^`]+)`", (ROOT / "docs/api.md").read_text())
    assert set(routes) == set(documented)


def sws(folder, *arguments):
    return subprocess.run(
        [binary(), *map(str, arguments)], env=environment(folder), capture_output=True, text=True
    )


def test_a_wrong_key_in_the_settings_is_named(tmp_path, waves):
    template = sws(tmp_path, "settings").stdout
    (tmp_path / "settings.toml").write_text(template.replace("#keep_alive", "keepalive"))
    refusal = sws(tmp_path, "run", "--source", waves[0], "--out", tmp_path, "--mute")
    assert refusal.returncode == 1 and "`keepalive`" in refusal.stderr and "settings.toml" in refusal.stderr


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish", "powershell"])
def test_completions_know_the_flags(tmp_path, shell):
    assert "keep-alive" in sws(tmp_path, "completions", shell).stdout
