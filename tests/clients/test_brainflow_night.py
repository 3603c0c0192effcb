"""A whole night from Python: on BrainFlow's own drivers, and from a program of one's own."""

import json
import os
import select
import subprocess
import sys
import threading
import time
import tty
from unittest import mock

import edfio
import numpy as np
import pytest
import slowwave
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter
from live import METRONOME, PATIENCE_S, Sws, binary, environment, log_header, until
from slowwave._board import Converter, Layout
from source_faults import Device, SourceFaults

NIGHT = ["--start", "--mute", "--out", "nights"]
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
STREAM = {"type": "stream", "version": 1, "rate_hz": 250, "labels": ["Fpz"]}


def brainflow_night(folder, *flags):
    env = {"SWS": binary()}
    with mock.patch("live.binary", lambda: sys.executable):
        return Sws(folder, "-m", "slowwave.brainflow", *flags, *NIGHT, env=env)


def notes(recording, prefix):
    return [note for note in edfio.read_bdf(recording).annotations if note.text.startswith(prefix)]


class Cyton(Device):
    """A Cyton on a terminal, for BrainFlow's driver. It streams only when told to, also after an outage."""

    rate_hz, packet_samples, resolution_uv, label = 250, 5, UV_PER_COUNT, "Fp1"

    def __init__(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.is_on, self.is_streaming, self.is_over = True, False, False
        self.thread = threading.Thread(target=self.answer, daemon=True)
        self.thread.start()

    def answer(self):
        replies = {"v": b"OpenBCI V3 8-16 channel\n$$$", "d": b"updating channel settings to default$$$"}
        while not self.is_over:
            if select.select([self.master], [], [], 0.1)[0]:
                command = os.read(self.master, 1).decode()
                if self.is_on:
                    self.is_streaming = command == "b"
                    os.write(self.master, replies.get(command, b""))

    def start(self, folder):
        return brainflow_night(folder, "--board", "cyton", "--serial-port", os.ttyname(self.slave))

    def send(self, first_index, uv, taken_s):
        # Its reference is on SRB2, which turns the signal over.
        counts = [round(-value / UV_PER_COUNT).to_bytes(3, "big", signed=True) for value in uv]
        packets = [
            bytes([0xA0, n % 256]) + it + bytes(27) + b"\xc0" for n, it in enumerate(counts, first_index)
        ]
        if self.is_streaming:
            os.write(self.master, b"".join(packets))

    def send_garbage(self):
        os.write(self.master, b"Low battery$$$\xa0" + bytes(range(32)))

    def disconnect(self):
        self.is_on = self.is_streaming = False

    def reconnect(self):
        self.is_on = True


class TestCytonThroughBrainFlow(SourceFaults):
    @pytest.fixture(scope="class")
    @classmethod
    def device(cls):
        cyton = Cyton()
        yield cyton
        cyton.is_over = True
        cyton.thread.join()
        os.close(cyton.master)
        os.close(cyton.slave)


def test_the_synthetic_board_gives_a_night_with_its_page_latency_and_report(tmp_path):
    (tmp_path / "settings.toml").write_text(METRONOME)
    with brainflow_night(tmp_path, "--board", "synthetic", "--channel", "Cz", "--delay-ms", 60) as sws:
        status = sws.wait_for(lambda status: status["night"] and status["source"]["battery_percent"])
        assert 0 < status["source"]["battery_percent"] <= 100
        sws.wait_for(lambda status: status["night"]["latency_ms"] >= 60)
        recording, report = sws.interrupt()
    assert [it.label for it in edfio.read_bdf(recording).signals][:3] == ["Fz", "C3", "Cz"]
    assert log_header(recording)["channel"] == "Cz" and report.with_name("stimuli.csv").exists()


def test_the_doctor_checks_a_board_and_the_derivation_asked_for(tmp_path):
    (tmp_path / "settings.toml").write_text("[sound]\nmute = true")
    flags = ["--board", "synthetic", "--doctor", "--channel", "Fz-Cz"]
    command = [sys.executable, "-m", "slowwave.brainflow", *flags]
    env = environment(tmp_path) | {"SWS": binary()}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=PATIENCE_S)
    assert "16 ch at 250 Hz" in done.stdout and "the loop follows Fz-Cz" in done.stdout, done.stderr


