"""Bursts of markers, and disks that stall or stay full."""

import re
import resource
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from live import PATIENCE_S, ROOT, binary, until

KEY = ROOT / "sws-live/tests/stored/nights-v1/test-key.txt"
PUBLIC_KEY = re.search(r"age1\w+", KEY.read_text())[0]


def opened(path, folder):
    """A copy of the recording as it is now, decrypted if need be."""
    copy = folder / "copy.bdf"
    copy.unlink(missing_ok=True)
    if path.suffix == ".age":
        subprocess.run([binary(), "decrypt", path, "-i", KEY, "--out", copy], check=True, capture_output=True)
    else:
        shutil.copy(path, copy)
    return copy


def markers(texts):
    return [text.removeprefix("marker: ") for text in texts if text.startswith("marker: ")]


@pytest.mark.parametrize("encrypted", [False, True])
@pytest.mark.parametrize("killed", [False, True])
def test_a_burst_of_markers_is_stored_and_does_not_lengthen_the_night(
    run, waves, tmp_path, encrypted, killed
):
    sent = [f"{number:03} " + "é" * 98 for number in range(200)]
    with run(*(["--encrypt-to", PUBLIC_KEY] if encrypted else [])) as sws:
        path = tmp_path / sws.wait_for_line("Recording to").removeprefix("Recording to ")
        for text in sent:
            last_s = sws.call("POST", "/marker", {"text": text})["night"]["elapsed_s"]
        if killed:
            sws.wait_for_night(last_s + 2)
            until(lambda: opened(path, tmp_path).read_bytes().count(b"marker: ") == 200, "the markers")
        else:
            sws.wait_for_night(last_s + 0.2)
            sws.interrupt()

    recording = opened(path, tmp_path)
    raw = mne.io.read_raw(recording, verbose="error")
    with pyedflib.EdfReader(str(recording)) as reader:
        by_pyedflib = reader.readAnnotations()[2]
    by_edfio = [note.text for note in edfio.read_bdf(recording).annotations]
    for texts in [raw.annotations.description, by_pyedflib, by_edfio]:
        assert sorted(markers(texts)) == sent
    # All that MNE takes for signal is signal, and less than a record is not.
    eeg_uv = 1e6 * raw.get_data(reject_by_annotation="omit", verbose="error")[0]
    np.testing.assert_allclose(eeg_uv, waves[1][: len(eeg_uv)], atol=0.02)
    assert raw.n_times - len(eeg_uv) < 250


def test_a_disk_that_stalls_holds_up_neither_the_loop_nor_the_page(run, waves, tmp_path):
    library, flag = tmp_path / "stall.so", tmp_path / "stalled"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("stall.c")], check=True)
    env = {"LD_PRELOAD": str(library), "STALL_FOLDER": str(tmp_path / "nights"), "STALL_FLAG": str(flag)}
    with run("--speed", 20, env=env) as sws:
        sws.wait_for_night(5)
        flag.touch()
        code, refusal = sws.request("PUT", "/alarm", {"enabled": False})
        assert code == 500 and "does not answer" in refusal["error"]
        stalled = sws.wait_for(lambda status: status["problems"])
        assert sws.wait_for_line("the disk does not answer") == stalled["problems"][0]["message"]
        sws.call("POST", "/marker", {"text": "meanwhile"})
        later = sws.wait_for_night(stalled["night"]["elapsed_s"] + 10)
        assert later["night"]["pulses"] <= stalled["night"]["pulses"] + 1
        flag.unlink()
        samples = int(250 * sws.wait_for(lambda status: not status["problems"])["night"]["elapsed_s"])
        recording, _ = sws.interrupt()
    night = edfio.read_bdf(recording)
    np.testing.assert_allclose(night.signals[0].data[:samples], waves[1][:samples], atol=0.02)
    assert {"note: disk failed", "marker: meanwhile"} <= {note.text for note in night.annotations}


@pytest.mark.parametrize("from_the_page", [False, True])
def test_a_disk_that_is_still_full_at_the_end_loses_nothing(run, waves, tmp_path, from_the_page):
    with run("--speed", 50, env={"XDG_DATA_HOME": str(tmp_path / "data")}, settings="") as sws:
        path = tmp_path / sws.wait_for_line("Recording to").removeprefix("Recording to ")
        sws.wait_for_night(250)
        # No file may now be larger than the recording is, and its rest is smaller.
        _, most = resource.prlimit(sws.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(sws.process.pid, resource.RLIMIT_FSIZE, (path.stat().st_size + 100, most))
        sws.wait_for(lambda status: status["problems"])
        samples = int(250 * sws.call("POST", "/marker", {"text": "late"})["night"]["elapsed_s"]) - 250
        if from_the_page:
            assert sws.request("POST", "/night/stop")[0] == 500
            assert "sws join" in sws.wait_for(lambda status: status["warnings"])["warnings"][0]
        else:
            sws.process.send_signal(signal.SIGINT)
            assert sws.process.wait(PATIENCE_S) == 1
        told = sws.wait_for_line("are saved in")

    pyedflib.EdfReader(str(path)).close()
    _, *arguments = shlex.split(re.search(r"`(sws join .*?)`", told)[1])
    assert Path(arguments[-1]).is_relative_to(tmp_path / "data")
    subprocess.run([binary(), *arguments], cwd=tmp_path, check=True)
    whole = path.with_suffix(".whole.bdf")
    raw = mne.io.read_raw(whole, verbose="error")
    np.testing.assert_allclose(1e6 * raw.get_data()[0, :samples], waves[1][:samples], atol=0.02)
    assert markers(note.text for note in edfio.read_bdf(whole).annotations) == ["late"]
    subprocess.run([binary(), "replay", whole, "--out", tmp_path / "again"], check=True)
