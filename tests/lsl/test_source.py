"""`sws run --source lsl:NAME` on streams from pylsl."""

import time

import numpy as np
import pylsl
import pytest
from live import PATIENCE_S, log_header
from lsl_peers import Amplifier, open_outlet
from source_faults import PACE, Device, SourceFaults
from support import TWO, command, night, noise, read, refusal, together


class Sender(Device):
    rate_hz, packet_samples, resolution_uv, label = 250, 5, 0.0, "F3"

    def start(self, folder):
        self.reconnect()
        return night(folder, "Faulty")

    def send(self, first_index, uv, taken_s):
        first_s = taken_s + self.offset_s
        stamps_s = first_s + np.arange(len(uv)) / (self.rate_hz * PACE)
        chunk = np.column_stack([uv, 0 * uv])
        if self.spoilt:
            chunk, stamps_s, self.spoilt = chunk * [np.nan, np.nan], stamps_s + 1e6, False
        self.outlet.push_chunk(chunk.tolist(), stamps_s.tolist())

    def send_garbage(self):
        self.spoilt = True

    def disconnect(self):
        self.outlet = None

    def reconnect(self):
        self.outlet, self.spoilt = open_outlet("Faulty", TWO, self.rate_hz), False
        readings = [(time.monotonic(), pylsl.local_clock(), time.monotonic()) for _ in range(5)]
        before_s, lsl_s, _ = min(readings, key=lambda reading: reading[2] - reading[0])
        self.offset_s = lsl_s - before_s


class TestFaults(SourceFaults):
    @pytest.fixture(scope="class")
    @classmethod
    def device(cls):
        sender = Sender()
        yield sender
        sender.disconnect()


def test_every_numeric_type_chunk_size_rate_and_unit_is_recorded_whole(tmp_path):
    def record(case):
        kind, count, rate_hz, chunk, unit, flags, uv_per_unit = case
        channels = [(f"E{number}", unit, "EEG") for number in range(count)]
        values = noise(count).astype(kind.replace("double", "float"))
        with (
            Amplifier(open_outlet(kind, channels, rate_hz, kind), values, chunk),
            night(tmp_path / kind, kind, "--hours", 2 / 3600, *flags) as sws,
        ):
            bdf, onsets_s = read(sws.finish()[0])
        factor = int(np.ceil(rate_hz / 2000))
        expected_uv = uv_per_unit * values.astype(float).reshape(-1, factor, count).mean(axis=1)
        assert list(bdf.labels) == [label for label, _, _ in channels] and "BAD_gap" not in onsets_s, case
        assert bdf.signals[0].sampling_frequency == pytest.approx(rate_hz / factor, rel=1e-6)
        assert bdf.data_record_duration < 1.01
        stored_uv = np.array([signal.data[: int(2 * rate_hz / factor)] for signal in bdf.signals]).T
        np.testing.assert_allclose(stored_uv, expected_uv[: len(stored_uv)], atol=0.03, err_msg=kind)

    cases = [
        ("float32", 1, 100, 1, "microvolts", [], 1),
        ("double64", 3, 499.9873, 7, "mV", [], 1000),
        ("int8", 70, 256, 12, "", ["--unit", "uV"], 1),
        ("int16", 2, 2048, 101, "counts", ["--unit", "0.5 uV"], 0.5),
        ("int32", 5, 1000, 500, "µV", [], 1),
    ]
    together(record, cases)


def test_a_derivation_is_followed_and_other_signals_keep_their_own_units(tmp_path):
    channels = [("Status", "", "Trigger"), ("X", "g", "Accel"), *TWO, ("Électrode", "uV", "EEG")]
    values = (noise(5) * [1000, 0.01, 1, 1, 1] + [0, 0, 250_000, 250_000, 0]).astype(np.float32)
    with Amplifier(open_outlet("Mixed & <odd>", channels, 250), values, 10):
        with night(tmp_path, "Mixed & <odd>", "--channel", "F3-M2", "--hours", 1 / 3600) as sws:
            recording = sws.finish()[0]
        assert '"F3", "M2", "_lectrode"' in refusal(tmp_path, "Mixed & <odd>", "--channel", "X")
    bdf, _ = read(recording)
    units = {signal.label: signal.physical_dimension for signal in bdf.signals}
    assert units == {"F3": "uV", "M2": "uV", "_lectrode": "uV", "Status_1": "", "X": "g"}
    for label, column, step in [("Status_1", 0, 0), ("X", 1, 1e-5), ("F3", 2, 0.07)]:
        np.testing.assert_allclose(bdf.get_signal(label).data[:250], values[:250, column], atol=step)
    assert log_header(recording)["channel"] == "F3-M2"
    assert command(tmp_path, "replay", recording, "--out", "again").returncode == 0
    assert command(tmp_path, "export", recording).returncode == 0


