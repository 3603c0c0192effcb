"""Training the fast watch as a user runs it, on synthetic sleepers."""

import re

import edfio
import numpy as np
import pytest
import slowwave
from slowwave.training import _watch, artefacts
from slowwave.training.staging import read_nights
from slowwave.training.watch import train
from slowwave.training.watch.__main__ import main
from slowwave.training.watch.scenes import KINDS, Scenes

STAGES = ["W"] * 12 + ["N3"] * 12


def held(stage, seed):
    sleeper = slowwave.SyntheticSleeper(0.1, 100, seed=seed, hold=stage, artefacts=False)
    return sleeper.record().samples_uv


@pytest.fixture
def folder(tmp_path):
    rows = "".join(f"{30 * epoch},{stage}\n" for epoch, stage in enumerate(STAGES))
    for seed in range(2):
        eeg_uv = np.r_[held("W", seed), held("N3", seed)].astype(float)
        edfio.Edf([edfio.EdfSignal(eeg_uv, 100, label="EEG", physical_dimension="uV")]).write(
            tmp_path / f"p{seed}.edf"
        )
        (tmp_path / f"p{seed}.hypnogram.csv").write_text("onset_s,stage\n" + rows)
    return tmp_path


def test_the_command_trains_measures_and_exports(folder, capsys):
    main([str(folder), "--out", str(folder / "watch.swsm"), "--folds", "2", "--steps", "120"])
    report = capsys.readouterr().out
    assert "In 2 people left out" in report
    assert all(re.search(rf"\| {kind} \| no \| 8 \|", report) for kind in KINDS)
    model = (folder / "watch.swsm").read_bytes()
    asleep, awake = (_watch.judge(model, held(stage, 9))[::2] for stage in ("N3", "W"))
    assert np.median(asleep) > 0.5 > 0.2 > np.median(awake)


def test_the_runtime_computes_the_float_network_and_a_seed_gives_one_model(folder):
    model, again = (train(read_nights([folder]), folds=0, steps=10).model for _ in range(2))
    assert model.to_bytes() == again.to_bytes()
    eeg_uv = np.r_[held("N3", 9), held("W", 9)]
    rounded = _watch.judge(model.to_bytes(), eeg_uv)[::2]
    np.testing.assert_allclose(rounded[2:], model.probabilities(eeg_uv), atol=0.01)


def test_a_kind_that_is_held_out_is_never_drawn(folder, monkeypatch):
    drawn = []

    def rhythm(rng, samples):
        drawn.append(samples)
        return artefacts.rhythm(rng, samples)

    monkeypatch.setitem(artefacts.SLOW, "rhythm", rhythm)
    rng, nights = np.random.default_rng(0), read_nights([folder])
    for held_out, expected in [(["rhythm"], False), ([], True)]:
        scenes = Scenes(nights, held_out)
        for _ in range(60):
            scenes(rng)
        assert bool(drawn) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--folds", "3"], "cannot split 2 people"), (["--steps", "0"], "steps must be at least 1")],
)
def test_a_mistake_is_named(folder, arguments, cause):
    with pytest.raises(SystemExit, match=cause):
        main([str(folder), "--out", str(folder / "watch.swsm"), *arguments])


def test_recordings_with_no_deep_sleep_are_refused(folder):
    for hypnogram in folder.glob("*.csv"):
        hypnogram.write_text(hypnogram.read_text().replace("N3", "N2"))
    with pytest.raises(ValueError, match="five minutes each of wake and of N3"):
        train(read_nights([folder]))
