"""Stimuli and their averages, stored settings, and what no function may replace."""

import mne
import numpy as np
import pandas as pd
import pytest
import slowwave
from numpy.testing import assert_allclose, assert_array_equal
from slowwave.training import files

DEEP = ["N3"] * 10


def test_stimuli_are_the_files_rows_and_each_position_has_its_average(deep_uv, tmp_path):
    night = slowwave.replay(deep_uv, 250, hypnogram=DEEP, protocol="pairs", out=tmp_path)
    table = pd.read_csv(tmp_path / "stimuli.csv", keep_default_na=False)
    assert night.stimuli.columns == list(table)
    for name in ("outcome", "reason", "position", "block", "stage", "channel"):
        assert list(night.stimuli[name]) == list(table[name])

    first_s, second_s = night.stimuli.by_position().values()
    assert_array_equal(np.sort([*first_s, *second_s]), night.pulse_times_s)
    averages = slowwave.locked_averages(deep_uv, 250, stimuli=night.stimuli)
    alone = slowwave.locked_average(deep_uv, 250, times_s=second_s)
    assert list(averages) == [1, 2] and alone.count > 5
    assert_array_equal(averages[2]["mean_uv"], alone["mean_uv"])
    assert slowwave.locked_averages(deep_uv, 250, stimuli=night.stimuli, outcome="sham") == {}


def test_a_replay_and_its_folder_are_scored_by_their_own_target_polarity_and_channel(deep_uv, tmp_path):
    info = mne.create_info(["Fz", "Cz"], 250, "eeg")
    raw = mne.io.RawArray(np.outer([1e-6, -1e-6], deep_uv), info, verbose="error")
    night = slowwave.replay(
        raw, channel="Cz", invert=True, target_phase_deg=270, hypnogram=DEEP, out=tmp_path
    )
    errors_deg = [slowwave.score(it, raw, expert=DEEP)["mean_abs_error_deg"] for it in (night, tmp_path)]
    assert errors_deg[0] < 35
    assert_allclose(*errors_deg, atol=1e-3)


def test_a_live_night_is_read_from_its_log(root, night_file, tmp_path):
    path = root / "sws-live/tests/stored/nights-v1/2026-12-24T20-51-49.bdf"
    night = slowwave.read_night(path, out=tmp_path)
    assert list(night.stimuli.by_position("muted")[1]) == [6, 9, 12, 21, 24, 27]
    assert (night.hypnogram.stages, night.channel) == (["N3"], "EEG Fpz")
    assert slowwave.read_hypnogram(tmp_path / "hypnogram.csv") == night.hypnogram
    with pytest.raises(FileExistsError, match="what happened"):
        slowwave.replay(path, out=tmp_path)
    with pytest.raises(FileExistsError, match="live night"):
        slowwave.report(path, path=tmp_path / "report.html")
    with pytest.raises(ValueError, match="no log"):
        slowwave.read_night(night_file)


def test_each_save_replaces_its_own_file_and_no_other_unless_told_to(deep_uv, tmp_path):
    slowwave.Eeg(deep_uv, 250).save(tmp_path / "night.edf")
    saves = [
        slowwave.report(deep_uv, 250).save,
        slowwave.screen(tmp_path / "night.edf").save,
        slowwave.Hypnogram(DEEP).save,
        lambda path, **options: files.save(path, b"SWSM", **options),
    ]
    path = tmp_path / "result"
    path.write_text("onset_s,stage\n0,N2\n")
    for save in saves:
        before = path.read_bytes()
        with pytest.raises(FileExistsError, match="overwrite=True"):
            save(path)
        assert path.read_bytes() == before
        save(path, overwrite=True)
        save(path)


def test_a_hypnogram_replaces_the_one_that_was_saved_before_but_not_once_it_is_corrected(tmp_path):
    path = tmp_path / "stages.csv"
    for stage in ("N2", "N3"):
        slowwave.Hypnogram([stage]).save(path)
    path.write_text(path.read_text().replace("N3", "W"))
    with pytest.raises(FileExistsError, match="expert"):
        slowwave.Hypnogram(["N3"]).save(path)
