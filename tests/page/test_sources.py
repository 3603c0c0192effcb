import csv
import json
import signal
import subprocess
from contextlib import ExitStack
from itertools import islice

import edfio
import numpy as np
import pytest
from cyton import inverting_cyton
from live import METRONOME, Sws, binary, log_header, of_type, simulate


def best_match(eeg_uv, source_uv):
    """Where in the source a stretch of EEG comes from, and its correlation there."""
    stretch = eeg_uv - eeg_uv.mean()
    start = int(np.argmax(np.correlate(np.diff(source_uv), np.diff(stretch))))
    return start, np.corrcoef(stretch, source_uv[start : start + len(stretch)])[0, 1]


@pytest.mark.parametrize("inverts", [True, False])
def test_a_cyton_is_recorded_the_right_way_up(run, waves, inverts):
    with ExitStack() as stack:
        if inverts:
            port = stack.enter_context(inverting_cyton(waves[1]))
        else:
            _, port = stack.enter_context(simulate(waves[0], "--cyton"))
        sws = stack.enter_context(run("--start", source=f"cyton:{port}"))
        sws.wait_for_night(3)
        recording, _ = sws.interrupt()
    night = edfio.read_bdf(recording)
    assert len(night.signals) == 8 and log_header(recording)["hardware_inverts"] is inverts
    assert best_match(night.signals[0].data[250:750], waves[1])[1] > 0.999


def test_a_headband_that_goes_quiet_is_silenced_found_again_and_not_recorded_twice(run, waves):
    with simulate(waves[0]) as (headband, port), run("--start", source=f"serial:{port}") as sws:
        sws.wait_for_night(2)
        headband.send_signal(signal.SIGSTOP)
        assert sws.wait_for(lambda status: status["problems"])["problems"][0]["kind"] == "link"
        assert sws.request("POST", "/pulse")[0] == 409
        headband.send_signal(signal.SIGCONT)
        back_s = sws.wait_for(lambda status: not status["problems"])["night"]["elapsed_s"]
        end = int(250 * sws.wait_for_night(max(back_s, 5) + 2)["night"]["elapsed_s"])
        recording, _ = sws.interrupt()
    night = edfio.read_bdf(recording)
    assert {"note: link failed", "note: link works again"} <= {note.text for note in night.annotations}
    (before, fit), (after, later_fit) = (
        best_match(night.signals[0].data[at:][:400], waves[1]) for at in (100, end - 400)
    )
    assert min(fit, later_fit) > 0.999 and after - before == end - 500


def test_the_headband_plays_the_pulses_and_says_when(tmp_path, waves):
    (tmp_path / "settings.toml").write_text(METRONOME)
    flags = ["--source", f"virtual:{waves[0]}", "--out", "nights", "--start", "--latency-ms", 400]
    with Sws(tmp_path, "run", *flags, "--device", "headband") as sws, sws.events() as socket:
        played = (pulse["time_s"] for pulse in of_type(socket, "pulse") if pulse["outcome"] == "played")
        reported_s = np.array(list(islice(played, 4)))
        sws.call("POST", "/alarm/test")
        sws.wait_for(lambda status: status["alarm"]["state"] == "ringing")
        recording, report = sws.interrupt()

    # The pulses are 129.25 samples apart, so one that is only put on the nearest sample fails too.
    with report.with_name("pulses.csv").open() as table:
        planned_s = np.array([float(row["time_s"]) for row in csv.DictReader(table)])
    logged_s = np.array(
        [note.onset for note in edfio.read_bdf(recording).annotations if note.text == "pulse"]
    )
    for times_s in [planned_s, logged_s]:
        assert np.abs(reported_s[:, None] - times_s).min(axis=1).max() < 0.0006


def test_a_study_night_goes_to_the_study_and_shows_no_arm(tmp_path, waves):
    subprocess.run([binary(), "study", "new", tmp_path / "study", "--participants", "2"], check=True)
    blind = ["--study", "study", "--participant", "P01", "--night", 1]
    with Sws(tmp_path, "run", "--source", waves[0], "--speed", 20, *blind) as sws:
        status = sws.wait_for_night(5)
        assert status["study"] == {"participant": "P01", "night": 1}
        assert sws.request("POST", "/pulse")[0] == 409
        sws.call("POST", "/night/stop")
        night = f"/nights/{status['night']['id']}"
        assert sws.request("GET", f"{night}/report")[0] == 409
        sws.call("PUT", f"{night}/diary", {"quality": 3})
        [recording] = sws.interrupt()
    assert recording.is_relative_to(tmp_path / "study") and b"P01" not in recording.read_bytes()
    assert json.loads((recording.parent / "diary.json").read_text())["answers"]["quality"] == 3
