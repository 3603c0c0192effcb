"""A model file in a live night and in a study."""

import csv
import hashlib
import io
import json
import shutil
import subprocess

import numpy as np
import pytest
from live import ALWAYS_OPEN, ROOT, Sws, binary, environment, log_header

EPOCHS = 6


def sws(folder, *arguments, check=True):
    command = [binary(), *map(str, arguments)]
    result = subprocess.run(command, cwd=folder, env=environment(folder), capture_output=True, text=True)
    assert (result.returncode == 0) == check, result.stderr
    return result


def probabilities(table):
    return np.array([[float(cell) for cell in row[2:7]] for row in list(csv.reader(io.StringIO(table)))[1:]])


@pytest.fixture
def models(tmp_path):
    """The hashes of a staging model that is not the default one, and of a phase model."""
    shutil.copy(min((ROOT / "sws-stage/models").glob("cnn*.swsm")), tmp_path / "staging.swsm")
    shutil.copy(ROOT / "sws-dsp/tests/stored/phase-gru-v1.swsm", tmp_path / "phase.swsm")
    return {
        f"{job}_sha256": hashlib.sha256((tmp_path / f"{job}.swsm").read_bytes()).hexdigest()
        for job in ["staging", "phase"]
    }


def night_scored_as(folder, live, *flags):
    """Ends the night, once its scores are seen to be those of `sws stage FLAGS` and not the default ones."""
    live.wait_for_night(30 * EPOCHS + 1)
    scored = np.array([epoch["probabilities"] for epoch in live.call("GET", "/history")["epochs"]])[:EPOCHS]
    recording = live.interrupt()[0]
    expected, default = (
        probabilities(sws(folder, "stage", recording, *choice).stdout)[:EPOCHS] for choice in [flags, []]
    )
    np.testing.assert_allclose(scored, expected, atol=1e-3)
    assert np.abs(scored - default).max() > 0.01
    return recording


def test_a_night_runs_model_files_and_its_replay_finds_them_or_says_that_it_cannot(run, models, tmp_path):
    with run("--speed", 40, "--model", "staging.swsm", "--model", "phase.swsm", settings=ALWAYS_OPEN) as live:
        recording = night_scored_as(tmp_path, live, "--model", "staging.swsm")
        assert f"the staging model {models['staging_sha256'][:12]}" in live.said()
    assert log_header(recording)["models"] == models

    def replayed(out, *flags):
        result = sws(tmp_path, "replay", recording, "--out", out, *flags)
        tables = [(tmp_path / out / name).read_text() for name in ["hypnogram.csv", "pulses.csv"]]
        return tables, "the night ran with" in result.stderr

    same = replayed("given", "--model", "staging.swsm", "--model", "phase.swsm")
    assert replayed("found") == same and not same[1] and len(same[0][1].splitlines()) > 10
    assert (recording.with_suffix("") / "hypnogram.csv").read_text() == same[0][0]
    other = replayed("other", "--stager", "model")
    assert other[1] and other[0][0] != same[0][0]

    copy = tmp_path / "nights/models" / f"{models['staging_sha256']}.swsm"
    shutil.copy(tmp_path / "phase.swsm", copy)
    assert "not the model" in sws(tmp_path, "replay", recording, "--out", "no", check=False).stderr
    copy.unlink()
    refusal = sws(tmp_path, "replay", recording, "--out", "no", check=False).stderr
    assert models["staging_sha256"] in refusal and "--model" in refusal and not (tmp_path / "no").exists()
    assert replayed("again", "--model", "staging.swsm") == same
    assert replayed("fresh", "--fresh")[1]


@pytest.mark.parametrize("line", ['stager = "cnn"', 'models = ["staging.swsm"]'])
def test_the_settings_file_chooses_the_stager(run, models, tmp_path, line):
    with run("--speed", 40, settings=line) as live:
        recording = night_scored_as(tmp_path, live, "--stager", "cnn")
    stager = {"stager": "cnn"} if "cnn" in line else {"staging_sha256": models["staging_sha256"]}
    assert log_header(recording)["models"] == stager


def test_a_study_keeps_its_model_and_runs_every_night_on_it(models, waves, tmp_path):
    sws(tmp_path, "study", "new", "study", "--participants", 2, "--model", "staging.swsm")
    (tmp_path / "staging.swsm").rename(tmp_path / "moved.swsm")
    night = [
        "run",
        "--source",
        waves[0],
        "--speed",
        40,
        "--study",
        "study",
        "--participant",
        "P01",
        "--night",
        1,
    ]
    with Sws(tmp_path, *night) as live:
        recording = night_scored_as(tmp_path, live, "--model", "moved.swsm")
    assert log_header(recording)["models"] == {"staging_sha256": models["staging_sha256"]}

    for flag in [["--model", "moved.swsm"], ["--stager", "cnn"], ["--gate-epochs", 1]]:
        assert flag[0] in sws(tmp_path, *night, *flag, check=False).stderr
    (tmp_path / "other.toml").write_text('stager = "detector"')
    assert "`stager`" in sws(tmp_path, *night, "--settings", "other.toml", check=False).stderr

    def notes():
        return " ".join(json.loads(sws(tmp_path, "study", "report", "study", "--json").stdout)["notes"])

    sws(tmp_path, "study", "unblind", "study", "--incomplete")
    assert "it ran with" not in notes()
    design = tmp_path / "study/study.toml"
    design.write_text(design.read_text().replace("staging_sha256", "#"))
    assert f"it ran with the staging model {models['staging_sha256'][:12]}" in notes()


def test_a_rehearsal_runs_the_model(models, tmp_path):
    flags = ["--participants", 2, "--hours", 0.05, "--model", "staging.swsm"]
    sws(tmp_path, "study", "rehearse", "trial", *flags)
    night = tmp_path / "trial/nights/P02-night-2/synthetic.edf"
    assert log_header(night)["models"] == {"staging_sha256": models["staging_sha256"]}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--model nothing.swsm", "nothing.swsm"),
        ("--model .asoundrc", ".asoundrc"),
        ("--model staging.swsm --stager detector", "detector or a staging model"),
        ("--model phase.swsm --estimator pll", "pll or a phase model"),
    ],
)
def test_a_model_that_cannot_be_used_starts_no_night(models, waves, tmp_path, flags, words):
    night = ["run", "--source", waves[0], "--speed", 1000, "--out", "nights", *flags.split()]
    assert words in sws(tmp_path, *night, check=False).stderr
    assert not list(tmp_path.glob("nights/*.bdf"))
