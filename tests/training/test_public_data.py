"""`./dev data` against a mirror of our own, with made-up files in the formats of the three databases."""

import csv
import datetime
import gzip

import edfio
import numpy as np
import pytest
import slowwave
import wfdb
from numpy.testing import assert_allclose
from public_data import apnea_ecg, ucddb
from public_data.__main__ import main
from slowwave.training.staging import read_nights

# 0 is wake, 1 is REM, 3 is N2, and 4 and 5 are N3. Only the first runs of wake and N3 are long enough.
CODES = [0] * 6 + [3] * 2 + [4] * 5 + [5] * 7 + [1] * 2 + [0] * 5 + [5] * 9
EVENTS = """\
                              Respiratory Event List
        Respiratory Event           Desaturation   Snore Arousal     B/T
 Time       Type   PB/CS  Duration  Low    %Drop                 Rate  Change
23:58:10  HYP-O             16       89.9    4.1     +     -      64.7   -5.7
00:01:00  PB EVENT  PB      14                       -     -
00:03:05  APNEA-C   CS      21       88.0    6.0     -     +
\x1a"""
INFORMATION = """\
Record\tLength\tnon-apn\tapnea\thours\tAI\tHI\tAHI\tAge
\tminutes\tminutes\tminutes\tw/apnea

a01\t3\t1\t2\t1\t12.5\t27.5\t40\t51
"""
SLEEP_EDF_STAGES = [("W", 70), ("2", 3), ("4", 2), ("R", 1), ("W", 64)]


def deep_uv(epochs, rate_hz):
    sleeper = slowwave.SyntheticSleeper(epochs / 120, rate_hz=rate_hz, hold="N3", artefacts=False)
    return sleeper.record().samples_uv.astype(float)


def ucddb_files(eeg_uv):
    signals = [
        edfio.EdfSignal(
            -eeg_uv / 800, 128, label="C3A2", physical_range=(-0.5, 0.5), digital_range=(0, 4095)
        ),
        edfio.EdfSignal(np.repeat(90.0 + np.arange(30 * len(CODES)) % 7, 8), 8, label="SpO2"),
        edfio.EdfSignal(np.linspace(50, 70, 240 * len(CODES)), 8, label="Pulse"),
    ]
    return {
        "ucddb018.rec": edfio.Edf(signals, starttime=datetime.time(23, 55)).to_bytes(),
        "ucddb018_stage.txt": "".join(f"{code}\r\n" for code in CODES).encode(),
        "ucddb018_respevt.txt": EVENTS.replace("\n", "\r\n").encode(),
    }


def apnea_ecg_files(folder):
    steps = np.tile([-32768, 2000, 3000, 95], (18_000, 1))
    steps[9000:] += 1
    names = ["Resp C", "Resp A", "Resp N", "SpO2"]
    scales = {"fmt": ["16"] * 4, "adc_gain": [20_000, 20_000, 20_000, 1], "baseline": [0] * 4}
    wfdb.wrsamp("a01r", 100, ["mV"] * 4, names, d_signal=steps, write_dir=str(folder), **scales)
    wfdb.wrann("a01", "apn", np.array([0, 6000, 12_000]), ["N", "A", "A"], write_dir=str(folder))
    return {path.name: path.read_bytes() for path in folder.iterdir()} | {
        "additional-information.txt": INFORMATION.encode()
    }


def sleep_edf_files():
    eeg = edfio.EdfSignal(deep_uv(140, 100), 100, label="EEG Fpz-Cz", physical_dimension="uV")
    onsets_s = 30 * np.cumsum([0] + [epochs for _, epochs in SLEEP_EDF_STAGES])
    notes = [
        edfio.EdfAnnotation(int(onset_s), 30 * epochs, f"Sleep stage {stage}")
        for onset_s, (stage, epochs) in zip(onsets_s, SLEEP_EDF_STAGES, strict=False)
    ]
    night = {
        "E0-PSG.edf": edfio.Edf([eeg]).to_bytes(),
        "EC-Hypnogram.edf": edfio.Edf([], annotations=notes).to_bytes(),
    }
    return {f"sleep-cassette/{name}{end}": night[end] for name in ["SC4001", "SC4041"] for end in night}


@pytest.fixture(scope="module")
def eeg_uv():
    return deep_uv(len(CODES), 128)


@pytest.fixture(scope="module")
def databases(eeg_uv, tmp_path_factory):
    return {
        "ucddb": ucddb_files(eeg_uv),
        "apnea-ecg": apnea_ecg_files(tmp_path_factory.mktemp("wfdb")),
        "sleep-edfx": sleep_edf_files(),
    }


def publish(mirror, databases):
    served = {}
    for database, files in databases.items():
        mirror.publish(files)
        served |= {f"{database}/1.0.0/{name}": content for name, content in mirror.files.items()}
    mirror.files = served