def test_what_cannot_be_known_is_refused_with_what_to_do(tmp_path):
    outlets = [
        open_outlet("Bare", [("F3", "", "EEG")], 250),
        open_outlet("Slow", TWO, 50),
        open_outlet("Twin", TWO, 250, source_id="left"),
        open_outlet("Twin", [("C3", "uV", "EEG")], 250, source_id="right"),
    ]
    cases = [
        (["Bare"], "no unit. State the true one with --unit, or lsl.unit"),
        (["Bare", "--unit", "furlongs"], "use V, mV, uV or nV"),
        (["Bare", "--rate", 250], "--rate"),
        (["Slow"], "50 Hz"),
        (["Twin"], "Choose lsl:Twin@left or lsl:Twin@right"),
        (["Twin@right", "--channel", "F3"], "C3"),
    ]

    def refuse(case):
        (name, *flags), words = case
        folder = tmp_path / str(cases.index(case))
        folder.mkdir()
        assert words in refusal(folder, name, *flags)
        assert not list(folder.glob("nights/*.bdf"))

    together(refuse, cases)
    listed = command(tmp_path, "scan", "--only", "lsl", "--seconds", 2).stdout
    assert [line.split()[0] for line in listed.splitlines()] == [
        "lsl:Bare",
        "lsl:Slow",
        "lsl:Twin@left",
        "lsl:Twin@right",
    ]
    outlets.clear()


def test_markers_land_on_their_samples_whichever_clock_stamps_them(tmp_path):
    words = pylsl.StreamOutlet(pylsl.StreamInfo("Words", "Markers", 1, 0, "string", "words"))
    unix_s = min(time.time() - pylsl.local_clock() for _ in range(5))
    amplifier = Amplifier(open_outlet("Unix", TWO, 250), noise(2).astype(np.float32), 12, unix_s)
    with amplifier, night(tmp_path, "Unix") as sws:
        sws.wait_for_night(1)
        words.push_sample(["lights\noff"], amplifier.start_s + 0.5)
        words.push_sample(["in Unix time"], amplifier.start_s + 0.8 + unix_s)
        codes = pylsl.StreamOutlet(pylsl.StreamInfo("Codes", "Markers", 1, 0, "int32", "codes"))
        assert codes.wait_for_consumers(PATIENCE_S)
        codes.push_sample([17], amplifier.start_s + 0.9)
        sws.wait_for_night(sws.wait_for_night(1)["night"]["elapsed_s"] + 1)
        _, onsets_s = read(sws.interrupt()[0])
        assert "timed by their arrival" not in sws.said()
    markers = {text: onsets for text, onsets in onsets_s.items() if text.startswith("marker")}
    expected = {"marker: lights off": [0.5], "marker: in Unix time": [0.8], "marker: 17": [0.9]}
    assert markers == {text: pytest.approx(onsets, abs=0.002) for text, onsets in expected.items()}


def test_a_late_stream_gets_no_sound_the_doctor_says_so_and_a_stranger_is_not_recorded(tmp_path):
    values = noise(2).astype(np.float32)
    with night(tmp_path, "Late") as sws:
        with Amplifier(open_outlet("Late", TWO, 250), values, 10, clock_offset_s=-0.6):
            findings = command(tmp_path, "doctor", "--source", "lsl:Late").stdout.splitlines()
            assert any("latency" in line and not line.startswith("ok") for line in findings), findings
            assert "forecasts only 300 ms ahead" in sws.wait_for_line("the latency is too long")
            assert sws.wait_for(lambda status: status["problems"])["problems"][0]["kind"] == "timing"
        with Amplifier(open_outlet("Late", TWO, 250, source_id="next door"), values, 10) as stranger:
            sws.wait_for_line("another device's")
            assert not stranger.outlet.have_consumers()
