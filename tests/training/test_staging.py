"""Training as a user runs it, on made-up nights in which each stage has a rhythm of its own."""

import csv
import os
import re
from pathlib import Path

import edfio
import numpy as np
import pytest
from scipy import signal
from slowwave.training import _staging
from slowwave.training.staging import BUILT_IN_MODEL, Night, read_nights, train
from slowwave.training.staging.__main__ import main
from slowwave.training.staging.agreement import Agreement, Scored
from slowwave.training.staging.model import Model
from slowwave.training.staging.training import split_by_person

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("SWS_SHARED", ROOT.parent / "shared")) / "data"
RHYTHMS = {"W": (22, 15), "N1": (9, 15), "N2": (14, 15), "N3": (1, 80), "REM": (5, 20)}
"""Hertz and microvolts."""
STAGES = np.repeat(["W", "N1", "N2", "N3", "N2", "REM", "W", "N3"], 6).tolist()
SLEEP_EDF_NAMES = {"W": "W", "N1": "1", "N2": "2", "N3": "4", "REM": "R"}


def eeg_uv(seed, stages=STAGES):
    hz, peak_uv = np.repeat([RHYTHMS[stage] for stage in stages], 3000, axis=0).T
    noise = signal.lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 4, len(hz)))
    return noise + peak_uv * np.sin(2 * np.pi * np.cumsum(hz) / 100)


def night(seed):
    return Night.from_eeg(f"night{seed}", f"person{seed}", eeg_uv(seed), 100, STAGES)


def recording(seed, stages=STAGES):
    eeg = edfio.EdfSignal(eeg_uv(seed, stages), 100, label="EEG Fpz-Cz", physical_dimension="uV")
    return edfio.Edf([eeg]).to_bytes()


@pytest.fixture
def folder(tmp_path):
    rows = "".join(f"{30 * epoch},{stage}\n" for epoch, stage in enumerate(STAGES))
    for seed, name in enumerate(["p1_monday", "p1_tuesday", "p2_monday"]):
        (tmp_path / f"{name}.edf").write_bytes(recording(seed))
        (tmp_path / f"{name}.hypnogram.csv").write_text("onset_s,stage\n" + rows)
    return tmp_path


def run(*arguments):
    main([str(argument) for argument in arguments])


def accuracy_on_a_stranger(file):
    stranger = night(99)
    scores = _staging.score_waveform(file, stranger.waveform.ravel()).reshape(-1, 5)
    return np.mean(scores.argmax(axis=1) == stranger.stages)


def test_the_command_trains_measures_and_exports(folder, capsys):
    run(folder, "--out", folder / "own.swsm", "--folds", 2, "--steps", 60, "--held-out", folder / "cv")
    report = capsys.readouterr().out
    assert "Trained on 3 recordings of 2 people" in report
    assert float(re.search(r"float original's stage in ([\d.]+) %", report)[1]) > 98
    rows = [row for file in (folder / "cv").iterdir() for row in csv.DictReader(file.open())]
    accuracy = np.mean([row["stage"] == row["expert"] for row in rows])
    assert accuracy > 0.9 and f"| 2 | 144 | {100 * accuracy:.1f} % |" in report
    assert accuracy_on_a_stranger((folder / "own.swsm").read_bytes()) > 0.9


def test_a_seed_gives_one_model():
    files = [train([night(0)], folds=0, steps=3, seed=seed).model.to_bytes() for seed in (0, 0, 1)]
    assert files[0] == files[1] != files[2]


def test_the_built_in_model_can_be_adapted():
    adapted = train([night(0), night(1)], folds=0, steps=100, start_from=BUILT_IN_MODEL).model.to_bytes()
    assert accuracy_on_a_stranger(adapted) > accuracy_on_a_stranger(BUILT_IN_MODEL) + 0.1


