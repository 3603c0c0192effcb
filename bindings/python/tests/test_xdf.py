"""XDF files, written here after the format's specification, read as pyxdf reads them."""

import gzip
import json
import struct
from datetime import datetime

import numpy as np
import pytest
import pyxdf
import slowwave

BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
TYPES = {"int8": "<i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4", "double64": "<f8"}
pytestmark = pytest.mark.filterwarnings("ignore::slowwave.DataWarning")


def length(number):
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def chunk(tag, contents, stream=None):
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + contents
    return length(len(body)) + body


def header(stream, name, kind, rate_hz, form, labels, unit="microvolts"):
    channels = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    xml = f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
    xml += f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}</channel_format>"
    return chunk(
        2, f'<?xml version="1.0"?>{xml}<desc><channels>{channels}</channels></desc></info>'.encode(), stream
    )


def samples(stream, stamps_s, values, form="float32", size=125, sparse=False):
    """Chunks with a boundary after each. With `sparse`, only the first sample of each has a stamp."""

    def sample(index):
        stamp = b"\0" if sparse and index % size else struct.pack("<Bd", 8, stamps_s[index])
        if form == "string":
            return stamp + length(len(text := values[index].encode())) + text
        return stamp + np.asarray(values[index], TYPES[form]).tobytes()

    runs = [range(first, min(first + size, len(values))) for first in range(0, len(values), size)]
    return b"".join(
        chunk(3, length(len(run)) + b"".join(map(sample, run)), stream) + chunk(5, BOUNDARY) for run in runs
    )


def offsets(stream, times_s, offsets_s):
    pairs = np.broadcast(times_s, offsets_s)
    return b"".join(chunk(4, struct.pack("<dd", *pair), stream) for pair in pairs)


@pytest.fixture
def write(tmp_path):
    def write(*chunks, streams=1):
        opening = chunk(
            1, b"<info><version>1.0</version><datetime>2024-03-09T23:10:00+0100</datetime></info>"
        )
        footers = [
            chunk(6, b"<info><last_timestamp>0</last_timestamp></info>", n + 1) for n in range(streams)
        ]
        (path := tmp_path / "night.xdf").write_bytes(b"".join([b"XDF:", opening, *chunks, *footers]))
        return path

    return write


def counted(numbers, stamps_s, **options):
    """A stream at 250 Hz whose values are its samples' numbers."""
    return header(1, "amp", "EEG", 250, "float32", ["C3"]) + samples(1, stamps_s, numbers, **options)


def worst_shift(path):
    values = slowwave.read(path).values("C3")
    return np.nanmax(abs(values - np.arange(len(values))))


@pytest.mark.parametrize("form", TYPES)
def test_every_type_of_number(write, form):
    values = np.random.default_rng(0).uniform(-127, 127, (700, 2))
    stream = header(1, "amp", "EEG", 250, form, ["C3", "A &amp; &#181;"])
    path = write(stream, samples(1, 50 + np.arange(700) / 250, values, form, 300, sparse=True))
    (theirs,), _ = pyxdf.load_xdf(path)
    ours = slowwave.read(path)
    assert ours.channels == [(label, 250, 700, "microvolts") for label in ("C3", "A & µ")]
    assert (ours.format, ours.start, ours.warnings) == ("XDF", datetime(2024, 3, 9, 23, 10), [])
    np.testing.assert_array_equal(np.transpose([ours.values("#1"), ours.values("#2")]), theirs["time_series"])


@pytest.mark.parametrize(("unit", "scale"), [("volts", 1e-6), ("mV", 1e-3), ("µV", 1), ("-6", 1), ("", 1)])
def test_units(write, deep_uv, unit, scale):
    stream = header(1, "amp", "EEG", 250, "double64", ["C3"], unit)
    path = write(stream, samples(1, np.arange(1000) / 250, deep_uv[:1000] * scale, "double64"))
    np.testing.assert_allclose(slowwave.read(path).eeg().samples_uv, deep_uv[:1000], rtol=1e-6)


def test_streams_on_three_clocks_are_lined_up_as_pyxdf_has_them(write):
    random, true_s, every_5_s = np.random.default_rng(0), np.arange(15000) / 250.05, np.arange(0, 61, 5)
    spikes_s = np.where(every_5_s == 25, 0.2, 0)
    path = write(
        header(2, "belt", "Respiration", 500, "int16", ["C3"]),
        counted(np.arange(15000), 900 + true_s * 1.0001 + random.normal(0, 0.002, 15000)),
        header(3, "task", "Markers", 0, "string", [""]),
        header(4, "codes", "Markers", 0, "int32", [""]),
        header(5, "idle", "EEG", 250, "float32", ["Cz"]),
        offsets(1, 900 + every_5_s * 1.0001, -800 - every_5_s * 0.0001),
        offsets(3, 5000 + every_5_s, -4900 + spikes_s),
        samples(2, 102 + np.arange(30000) / 500, np.arange(30000), "int16", sparse=True),
        samples(3, [5001.5, 5025, 5059], ["lights off", "größer", "end"], "string"),
        samples(4, [130], [7], "int32"),
        streams=5,
    )
    theirs = {stream["info"]["name"][0]: stream["time_stamps"] for stream in pyxdf.load_xdf(path)[0]}
    ours = slowwave.read(path)
    assert [channel.label for channel in ours.channels] == ["C3", "belt/C3"]
    assert (ours.duration_s, worst_shift(path)) == (60, 0)
    assert list(ours.annotations["text"]) == ["lights off", "größer", "7", "end"]
    nearest = np.interp(np.sort([*theirs["task"], *theirs["codes"]]), theirs["amp"], np.arange(15000))
    np.testing.assert_allclose(ours.annotations["onset_s"] * 250, nearest, atol=0.5)
    assert np.isnan(ours.values("belt/C3")).sum() == pytest.approx(1000, abs=1)
    assert ours.channels[1].samples == pytest.approx(29000, abs=1)
    assert '"idle" has no samples' in ours.warnings[0]


