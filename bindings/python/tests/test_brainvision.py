"""BrainVision recordings that pybv wrote, or that were changed from those, read as MNE reads them."""

import json
from datetime import datetime

import mne
import numpy as np
import pybv
import pytest
import slowwave

START = datetime(2024, 3, 9, 23, 10)
LABELS = ["VEOG", "C3", "Fpz, ü"]
pytestmark = pytest.mark.filterwarnings("ignore:Encountered unsupported")


@pytest.fixture
def write(deep_uv, tmp_path):
    def write(seconds=4, **options):
        volts = np.outer([0.5, 1, -1], deep_uv[: 250 * seconds] - deep_uv[0]) * 1e-6
        options = {"sfreq": 250, "ch_names": LABELS, "meas_date": START} | options
        pybv.write_brainvision(data=volts, fname_base="night", folder_out=tmp_path, **options)
        return tmp_path / "night.vhdr"

    return write


def edit(path, *changes, encoding="utf-8"):
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))


def by_mne(path):
    return mne.io.read_raw_brainvision(path, verbose="error").get_data() * 1e6


def assert_reads(path, expected_uv):
    recording = slowwave.read(path)
    assert [channel.label for channel in recording.channels] == LABELS
    np.testing.assert_allclose([recording.eeg(label).samples_uv for label in LABELS], expected_uv, atol=1e-3)
    return recording


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fmt": "binary_int16", "resolution": np.array([0.5, 0.1, 0.05]), "sfreq": 300},
        {"unit": ["V", "mV", "nV"], "resolution": 1e-3, "sfreq": 256},
    ],
)
def test_units_and_resolutions(write, options):
    path = write(**options)
    recording = assert_reads(path, by_mne(path))
    assert (recording.format, recording.start, recording.warnings) == ("BrainVision", START, [])
    assert (recording.eeg().label, recording.eeg().rate_hz) == ("C3", options.get("sfreq", 250))


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("form", ["<i4", "<f4", ">i2", "points", "commas"])
def test_every_way_to_store_the_samples(write, form, orientation):
    path = write(fmt="binary_int16")
    expected_uv, data = by_mne(path), path.with_suffix(".eeg")
    counts = np.fromfile(data, "<i2").reshape(-1, 3)
    counts = counts.T if orientation == "VECTORIZED" else counts
    edit(path, ("=MULTIPLEXED\n", f"={orientation}\nDataPoints=1000\n"))
    if form in ("points", "commas"):
        mark = "." if form == "points" else ","
        rows = ["name " + "  ".join(f"{count}{mark}0" for count in row) for row in counts]
        data.write_bytes("\r\n".join(["A title", *rows, ""]).encode())
        section = f"[ASCII Infos]\nDecimalSymbol={mark}\nSkipLines=1\nSkipColumns=1"
        edit(path, ("=BINARY", "=ASCII"), ("[Binary Infos]\nBinaryFormat=INT_16", section))
    else:
        data.write_bytes(counts.astype(form).tobytes())
        name = {"<i4": "INT_32", "<f4": "IEEE_FLOAT_32", ">i2": "INT_16\nUseBigEndianOrder=YES"}[form]
        edit(path, ("=INT_16", f"={name}"))
    if form.startswith("<"):
        np.testing.assert_allclose(by_mne(path), expected_uv)
    assert_reads(path, expected_uv)


@pytest.mark.parametrize(
    ("stated", "encoding"), [("ANSI", "cp1252"), ("UTF-8", "latin-1"), ("UTF-8", "utf-8-sig"), ("", "utf-16")]
)
def test_code_pages(write, stated, encoding):
    expected_uv = by_mne(path := write())
    edit(path, ("=UTF-8", f"={stated}"), encoding=encoding)
    assert_reads(path, expected_uv)


def test_a_comment_may_stand_above_the_title(write):
    expected_uv = by_mne(path := write())
    edit(path, ("Brain Vision Data", "; Room 2\n\nBrain Vision Data"))
    assert_reads(path, expected_uv)


def test_a_named_code_page_and_the_recorder_s_filter(write):
    table = "#     Name    Phys. Chn.    Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]\n"
    table += "1     VEOG    1    0.1 µV    DC    250\n2     Цз    2    0.1 µV    0.3    250\n"
    changes = ("=UTF-8", "=windows-1251"), ("=C3", "=Цз"), ("ü", ""), ("[Comment]\n", f"[Comment]\n{table}")
    edit(path := write(), *changes, encoding="cp1251")
    eeg = slowwave.read(path).eeg("Цз")
    assert eeg.high_pass_hz == pytest.approx(0.5305, abs=1e-4)