@pytest.fixture
def fetch(mirror, databases, tmp_path, monkeypatch):
    for people in ["EEG_PEOPLE", "APNEA_PEOPLE"]:
        monkeypatch.setattr(ucddb, people, [18])
    monkeypatch.setattr(apnea_ecg, "RECORDS", ["a01"])
    publish(mirror, databases)
    return lambda *options: main(["--url", mirror.url, "--out", str(tmp_path), *options])


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))[1:]


def test_eeg_is_turned_upright_scaled_and_cut_into_runs(fetch, tmp_path, eeg_uv, capsys):
    fetch("--only", "ucddb")
    assert "upside down" not in capsys.readouterr().err
    epochs_uv = (eeg_uv - eeg_uv.mean()).reshape(len(CODES), -1)
    for folder, kept, stages in [
        ("wake", slice(0, 6), ["W"] * 6),
        ("n3", slice(8, 20), ["N3"] * 12),
        ("nights", slice(None), ["W"] * 6 + ["N2"] * 2 + ["N3"] * 12 + ["REM"] * 2 + ["W"] * 5 + ["N3"] * 9),
    ]:
        eeg = slowwave.read(tmp_path / folder / "ucddb018.edf").eeg()
        assert (eeg.label, eeg.rate_hz) == ("EEG central", 128)
        assert_allclose(eeg.samples_uv, epochs_uv[kept].ravel(), atol=0.15)
        assert slowwave.read_hypnogram(tmp_path / folder / "ucddb018.hypnogram.csv").stages == stages


def test_eeg_that_needed_no_negating_is_warned_of(fetch, mirror, eeg_uv, capsys):
    publish(mirror, {"ucddb": ucddb_files(-eeg_uv)})
    fetch("--only", "ucddb")
    assert "ucddb018 looks upside down" in capsys.readouterr().err


def test_apnea_nights_have_their_signals_events_and_index(fetch, tmp_path):
    fetch("--only", "ucddb", "--only", "apnea-ecg")
    folder = tmp_path / "apnea"
    assert rows(folder / "ucddb018.events.csv") == [["190", "16", "HYP-O"], ["485", "21", "APNEA-C"]]
    assert rows(folder / "apneaecg-a01.events.csv") == [
        [onset, "60", "apnea minute"] for onset in ("60", "120")
    ]
    assert rows(folder / "ahi.csv") == [["apneaecg-a01", "40.00", ""], ["ucddb018", "9.60", "0.21"]]
    assert_allclose(
        slowwave.read(folder / "ucddb018.edf").values("SpO2"), 90 + np.arange(1080) % 7, atol=0.01
    )
    breathing = slowwave.read(folder / "apneaecg-a01.edf")
    assert breathing.duration_s == 180
    firsts = {channel.label: breathing.values(channel.label)[0] for channel in breathing.channels}
    assert firsts == pytest.approx({"SpO2": 95, "Flow": 0.15, "Chest": -1.6384, "Abdomen": 0.1}, abs=1e-4)


def test_a_feature_table_keeps_half_an_hour_of_wake_and_can_be_trained_on(fetch, mirror, tmp_path):
    fetch("--only", "sleep-edfx")
    [table] = (tmp_path / "sleep-edf-features").iterdir()
    assert table.name == "SC4001.csv.gz" and not any("SC4041" in name for name in mirror.starts)
    found = list(csv.DictReader(gzip.decompress(table.read_bytes()).decode().splitlines()))
    assert [row["stage"] for row in found] == ["W"] * 60 + ["N2"] * 3 + ["N3"] * 2 + ["REM"] + ["W"] * 60
    features = slowwave.features(tmp_path / "downloads/sleep-edfx/sleep-cassette/SC4001E0-PSG.edf")
    assert_allclose([float(row["energy_d3"]) for row in found], features["energy_d3"][10:136], rtol=1e-6)
    assert len(read_nights([table])[0].stages) == 126


def test_a_second_run_resumes_and_replaces_nothing(fetch, mirror, tmp_path):
    name = "ucddb/1.0.0/ucddb018.rec"
    (tmp_path / "downloads/ucddb").mkdir(parents=True)
    (tmp_path / "downloads/ucddb/ucddb018.rec.part").write_bytes(mirror.files[name][:500])
    fetch()
    (tmp_path / "n3/ucddb018.hypnogram.csv").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    fetch()
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    assert mirror.starts[name] == [500]


def test_a_damaged_download_is_named_and_nothing_is_made_of_it(fetch, mirror, tmp_path):
    mirror.files["ucddb/1.0.0/ucddb018_stage.txt"] = b"0\n"
    with pytest.raises(SystemExit, match="ucddb018_stage.txt does not match its published checksum"):
        fetch()
    assert [path.name for path in tmp_path.iterdir()] == ["downloads"]
