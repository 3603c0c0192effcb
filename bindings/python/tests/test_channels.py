"""Derivations and fallbacks, from a file and from an MNE `Raw`."""

import mne
import numpy as np
import pytest
import slowwave

RATE_HZ, FAULT_S = 250, 120
ALWAYS = {"gate_epochs": 0}


@pytest.fixture(scope="module")
def raw(deep_uv):
    """Deep sleep at F3 and F4, over a wave that the mastoids share. F3's part ends at `FAULT_S`."""
    times_s = np.arange(len(deep_uv)) / RATE_HZ
    shared_uv = 200 * np.sin(4 * times_s)
    rows_uv = [np.where(times_s < FAULT_S, deep_uv, 0) + shared_uv, deep_uv + shared_uv, shared_uv, shared_uv]
    info = mne.create_info(["F3", "F4", "M1", "M2"], RATE_HZ, "eeg")
    return mne.io.RawArray(np.array(rows_uv) * 1e-6, info, verbose=False)


@pytest.fixture(scope="module")
def file(raw, tmp_path_factory):
    path = tmp_path_factory.mktemp("montage") / "night.edf"
    raw.export(path, verbose=False)
    return path


def test_a_derivation_of_a_raw_gives_the_pulses_of_the_signal_that_it_stands_for(raw, deep_uv):
    clean_s = slowwave.replay(deep_uv, RATE_HZ, **ALWAYS).pulse_times_s
    night = slowwave.replay(raw, channel="f4-m1,m2", **ALWAYS)
    distances_s = np.abs(clean_s[:, np.newaxis] - night.pulse_times_s).min(axis=1)
    assert night.channel == "F4-M1,M2" and len(clean_s) > 30
    assert np.mean(distances_s < 0.02) > 0.9


def test_a_fallback_carries_the_night_on_as_it_does_for_the_command(file, sws, tmp_path):
    alone = slowwave.replay(file, channel="F3-M2", **ALWAYS)
    night = slowwave.replay(file, channel="F3-M2", fallbacks=["F4-M1"], **ALWAYS)
    assert alone.pulse_times_s.max() < FAULT_S + 2 and len(alone.moves) == 0
    assert list(night.moves["channel"]) == ["F4-M1"] == list(night.fallbacks)
    assert FAULT_S < night.moves["time_s"][0] < FAULT_S + 5

    sws("replay", file, "--channel", "F3-M2", "--fallback", "F4-M1", "--gate-epochs", 0, "--out", tmp_path)
    times_s = np.genfromtxt(tmp_path / "pulses.csv", delimiter=",", names=True)["time_s"]
    assert night.pulse_times_s == pytest.approx(times_s, abs=1e-3)
    assert (times_s > FAULT_S).sum() > 20


def test_the_score_and_the_report_follow_the_moves(raw):
    choice = {"channel": "F3-M2", "fallbacks": "F4-M1"}
    report = slowwave.report(raw, **choice, **ALWAYS)
    assert "Moved to F4-M1" in report.html
    assert slowwave.score(report.replay, raw, expert=["N3"] * 10)["mean_abs_error_deg"] < 30


def test_what_is_no_derivation_is_refused(raw, deep_uv):
    with pytest.raises(ValueError, match=r'no channel "M9".*"F3", "F4"'):
        slowwave.replay(raw, channel="F3-M2", fallbacks=["F4-M9"])
    with pytest.raises(ValueError, match="already among"):
        slowwave.replay(raw, channel="F3-M2", fallbacks=["f3-m2"])
    with pytest.raises(ValueError, match="an array has no channel labels"):
        slowwave.replay(deep_uv, RATE_HZ, fallbacks=["F4"])
