"""`sws` built with no default features."""

import subprocess

import edfio
import numpy as np
import pytest
from live import binary, environment, write_slow_waves

KEY = "age1" + "q" * 58


def sws(folder, *arguments):
    command = [binary(), *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, env=environment(folder), capture_output=True, text=True, timeout=90
    )


def test_it_still_records_a_night(tmp_path):
    eeg_uv = write_slow_waves(tmp_path / "night.edf", 40)
    result = sws(tmp_path, "run", "--source", "night.edf", "--speed", 1000, "--out", "nights")
    assert result.returncode == 0 and "Page:" not in result.stderr, result.stderr
    recording, report = result.stdout.splitlines()
    stored_uv = edfio.read_bdf(tmp_path / recording).signals[0].data
    np.testing.assert_allclose(stored_uv[: len(eeg_uv)], eeg_uv, atol=0.02)
    assert (tmp_path / report).exists()


@pytest.mark.parametrize(
    ("arguments", "setting", "feature"),
    [
        ("run --source night.edf", "sound.mute", "sound"),
        ("run --source night.edf --mute --cue a.wav", "sound.cues", "sound"),
        ("sound test", "sws sound", "sound"),
        (f"run --source night.edf --mute --encrypt-to {KEY}", "recording.encrypt_to", "encryption"),
        ("decrypt night.bdf.age --identity key.txt", "decrypt", "encryption"),
        ("run --source night.edf --mute --listen 127.0.0.1:0", "page.listen", "page"),
        ("run --source virtual --mute", "--start", "page"),
        ("run --source lsl:Amp --mute --start", "lsl:Amp", "lsl"),
        ("run --source night.edf --mute --lsl-markers", "output.lsl_markers", "lsl"),
        ("run --source night.edf --mute --lsl-eeg", "output.lsl_eeg", "lsl"),
        ("nights", "browsing", "page"),
        ("run --source ble --mute --start", "ble", "bluetooth"),
        ("run --source ble --mute --start --alarm 07:00", "ble", "bluetooth"),
    ],
)
def test_what_needs_a_missing_feature_is_refused_by_name(tmp_path, arguments, setting, feature):
    write_slow_waves(tmp_path / "night.edf", 5)
    result = sws(tmp_path, *arguments.split())
    error = result.stderr.splitlines()[-1]
    assert result.returncode == 1 and setting in error and f"`{feature}` feature" in error
