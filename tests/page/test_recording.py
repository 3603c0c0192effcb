import csv
import resource
import signal
import subprocess
import time

import edfio
import mne
import numpy as np
import pytest
from live import ALWAYS_OPEN, Sws, binary


def read(path):
    """The microvolts and the annotations, on which MNE and edfio must agree."""
    is_bdf = path.suffix == ".bdf"
    raw = mne.io.read_raw(path, verbose="error")
    other = (edfio.read_bdf if is_bdf else edfio.read_edf)(path)
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, other.signals[0].data, atol=1e-3)
    assert set(raw.annotations.description) <= {annotation.text for annotation in other.annotations}
    return other.signals[0].data, list(zip(raw.annotations.onset, raw.annotations.description, strict=True))


def test_a_night_opens_elsewhere_names_nobody_and_replays_exactly(run, waves, tmp_path):
    with run(
        "--speed", 50, "--target-phase", 20, settings=ALWAYS_OPEN + "[loop]\ntarget_phase_deg = 80\n"
    ) as sws:
        sws.wait_for_night(40)
        sws.call("POST", "/night/pause")
        paused_s = sws.call("POST", "/marker", {"text": "Tür zu"})["night"]["elapsed_s"]
        sws.wait_for_night(paused_s + 10)
        sws.call("POST", "/night/resume")
        sws.wait_for_night(paused_s + 40)
        recording, report = sws.interrupt()

    eeg_uv, notes = read(recording)
    np.testing.assert_allclose(eeg_uv[:20_000], waves[1][:20_000], atol=0.02)
    texts = [text for _, text in notes]
    assert "marker: Tür zu" in texts and sum(text.startswith("Sleep stage") for text in texts) >= 2
    assert '"target_phase_deg":20.0' in "".join(texts) and '"invert":false' in "".join(texts)
    assert b"Jane" not in recording.read_bytes() and "Jane" not in report.read_text()

    subprocess.run([binary(), "replay", recording, "--out", tmp_path / "again"], check=True)
    with (tmp_path / "again/pulses.csv").open() as table:
        replayed_s = [float(row["time_s"]) for row in csv.DictReader(table)]
    assert len(replayed_s) > 5
    np.testing.assert_allclose(
        replayed_s, [onset for onset, text in notes if text == "pulse muted"], atol=1e-3
    )

    subprocess.run([binary(), "export", recording], check=True)
    copy_uv, copied_notes = read(recording.with_suffix(".edf"))
    assert np.corrcoef(copy_uv[:20_000], eeg_uv[:20_000])[0, 1] > 0.99
    assert copied_notes == [note for note in notes if not note[1].startswith("sws ")]


def test_a_table_with_a_long_label_and_a_hole_is_recorded_with_its_gap_and_reported(run, waves, tmp_path):
    rows = ["nan" if 1000 <= n < 1100 else f"{uv:.3f}" for n, uv in enumerate(waves[1][:10_000])]
    (tmp_path / "table.csv").write_text("\n".join(["Électrode_du_front_gauche", *rows]))
    with run("--rate", 250, "--unit", "uV", "--speed", 1000, source="table.csv") as sws:
        recording, report = sws.finish()
    eeg_uv, notes = read(recording)
    assert (4.0, "BAD_gap") in notes and report.exists()
    np.testing.assert_allclose(eeg_uv[1100:10_000], waves[1][1100:10_000], atol=0.02)


def test_killing_it_loses_at_most_two_seconds(run, waves, tmp_path):
    began_s = time.time()
    with run() as sws:
        elapsed_s = sws.wait_for_night(5.5)["night"]["elapsed_s"]
    [recording] = (tmp_path / "nights").glob("*.bdf")
    eeg_uv, notes = read(recording)
    [first_s] = [float(text.split()[1]) for _, text in notes if text.startswith("unix-time")]
    assert began_s < first_s < time.time() - elapsed_s + 0.01
    assert len(eeg_uv) / 250 >= elapsed_s - 2
    np.testing.assert_allclose(eeg_uv, waves[1][: len(eeg_uv)], atol=0.02)


def test_a_full_disk_stops_the_sound_says_why_and_loses_nothing(run, waves):
    with run("--speed", 10) as sws:
        sws.wait_for_night(5)
        _, most = resource.prlimit(sws.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(sws.process.pid, resource.RLIMIT_FSIZE, (10_000, most))
        full = sws.wait_for(lambda status: status["problems"])
        assert full["problems"][0]["kind"] == "disk" and "too large" in full["problems"][0]["message"]
        later = sws.wait_for_night(full["night"]["elapsed_s"] + 10)
        assert later["night"]["pulses"] == full["night"]["pulses"]
        resource.prlimit(sws.process.pid, resource.RLIMIT_FSIZE, (most, most))
        samples = int(250 * sws.wait_for(lambda status: not status["problems"])["night"]["elapsed_s"])
        recording, _ = sws.interrupt()
    eeg_uv, notes = read(recording)
    np.testing.assert_allclose(eeg_uv[:samples], waves[1][:samples], atol=0.02)
    assert "note: disk failed" in [text for _, text in notes]


@pytest.mark.parametrize("under_nohup", [False, True])
def test_a_terminal_that_closes_ends_the_night_whole_unless_under_nohup(run, under_nohup):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN if under_nohup else signal.SIG_DFL)
    try:
        started = run("--speed", 5)
    finally:
        signal.signal(signal.SIGHUP, before)
    with started as sws:
        elapsed_s = sws.wait_for_night(6)["night"]["elapsed_s"]
        for _ in range(2):
            sws.process.send_signal(signal.SIGHUP)
        if under_nohup:
            sws.wait_for_night(elapsed_s + 10)
        recording, report = sws.interrupt() if under_nohup else sws.finish()
    assert "sws end" in [text for _, text in read(recording)[1]] and report.exists()
    assert "paused" not in sws.said()


def test_a_look_at_a_running_nights_report_does_not_become_its_report(run, tmp_path):
    with run("--speed", 30) as sws, Sws(tmp_path, "nights", "--out", "nights") as viewer:
        status = sws.wait_for_night(40)
        address = f"/nights/{status['night']['id']}/report"
        early = viewer.call("GET", address)
        sws.wait_for_night(sws.wait_for_night(0)["night"]["elapsed_s"] + 65)
        assert viewer.call("GET", address) != early
        recording, report = sws.interrupt()
        assert viewer.call("GET", address) == report.read_text()
    epochs = sum(text.startswith("Sleep stage") for _, text in read(recording)[1])
    assert len(report.with_name("hypnogram.csv").read_text().splitlines()) - 1 == epochs >= 3