def test_the_int8_cnn_learns_and_matches_its_float_original():
    model = train([night(0), night(1)], architecture="cnn", folds=0, steps=60).model
    assert accuracy_on_a_stranger(model.to_bytes()) > 0.8
    rounded = model.architecture.score(model.to_bytes(), night(99))
    np.testing.assert_allclose(rounded, model.probabilities(night(99)), atol=0.05)


@pytest.mark.parametrize("name", ["stager-v1.swsm", "cnn-v1.swsm"])
def test_the_runtime_computes_the_float_network_on_real_eeg(name):
    if not DATA.is_dir():
        pytest.skip(f"{DATA} is absent")
    file = (ROOT / "sws-stage/models" / name).read_bytes()
    model, (real,) = Model.from_bytes(file), read_nights([DATA / "nights/ucddb018.edf"])
    np.testing.assert_allclose(model.architecture.score(file, real), model.probabilities(real), atol=0.005)


def test_one_command_downloads_sleep_edf_and_trains_on_it(mirror, tmp_path, capsys):
    stages = ["W"] * 74 + STAGES
    notes = [
        edfio.EdfAnnotation(30 * n, 30, f"Sleep stage {SLEEP_EDF_NAMES[s]}") for n, s in enumerate(stages)
    ]
    files = {}
    for seed, name in enumerate(["SC4001", "SC4002", "SC4011"]):
        files[f"sleep-cassette/{name}E0-PSG.edf"] = recording(seed, stages)
        files[f"sleep-cassette/{name}EC-Hypnogram.edf"] = edfio.Edf([], annotations=notes).to_bytes()
    mirror.publish(files)
    source = ["--sleep-edf", tmp_path / "data", "--sleep-edf-url", mirror.url]
    run(*source, "--out", tmp_path / "own.swsm", "--folds", 2, "--steps", 3)
    assert f"| Sleep-EDF cassette | 2 | {3 * (len(stages) - 20)} |" in capsys.readouterr().out


def test_nobody_is_in_two_folds(folder):
    assert split_by_person(read_nights([folder]), 2) == [{"p1"}, {"p2"}]
    by_day = read_nights([folder], person="[a-z]+day", leave_out=["tuesday"])
    assert [(night.name, night.person) for night in by_day] == [
        ("p1_monday", "monday"),
        ("p2_monday", "monday"),
    ]


def test_figures_have_their_textbook_values():
    expert, model = [3, 3, 3, 3, 3, 0, 0, 0], [3, 3, 3, 3, 3, 3, 0, -1]
    probabilities = np.eye(6, 5, dtype=np.float32)[model]
    it = Agreement.of([Scored(Night("n", "p", np.array(expert), np.zeros((8, 19))), probabilities)])
    chance = (5 * 6 + 3 * 1) / 64
    assert (it.accuracy, it.kappa) == pytest.approx((0.75, (0.75 - chance) / (1 - chance)))
    assert (it.gate_precision, it.gate_coverage, it.f1(3)) == pytest.approx((2 / 4, 2 / 5, 10 / 11))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--folds", 3], "cannot split 2 people into 3 folds"),
        (["--steps", 0], "steps must be at least 1"),
        (["--leave-out", "p9"], "cannot leave out 'p9'"),
        (["--person", "("], "not a regular expression"),
        (["--channel", "Oz"], "Oz"),
        (["--start-from", __file__], "not a slowwave model"),
        (["--start-from", "built-in", "--architecture", "cnn"], "is a 'model', not a 'cnn'"),
        (["--out", "no/such/folder/model"], "a folder that exists"),
    ],
)
def test_a_mistake_is_named_and_the_old_model_kept(folder, arguments, cause):
    (folder / "own.swsm").write_text("SWSM earlier")
    with pytest.raises(SystemExit, match=cause):
        run(folder, "--out", folder / "own.swsm", *arguments)
    assert (folder / "own.swsm").read_text() == "SWSM earlier"


def test_a_recording_without_stages_says_where_they_belong(folder):
    (folder / "p2_monday.hypnogram.csv").unlink()
    with pytest.raises(ValueError, match="no p2_monday.hypnogram.csv beside it"):
        read_nights([folder])