def test_any_of_the_files_opens_it_also_once_they_are_renamed(write):
    expected_uv = by_mne(path := write())
    for extension in (".eeg", ".vmrk"):
        assert_reads(path.with_suffix(extension), expected_uv)
    for extension in (".vhdr", ".eeg", ".vmrk"):
        path.with_suffix(extension).rename(path.with_name(f"sub-01{extension.upper()}"))
    with pytest.warns(slowwave.DataWarning, match="which is not there; reading .sub-01"):
        assert assert_reads(path.with_name("sub-01.VHDR"), expected_uv).start == START
    path.with_name("sub-01.EEG").unlink()
    with pytest.raises(FileNotFoundError, match=r"night\.eeg"):
        slowwave.read(path.with_name("sub-01.VHDR"))


def test_an_ahdr_s_spare_channel_is_passed_over(write):
    path = write(fmt="binary_int16")
    expected_uv, data = by_mne(path), path.with_suffix(".eeg")
    np.pad(np.fromfile(data, "<i2").reshape(-1, 3), [(0, 0), (0, 1)]).tofile(data)
    path = path.rename(path.with_suffix(".ahdr"))
    np.testing.assert_allclose(by_mne(path), expected_uv)
    assert_reads(path, expected_uv)


def test_markers_are_those_of_mne(write):
    events = [
        {"onset": 10, "description": 3},
        {"onset": 500, "duration": 50, "description": "x", "type": "Comment"},
    ]
    path = write(events=events)
    ours, theirs = slowwave.read(path).annotations, mne.io.read_raw_brainvision(path).annotations
    assert (list(ours["text"]), ours["duration_s"][1]) == (list(theirs.description), 0.2)
    np.testing.assert_allclose(ours["onset_s"], theirs.onset)


@pytest.mark.filterwarnings("ignore::slowwave.DataWarning")
def test_pauses_and_bad_intervals_are_gaps(write):
    expected_uv = by_mne(path := write())
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk2=Bad Interval,Gradient,11,10,2\nMk3=New Segment,,501,1,0,20240309231005500000\n")
        markers.write("Mk4=Bad Interval,,601,1,0\nMk5=New Segment,,901,1,0\n")
    expected_uv[1, 10:20] = expected_uv[:, 600] = np.nan
    recording = assert_reads(path, np.insert(expected_uv, [500] * 875, np.nan, axis=1))
    assert "3.5 s are missing in 1 gap" in recording.warnings[0]
    assert "1 segment(s) have no usable date" in recording.warnings[1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("NumberOfChannels=3", "NumberOfChannels=2", "describes Ch3"),
        ("NumberOfChannels=3", "NumberOfChannels=99999999999", "limit of 4096 channels"),
        ("SamplingInterval=4000.0", "SamplingInterval=0", "sample rate"),
        ("IEEE_FLOAT_32", "INT_24", "INT_24"),
        ("DataFormat=BINARY", "DataFormat=BINARY\nDataType=FREQUENCYDOMAIN", "FREQUENCYDOMAIN"),
        ("=MULTIPLEXED\n", "=VECTORIZED\nDataPoints=2000\n", "where each channel begins"),
        ("C3,,0.1", "C3,,1,5", "resolution for Ch2"),
    ],
)
def test_a_header_that_cannot_be_followed_is_refused(write, old, new, cause):
    edit(path := write(), (old, new))
    with pytest.raises(ValueError, match=cause):
        slowwave.read(path)


def test_a_data_file_that_was_cut_gives_its_whole_samples(write):
    expected_uv, data = by_mne(path := write()), path.with_suffix(".eeg")
    data.write_bytes(data.read_bytes()[:-5])
    with pytest.warns(slowwave.DataWarning, match="cut 7 bytes into a sample"):
        assert_reads(path, expected_uv[:, :-1])


def test_the_commands_read_it_and_its_stages(write, sws, tmp_path):
    stages = [{"onset": 7500 * n, "description": "Sleep stage N3", "type": "Comment"} for n in range(6)]
    path = write(180, events=stages)
    assert json.loads(sws("info", path, "--json").stdout)["duration_s"] == 180
    assert sws("stage", path).stdout.count("\n") == 7
    sws("replay", path, "--out", tmp_path / "run", "--hypnogram", path.with_suffix(".vmrk"))
    assert ",played," in (tmp_path / "run/pulses.csv").read_text()
    assert json.loads(sws("screen", path, "--json", "--hypnogram", path).stdout)["signals"]["eeg"] == "C3"
