"""What a lab's own systems get from a night: LSL streams read by pylsl, and trigger codes on a terminal."""

import contextlib
import os

import numpy as np
import pytest
from live import METRONOME, Sws, until, write_slow_waves
from lsl_peers import Amplifier, Recorder, open_outlet
from support import TWO, command, night, read, together


class TriggerBox:
    def __init__(self):
        self._reader, self._writer = os.openpty()
        os.set_blocking(self._reader, False)
        self.port, self._codes = os.ttyname(self._writer), []

    def codes(self):
        with contextlib.suppress(BlockingIOError):
            self._codes += os.read(self._reader, 1000)
        return self._codes


def waves():
    uv = 60 * np.sin(2 * np.pi * 0.8 * np.arange(25_000) / 250) + np.random.default_rng(0).normal(
        0, 3, 25_000
    )
    return np.column_stack([uv, -uv]).astype(np.float32)


def texts(recorder):
    return [text for _, [text] in recorder.samples()]


def test_events_and_eeg_are_stamped_on_the_clock_of_the_labs_amplifier(tmp_path):
    (tmp_path / "settings.toml").write_text(METRONOME)
    box, values = TriggerBox(), waves()
    flags = ["--lsl-markers", "--lsl-eeg", "Copy", "--sham-after-five", "--trigger-port", box.port]
    # Slack for a busy computer, on which pulses would be dropped as late.
    flags += ["--latency-ms", 200]
    with (
        Amplifier(open_outlet("Amp", TWO, 250), values, 5) as amplifier,
        night(tmp_path, "Amp", *flags) as sws,
    ):
        markers, eeg = Recorder("slowwave-markers"), Recorder("Copy")
        until(lambda: texts(markers).count("pulse sham") >= 2 and 2 in box.codes(), "sham pulses")
        sws.call("POST", "/marker", {"text": "from the page"})
        _, onsets_s = read(sws.interrupt()[0])
        until(lambda: "sws end" in texts(markers), "the last marker")

    assert (markers.info.type(), markers.info.nominal_srate()) == ("Markers", 0)
    for kind in ["pulse muted", "pulse sham", "marker: from the page"]:
        stamps_s = [stamp_s - amplifier.start_s for stamp_s, [text] in markers.samples() if text == kind]
        # The recorder may have joined after the first pulses.
        assert stamps_s == pytest.approx(onsets_s[kind][len(onsets_s[kind]) - len(stamps_s) :], abs=0.002)
    assert len(onsets_s["marker: from the page"]) == 1

    assert (eeg.info.get_channel_labels(), eeg.info.get_channel_units()) == (["F3", "M2"], ["microvolts"] * 2)
    stamps_s, copies = zip(*eeg.samples(), strict=True)
    indices = (np.array(stamps_s) - amplifier.start_s) * 250
    np.testing.assert_allclose(indices, round(indices[0]) + np.arange(len(indices)), atol=0.49)
    np.testing.assert_array_equal(copies, values[indices.round().astype(int)])

    codes = [code for code in box.codes() if code]
    pulses = [code for code in codes if code in (1, 2)]
    assert pulses == sorted(pulses) and codes[-2:].count(14) == 1 and 13 in codes and box.codes()[-1] == 0
    assert 0 < pulses.count(1) <= 5 and pulses.count(2) <= len(onsets_s["pulse sham"]) + codes.count(3) + 1


def test_both_arms_of_a_study_send_the_same(tmp_path):
    write_slow_waves(tmp_path / "eeg.edf", 65)
    made = command(tmp_path, "study", "new", "study", "--participants", 2, "--gate-epochs", 0)
    assert made.returncode == 0, made.stderr

    def run(number):
        folder = tmp_path / str(number)
        folder.mkdir()
        (folder / "settings.toml").write_text(f"[output]\nlsl_markers = 'Night {number}'\n")
        flags = ["--study", tmp_path / "study", "--participant", "P01", "--night", number]
        with Sws(folder, "run", "--source", tmp_path / "eeg.edf", "--speed", 10, *flags) as sws:
            markers = Recorder(f"Night {number}")
            _, onsets_s = read(sws.finish()[0])
        until(lambda: "sws end" in texts(markers), "the last marker")
        assert "sham" not in markers.info.as_xml() + " ".join(texts(markers))
        assert texts(markers).count("pulse muted") <= len(onsets_s["pulse muted"])
        return texts(markers)

    first, second = together(run, [1, 2])
    shared = min(len(first), len(second))
    assert first[-shared:] == second[-shared:]
    assert "pulse muted" in first[-shared:] and any(
        text.startswith("Sleep stage") for text in first[-shared:]
    )
