"""Wherever a hypnogram meets a recording, their starts and lengths are compared."""

import logging
import pickle
from datetime import datetime

import pytest
import slowwave
import yasa

START = datetime(2024, 3, 9, 23, 10)
USES = [
    lambda eeg, stages: slowwave.replay(eeg, hypnogram=stages),
    lambda eeg, stages: slowwave.slow_waves(eeg, hypnogram=stages),
    lambda eeg, stages: slowwave.check_polarity(eeg, hypnogram=stages),
    lambda eeg, stages: slowwave.score(slowwave.Hypnogram(["N3"] * 10), eeg, expert=stages),
]


@pytest.fixture
def deep(deep_uv):
    return slowwave.Eeg(deep_uv, 250, start=START)


@pytest.mark.parametrize("use", USES)
def test_lengths_that_differ_are_warned_of_once(deep, use):
    with pytest.warns(slowwave.DataWarning, match="has 6 epochs and the recording 10") as caught:
        use(deep, ["N3"] * 6)
    assert sum("has 6 epochs" in str(warning.message) for warning in caught) == 1


def test_clock_times_are_followed_however_the_hypnogram_came(deep, tmp_path, caplog):
    path = tmp_path / "late.txt"
    path.write_text("Start time: 23:12:00\n" + "N3\n" * 6)
    read = pickle.loads(pickle.dumps(slowwave.read_hypnogram(path)))
    for stages in (path, read, yasa.Hypnogram(["N3"] * 6, start="2024-03-09 23:12:00")):
        with (
            pytest.warns(slowwave.DataWarning, match="120 s after"),
            caplog.at_level(logging.INFO, "slowwave"),
        ):
            assert list(slowwave.replay(deep, hypnogram=stages).stages) == ["?"] * 4 + ["N3"] * 6
        assert caplog.messages[-1].endswith("by their clocks, with a shift of +120 s")


def test_the_command_says_how_it_lined_them_up(sws, night_file, tmp_path):
    stages = night_file.with_suffix(".hypnogram.csv")
    sentence = "120 epochs were lined up with the recording's 120 from its first sample"
    assert sentence in sws("replay", night_file, "--out", tmp_path, "--hypnogram", stages).stderr
    assert sentence in sws("score", night_file, tmp_path).stderr
    assert sentence in sws("screen", night_file, "--hypnogram", stages).stdout
