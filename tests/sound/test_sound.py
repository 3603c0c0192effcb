import json
import subprocess
import tempfile
import wave
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import edfio
import numpy as np
import pytest
from live import METRONOME, SINK_RATE_HZ, NullSink, Sws, binary, of_type, until, write_slow_waves

# Long buffers, and a loop that aims far ahead, ride out a busy machine.
SETTINGS = METRONOME + "[loop]\nlatency_ms = 400\n[sound]\nbuffer_ms = 60\n"


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "settings.toml").write_text(SETTINGS)
        write_slow_waves(folder / "waves.edf", 300)
        yield folder


def night(folder, sink, *flags):
    return Sws(folder, "run", "--source", "waves.edf", "--out", "nights", *flags, env=sink.env)


def sound(sink, *arguments, answers=""):
    command = [binary(), "sound", *arguments]
    return subprocess.run(
        command, env=sink.env, input=answers, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def played(sws, count):
    with sws.events() as socket:
        # Withheld pulses would otherwise keep this waiting for ever.
        pulses = islice(of_type(socket, "pulse"), 100 + count)
        found = list(islice((pulse for pulse in pulses if pulse["outcome"] == "played"), count))
    assert len(found) == count, sws.said()
    return found


def test_pulses_sound_when_the_recording_says_and_stop_with_the_speaker(folder):
    with NullSink(folder) as sink, sink.record() as tape, night(folder, sink) as sws:
        assert "uncalibrated" in sws.said()
        played(sws, 5)
        sws.call("POST", "/night/pause")
        # One that an underrun may have cut is heard, and counted with the dropped.
        sws.wait_for(
            lambda status: 0 <= len(tape.sounds()) - status["night"]["pulses"] <= status["night"]["dropped"]
        )

        sink.unplug()
        status = sws.wait_for(lambda status: status["problems"])
        assert status["problems"][0]["kind"] == "sound" and status["sound"]["state"] == "failed"
        assert "unplugged" in sws.wait_for_line("No sound")
        sws.wait_for_night(status["night"]["elapsed_s"] + 0.5)
        recording, _ = sws.interrupt()

        notes = edfio.read_bdf(recording).annotations
        logged_s = np.array([note.onset for note in notes if note.text == "pulse"])
        heard_s = np.array([first for first, _ in tape.sounds()]) / SINK_RATE_HZ
        # An underrun shifts the tape, and with it one interval.
        assert np.median(np.abs(np.diff(heard_s) - np.diff(logged_s))) < 0.005
        assert np.median([last - first for first, last in tape.sounds()]) == pytest.approx(2400, abs=10)
        assert "note: sound failed" in [note.text for note in notes]


def test_the_sound_stops_when_the_system_turns_to_another_speaker(folder):
    with NullSink(folder) as sink, night(folder, sink) as sws:
        assert sws.wait_for_night(0)["sound"]["output"] == "bed"
        for command in ["load-module module-null-sink sink_name=desk", "set-default-sink desk"]:
            subprocess.run(["pactl", *command.split()], env=sink.env, check=True)
        sws.wait_for(lambda status: status["sound"]["state"] == "failed")
        status = sws.call("POST", "/sound/reopen")
        assert status["sound"]["output"] == "desk" and not status["problems"]


def test_the_alarm_rings_without_eeg_and_on_another_speaker_if_its_own_is_gone(folder):
    soon = datetime.now(UTC) + timedelta(minutes=30)
    flags = ["--source", f"serial:{folder}/unplugged", "--device", "gone", "--alarm", f"{soon:%H:%M}"]
    with NullSink(folder) as sink, sink.record() as tape:
        with Sws(folder, "run", *flags, env={"TZ": "UTC0"}) as sws:
            status = sws.wait_for(lambda status: len(status["problems"]) == 2)
            assert status["alarm"]["state"] == "set" and not tape.sounds()
        # An hour on, by the time zone.
        with Sws(folder, "run", *flags, env={"TZ": "<+01>-1"}) as sws:
            until(tape.sounds, "the alarm")
            assert sws.call("POST", "/alarm/dismiss")["sound"]["state"] == "failed"
            until(lambda: not tape.samples()[-2 * SINK_RATE_HZ :].any(), "silence")


def test_the_alarms_test_is_as_loud_as_it_is_asked_to_be(folder):
    with NullSink(folder) as sink, sink.record() as tape:
        with Sws(folder, "run", "--source", "virtual", env=sink.env) as sws:
            sws.call("POST", "/alarm/test", {"volume": 0.05})
            sws.wait_for(lambda status: status["alarm"]["state"] == "off")
        assert 0.005 < np.abs(tape.samples()).max() <= 0.05


def write_tone(path, hz):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 22_050, 0, "NONE", ""))
        file.writeframes((9000 * np.sin(2 * np.pi * hz * np.arange(4410) / 22_050)).astype("<i2").tobytes())


def test_a_calibrated_output_plays_its_cues_in_turn_at_55_db_spl(folder):
    for hz in (500, 1000):
        write_tone(folder / f"{hz}.wav", hz)
    with NullSink(folder) as sink:
        with sink.record() as tape:
            with subprocess.Popen([binary(), "sound", "level"], env=sink.env, stdin=subprocess.PIPE) as meter:
                until(lambda: np.count_nonzero(tape.samples()) > SINK_RATE_HZ, "the noise")
                meter.communicate(b"70 dB\n")
            noise = tape.samples()[tape.samples() != 0]
        assert "90 dB SPL at full level" in sound(sink, "devices")

        flags = ["--cue", "500.wav", "--cue", "1000.wav", "--keep-alive"]
        with sink.record() as tape, night(folder, sink, *flags) as sws:
            assert "55 dB SPL" in sws.said()
            played(sws, 3)
            sws.wait_for(lambda status: {1, 2} <= cues_in(tape).keys())
            hum = tape.samples()[tape.sounds()[-1][0] :]
    assert np.mean(hum == 0) < 0.5
    for cue in cues_in(tape).values():
        assert 70 + 20 * np.log10(cue.std() / noise.std()) == pytest.approx(55, abs=1)


def cues_in(tape):
    """The middle of each whole cue, by its pitch in steps of 500 Hz."""
    samples = tape.samples()
    middles = [samples[first + 2400 :][:2400] for first, last in tape.sounds(0.003) if last - first > 9000]
    return {round(np.argmax(np.abs(np.fft.rfft(middle))) / 25): middle for middle in middles}


def test_latency_and_threshold_are_measured_and_kept_for_the_device(folder):
    with NullSink(folder) as sink:
        assert "extra latency" in sound(sink, "latency")
        assert "heard from -40 dB" in sound(sink, "hearing", answers="y\nn\nn\ny\nn\nn\ny\n")
    [stored] = json.loads((folder / "calibration.json").read_text())["content"].values()
    assert abs(stored["extra_latency_ms"]) < 60 and stored["threshold_db"] == -40