def test_the_playback_board_gives_the_files_samples_with_its_one_lost_sample(tmp_path):
    rows = BoardShim.get_board_descr(BoardIds.SYNTHETIC_BOARD)
    data, index = np.zeros((rows["num_rows"], 750)), np.arange(750)
    data[rows["package_num_channel"]], data[rows["timestamp_channel"]] = index % 256, 1.7e9 + index / 250
    data[rows["eeg_channels"]] = index
    DataFilter.write_file(np.ascontiguousarray(np.delete(data, 600, axis=1)), str(tmp_path / "file.csv"), "w")
    flags = ["--board", "playback-file", "--master-board", "synthetic", "--file", "file.csv"]
    with brainflow_night(tmp_path, *flags) as sws:
        [recording] = [path for path in sws.finish() if path.suffix == ".bdf"]
    stored = np.round(slowwave.read(recording).eeg().samples_uv)
    assert list(stored[np.isfinite(stored)]) == [*range(600), *range(601, 750)]
    assert np.isnan(stored[list(stored).index(599) + 1])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--board cyton --serial-port nowhere", "cannot open the board cyton"),
        ("--board playback-file", "--master-board"),
        ("--board emotibit", "no EEG"),
        ("--board synthetic --channel T9 --mute --out nights --listen 127.0.0.1:0", '"Fz", "C3"'),
    ],
)
def test_a_night_that_cannot_run_says_why(tmp_path, flags, cause):
    command = [sys.executable, "-m", "slowwave.brainflow", *flags.split()]
    env = environment(tmp_path, {"SWS": binary()})
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 1 and cause in done.stderr and "Traceback" not in done.stderr, done.stderr


def test_every_board_with_eeg_at_100_hz_or_more_has_labels_and_a_rate_that_a_night_takes():
    described = [BoardShim.get_board_descr(board) for board in BoardIds if board != BoardIds.NO_BOARD]
    layouts = [Layout.of(it) for it in described if it.get("eeg_channels") and it["sampling_rate"] >= 100]
    assert len(layouts) > 40
    for layout in layouts:
        assert 100 <= layout.rate_hz <= 2000 and layout.rate_hz % 1 == 0, layout.name
        assert len(set(layout.labels)) == len(layout.eeg_rows) and max(map(len, layout.labels)) <= 16


@pytest.mark.parametrize("chunk", [1, 7, 1000])
def test_a_daisys_counter_shows_a_loss_but_not_a_restart_and_a_fast_board_is_averaged(chunk):
    def converted(layout, data):
        converter = Converter(layout)
        return np.hstack(
            [converter.push(data[:, at : at + chunk])[0][0] for at in range(0, data.shape[1], chunk)]
        )

    index = np.arange(300.0)
    counter = np.where(index < 200, 2 * index, 2 * (index - 200)) % 256
    data = np.delete(np.array([counter, index, index / 125]), [127, 128], axis=1)
    daisy = Layout("CytonDaisy", 125, ["Fp1"], [1], 2, 0, None)
    np.testing.assert_array_equal(converted(daisy, data), np.where(np.isin(index, [127, 128]), np.nan, index))
    fast = Layout("Fast", 4096, ["Fp1"], [0], 1, None, None)
    np.testing.assert_array_equal(converted(fast, np.array([index, index / 4096])), index[::4] + 1.5)


def test_a_program_feeds_a_night_and_hears_of_its_mistakes(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", environment(tmp_path, {"SWS": binary()}))
    flags = ["--start", "--mute", "--out", tmp_path, "--listen", "127.0.0.1:0", "--settings", os.devnull]
    eeg_uv = np.outer([1, -1], np.arange(500.0))
    eeg_uv[0, 100:110] = np.nan
    with slowwave.LiveNight(250, ["F3", "F4"], flags) as night:
        with pytest.raises(ValueError, match="row for each of 2"):
            night.push(eeg_uv.T)
        night.push(eeg_uv)
        night.mark("Lights off")
    [recording] = tmp_path.glob("*.bdf")
    np.testing.assert_allclose(slowwave.read(recording).eeg("F3").samples_uv[:500], eeg_uv[0], atol=0.02)
    assert notes(recording, "marker: Lights off") and not night.is_running
    with pytest.raises(RuntimeError, match="status"), slowwave.LiveNight(250, ["F3", "F3"], flags):
        pass


@pytest.mark.parametrize("alarm", ["off", "06:30"])
def test_bad_lines_are_passed_over_and_a_feeder_that_dies_ends_the_night_unless_the_alarm_is_set(
    tmp_path, alarm
):
    samples = {"type": "samples", "uv": [[1.5]] * 250, "unix_s": list(time.time() - 1 + np.arange(250) / 250)}
    lines = [json.dumps(STREAM), "\x00 not JSON", '{"type":"samples","uv":[[1,2]]}', json.dumps(samples)]
    (tmp_path / "feed").write_text("\n".join(lines))
    command = [binary(), "run", "--source", "stdin", *NIGHT, "--listen", "127.0.0.1:0", "--alarm", alarm]
    said = tmp_path / "said"
    with (tmp_path / "feed").open() as feed, said.open("w") as log:
        sws = subprocess.Popen(command, cwd=tmp_path, env=environment(tmp_path), stdin=feed, stderr=log)
    try:
        until(lambda: "without an `end` line" in said.read_text(), "the end of the feed")
        if alarm != "off":
            sws.terminate()
        assert sws.wait(PATIENCE_S) == (alarm == "off")
    finally:
        sws.kill()
    [recording] = tmp_path.glob("nights/*.bdf")
    assert said.read_text().count("passed over") == 1 and notes(recording, "sws end")[0].onset == 1
