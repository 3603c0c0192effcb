"""examples/own-source, built outside the workspace."""

import http.client
import json
import os
import re
import subprocess

import edfio
import numpy as np
from live import METRONOME, environment

SECONDS = 10


def test_it_runs_a_night_with_page_recording_and_report(tmp_path):
    page = 'nights = "nights"\n[page]\nlisten = "127.0.0.1:0"\n[loop]\nlatency_ms = 200\n'
    (tmp_path / "settings.toml").write_text(page + METRONOME)
    command = [os.environ["OWN_SOURCE"], str(SECONDS)]
    with subprocess.Popen(command, env=environment(tmp_path), stdout=subprocess.PIPE, text=True) as night:
        port = next(found[1] for line in night.stdout if (found := re.match(r"Page.*:(\d+)/", line)))
        connection = http.client.HTTPConnection("127.0.0.1", int(port))
        connection.request("GET", "/api/v1/status")
        status = json.load(connection.getresponse())
        connection.request("GET", "/")
        assert b"<title>slowwave</title>" in connection.getresponse().read()
        printed = night.stdout.read()
    assert night.returncode == 0
    assert (status["source"]["name"], status["sound"]["output"]) == ("my amplifier", "my stimulator")

    [path] = (tmp_path / "nights").glob("*.bdf")
    recording = edfio.read_bdf(path)
    [eeg] = recording.signals
    assert eeg.label == "Fpz" and np.all(eeg.data[: 250 * SECONDS].reshape(SECONDS, -1).std(axis=1) > 1)
    played = [note for note in recording.annotations if note.text == "pulse"]
    assert len(played) == len(re.findall(r"^pulse \d+ in", printed, re.MULTILINE)) >= 3
    assert (path.with_suffix("") / "report.html").exists()
