"""`sws study` from start to end on synthetic sleepers, and its statistics against SciPy."""

import json
import pickle
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import slowwave
from scipy import stats


def assert_equals_scipy(ours, stim, sham):
    theirs, differences = stats.ttest_rel(stim, sham), np.subtract(stim, sham)
    interval, dz = theirs.confidence_interval(), differences.mean() / differences.std(ddof=1)
    expected = [theirs.statistic, theirs.pvalue, theirs.df, interval.low, interval.high, dz]
    names = ["t", "p", "df", "ci_low", "ci_high", "cohens_dz"]
    assert [ours[name] for name in names] == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("pairs", [2, 3, 8, 40, 1000])
@pytest.mark.parametrize("effect", [0, 0.5, -3])
def test_the_paired_test_equals_scipys(pairs, effect):
    stim, sham = np.random.default_rng(pairs).normal([[effect], [0]], 1, (2, pairs))
    assert_equals_scipy(vars(slowwave.paired_test(stim, sham)), stim, sham)


@pytest.mark.parametrize(
    ("stim", "sham"), [([1], [2]), ([1, 2], [1]), ([1, 2], [2, 3]), ([1, np.nan], [1, 2])]
)
def test_what_cannot_be_tested_is_refused(stim, sham):
    with pytest.raises(ValueError, match="pairs|NaN"):
        slowwave.paired_test(stim, sham)


@pytest.fixture(scope="module")
def responding(sws, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    sws("study", "rehearse", folder, "--participants", 8, "--hours", 1, "--response", 2)
    sws("study", "unblind", folder)
    return folder


def test_an_effect_that_was_put_in_is_found_with_scipys_figures(sws, responding):
    comparisons = json.loads(sws("study", "report", responding, "--json").stdout)["comparisons"]
    assert comparisons[0]["test"]["ci_low"] > 0
    nights = pd.read_csv(responding / "nights.csv")
    assert sorted(nights.query("night == 1")["arm"]) == ["sham"] * 4 + ["stim"] * 4
    for comparison in comparisons:
        arms = nights.pivot(index="participant", columns="arm", values=comparison["outcome"]).dropna()
        if comparison["test"]:
            assert_equals_scipy(comparison["test"], arms["stim"], arms["sham"])
        else:
            assert (arms["stim"] - arms["sham"]).nunique() <= 1

    results = pickle.loads(pickle.dumps(slowwave.study_results(responding)))
    assert results.html == (responding / "report.html").read_text(encoding="utf-8")
    assert results.comparisons["p"][0] == comparisons[0]["test"]["p"]
    assert set(results.nights.columns) == set(nights.columns)
    assert len(results.plot().lines) == 8
    plt.close("all")


def test_no_effect_is_found_where_there_is_none(sws, tmp_path):
    sws("study", "rehearse", tmp_path, "--participants", 8, "--hours", 1, "--response", 0)
    sws("study", "unblind", tmp_path)
    # At 5 %, new weights would fail one time in twenty. `./dev bench study` counts false findings.
    assert slowwave.study_results(tmp_path).comparisons["p"][0] > 0.01


def test_missing_and_damaged_nights_are_left_out_with_a_note(responding, tmp_path):
    folder = shutil.copytree(responding, tmp_path / "study")
    shutil.rmtree(folder / "nights/P01-night-2")
    (folder / "nights/P02-night-1/synthetic.edf").write_text("not a recording")
    (folder / "nights/P03-night-1/diary.json").write_text("{")
    with pytest.warns(slowwave.DataWarning):
        results = slowwave.study_results(folder)
    pairs = dict(zip(results.comparisons["outcome"], results.comparisons["pairs"], strict=True))
    assert (pairs["slow_wave_activity_uv2"], pairs["diary_quality"]) == (6, 6)
    assert {note[:3] for note in results.notes} == {"P01", "P02", "P03"}


def test_a_copy_does_not_double_a_night_and_other_slips_are_flagged_but_kept(responding, tmp_path):
    folder = shutil.copytree(responding, tmp_path / "study")
    before = slowwave.study_results(folder).nights["total_sleep_min"]
    first, second = (folder / f"nights/P01-night-{number}/synthetic.edf" for number in (1, 2))
    shutil.copy(first, first.with_name("synthetic copy.edf"))
    shutil.copy(second, folder / "nights/P02-night-1/synthetic.edf")
    cut = folder / "nights/P03-night-1/synthetic.edf"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 8])
    with pytest.warns(slowwave.DataWarning):
        results = slowwave.study_results(folder)

    assert results.nights["total_sleep_min"][0] == before[0] and len(results.nights) == len(before)
    for expected in [
        "P01, night 1: synthetic.edf is left out: it repeats EEG of synthetic copy.edf",
        "P01, night 2: it has the same EEG as P02, night 1",
        "P03, night 1: it had no pulse",
        "P03, night 1: it lasts",
    ]:
        assert any(note.startswith(expected) for note in results.notes), results.notes
    assert {note[:3] for note in results.notes} == {"P01", "P02", "P03"}


def test_nothing_shows_an_arm_until_unblinding(sws, tmp_path):
    def shown(folder, seed):
        said = [sws("study", "new", folder, "--participants", 4, "--seed", seed, "--name", "Pilot")]
        said += [sws("study", "status", folder), sws("study", "report", folder, fails=True)]
        said += [sws("study", "unblind", folder, fails=True)]
        words = "".join(done.stdout + done.stderr for done in said).replace(str(folder), "")
        return words + (folder / "study.toml").read_text()

    def allocation(folder):
        return sws("study", "unblind", folder, "--incomplete").stdout

    assert shown(tmp_path / "a", 1) == shown(tmp_path / "b", 2) == shown(tmp_path / "c", 1)
    with pytest.raises(ValueError, match="still blind"):
        slowwave.study_results(tmp_path / "a")
    one = sws("study", "unblind", tmp_path / "c", "--participant", "p03").stdout
    assert "P03" in one and "stim" in one and "P01" not in one
    assert allocation(tmp_path / "a") == allocation(tmp_path / "c") != allocation(tmp_path / "b")
    assert "P03: unblinded early" in sws("study", "report", tmp_path / "c").stderr