@pytest.mark.parametrize("lost", [1, 40, 30_000])
def test_lost_samples_keep_their_place_and_markers_theirs(write, lost):
    numbers = np.r_[:3000, 3000 + lost : 10_000 + lost, 10_500 + lost : 11_000 + lost]
    marker = header(2, "task", "Markers", 0, "string", [""]) + samples(
        2, [(4000 + lost) / 250], ["x"], "string"
    )
    path = write(counted(numbers, numbers / 250), marker, streams=2)
    recording = slowwave.read(path)
    assert (worst_shift(path), recording.annotations["onset_s"][0]) == (0, pytest.approx((4000 + lost) / 250))
    assert f"lost {500 + lost} samples" in recording.warnings[0]


def test_stamps_of_arrival_make_no_gaps(write):
    numbers, late_s = np.arange(12_000), np.random.default_rng(0).uniform(0, 0.03, 400)
    path = write(counted(numbers, numbers // 32 * 32 / 250 + late_s[numbers // 32], size=32, sparse=True))
    assert (worst_shift(path), slowwave.read(path).warnings) == (0, [])


def test_a_sender_that_restarts_with_another_clock(write):
    numbers = np.r_[:7500, 10_000:17_500]
    stamps_s = np.where(numbers < 7500, 1000 + numbers / 250, numbers / 250 - 35)
    measured = offsets(1, np.arange(1000, 1031, 5), -900) + offsets(1, np.arange(5, 36, 5), 135)
    path = write(counted(numbers, stamps_s), measured)
    (theirs,), _ = pyxdf.load_xdf(path)
    np.testing.assert_allclose(theirs["time_stamps"], 100 + numbers / 250, atol=1e-3)
    assert (worst_shift(path), slowwave.read(path).duration_s) == (0, 70)


def test_a_file_that_is_cut_damaged_or_gzipped(write):
    path = write(counted(np.arange(1000), np.arange(1000) / 250))
    whole = path.read_bytes()
    third = whole.index(BOUNDARY, whole.index(BOUNDARY) + 1) + len(BOUNDARY)
    for contents, count, cause in [
        (gzip.compress(whole), 1000, ""),
        (whole[:third], 250, "not closed"),
        (whole[: third + 13 + 13 * 10 + 5], 260, "truncated"),
        (whole[:third] + bytes(5000), 250, "truncated"),
        (whole[:third] + b"\x07" + whole[third + 1 :], 875, "1 damaged part"),
        (whole[:third] + b"\x08" + b"\xff" * 8 + whole[third + 9 :], 875, "1 damaged part"),
    ]:
        path.write_bytes(contents)
        recording = slowwave.read(path)
        assert (recording.channels[0].samples, worst_shift(path)) == (count, 0)
        assert cause in " ".join(recording.warnings)


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        (lambda: chunk(2, b"<a>" * 100_000, 1), "limit of 64 levels"),
        (lambda: chunk(2, b" " * (2**22 + 1), 1), "limit of 4194304 bytes in a header"),
        (lambda: header(1, "amp", "EEG", 250, "int8", ["x"] * 4097), "limit of 4096 channels"),
        (
            lambda: b"".join(header(n, "a", "EEG", 1, "int8", ["x"]) for n in range(257)),
            "limit of 256 streams",
        ),
        (lambda: counted(np.arange(600), np.r_[:300, 10**9 : 10**9 + 300] / 250), "the limit is 14"),
        (lambda: header(1, "amp", "EEG", 250, "float16", ["x"]), "float16"),
        (lambda: header(1, "task", "Markers", 0, "string", [""]), "no stream of regular samples"),
    ],
)
def test_what_is_past_a_limit_or_cannot_be_read_is_refused(write, chunks, cause):
    with pytest.raises(ValueError, match=cause):
        slowwave.read(write(chunks()))


def test_the_commands_read_it_and_its_stages(write, deep_uv, sws, tmp_path):
    stages = header(2, "scorer", "Markers", 0, "string", [""]) + samples(
        2, np.arange(6) * 30, ["N3"] * 6, "string"
    )
    path = write(counted(deep_uv[:45_000], np.arange(45_000) / 250, sparse=True), stages, streams=2)
    assert json.loads(sws("info", path, "--json").stdout)["duration_s"] == 180
    assert sws("stage", path).stdout.count("\n") == 7
    sws("replay", path, "--out", tmp_path / "run", "--hypnogram", path)
    assert ",played," in (tmp_path / "run/pulses.csv").read_text()
    assert json.loads(sws("screen", path, "--json", "--hypnogram", path).stdout)["signals"]["eeg"] == "C3"
