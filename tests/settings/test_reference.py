"""docs/settings.md against `sws` and the Python module. Its keys and defaults are tested in sws-live."""

import dataclasses
import functools
import inspect
import json
import re
import subprocess
from typing import NamedTuple

import pytest
import slowwave
from live import ROOT, binary, environment, log_header, simulate, write_slow_waves
from slowwave._settings import to_json

PAGE = (ROOT / "docs/settings.md").read_text()
FLAG = re.compile(r"--[a-z][a-z-]*")
# A value other than the default, for each setting of the loop whose values are names.
OTHER_NAMES = {
    "estimator": "pll",
    "polarity": "turn-over",
    "sham": "after-five",
    "watch": "off",
    "stages": "N2,N3",
    "target_event": "spindle",
}


class Row(NamedTuple):
    key: str
    flags: str
    python: str
    default: str
    headband: str

    @property
    def other(self):
        """A value of a loop setting that is valid, and not the default."""
        default = json.loads(self.default)
        if isinstance(default, str):
            return OTHER_NAMES[self.key.split(".")[-1]]
        if isinstance(default, bool):
            return not default
        if self.key == "loop.gate.until_h":
            return 4
        return default + 1 if isinstance(default, int) else 0.75 if "rest_s" in self.key else default / 2


ROWS = [
    Row(*(cell.strip().replace("`", "") for cell in cells[1:6]))
    for cells in (line.split("|") for line in PAGE.splitlines() if line.startswith("| `"))
    if len(cells) == 8
]
LOOP = [row for row in ROWS if row.key.startswith("loop.")]


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: row.key)


def sws(folder, *arguments):
    command = [binary(), *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment(folder), capture_output=True, text=True)


def value_in(settings, row):
    return functools.reduce(dict.__getitem__, row.key.split(".")[1:], settings)


def flags_of(folder, *command):
    lines = sws(folder, *command, "--help").stdout.splitlines()
    return {FLAG.search(line)[0] for line in lines if line.startswith("      --")}


def test_it_has_every_flag_of_a_night_and_no_other(tmp_path):
    without_key = [line.split("|")[1] for line in PAGE.splitlines() if line.startswith("| `--")]
    listed = set(FLAG.findall(" ".join([*(row.flags for row in ROWS), *without_key])))
    assert listed == flags_of(tmp_path, "run")
    shared = set(FLAG.findall(" ".join(row.flags for row in LOOP))) - {"--volume"}
    assert shared <= flags_of(tmp_path, "replay")
    assert shared - {"--sham", "--sham-after-five"} <= flags_of(tmp_path, "study", "new")


@each([row for row in LOOP if row.flags])
def test_a_flag_sets_its_key(tmp_path, row):
    write_slow_waves(tmp_path / "eeg.edf", 8)
    flag = FLAG.findall(row.flags)[-1]
    value = [] if flag in ["--invert", "--sham-after-five"] else [row.other]
    if flag == "--gate-hours":
        value = ["1-4"]
    night = ["--source", "eeg.edf", "--speed", 1000, "--out", "nights", "--listen", "127.0.0.1:0"]
    assert sws(tmp_path, "run", *night, flag, *value).returncode == 0
    [recording] = tmp_path.glob("nights/*.bdf")
    assert value_in(log_header(recording)["settings"], row) == pytest.approx(row.other)


@each([row for row in ROWS if row.python])
def test_a_python_name_sets_its_key(row):
    if keyword := re.fullmatch(r"replay\((\w+)\)", row.python):
        assert keyword[1] in inspect.signature(slowwave.replay).parameters
        return
    kind, field = row.python.split(".")
    needed = {"block_on_s": 6} if field == "block_off_s" else {}
    made = getattr(slowwave, kind)(**{field: row.other}, **needed)
    if kind != "Settings":
        made = slowwave.Settings(**{"limits" if kind == "Limits" else "protocol": made})
    assert value_in(json.loads(to_json(made, "learned")), row) == row.other


def test_it_has_every_python_field():
    kinds = [slowwave.Settings, slowwave.Pattern, slowwave.Limits]
    fields = {f"{kind.__name__}.{field.name}" for kind in kinds for field in dataclasses.fields(kind)}
    assert fields - {row.python for row in ROWS} == {"Settings.protocol", "Settings.limits"}


# A value other than the default, for each key outside the loop.
OTHER_VALUES = {
    "channel": "2",
    "fallbacks": ["1-2"],
    "stager": "cnn",
    "models": ["staging.swsm"],
    "nights": "nights",
    "headband.channels": 2,
    "headband.gain": 12,
    "headband.rate_hz": 250,
    "headband.eog_channel": 1,
    "sound.device": "speaker",
    "sound.mute": True,
    "sound.level_db_spl": 50,
    "sound.max_db_spl": 60,
    "sound.above_threshold_db": 10,
    "sound.cues": ["a.wav"],
    "sound.keep_alive": True,
    "sound.buffer_ms": 30,
    "alarm.window": "07:00",
    "alarm.trigger": "light-sleep",
    "alarm.volume": 0.3,
    "recording.encrypt_to": ["age1slqv4685v365w8hyh384rqp5ca4ttfgd2psd4gh09nmhcqmpmpfs2ksd6s"],
    "lsl.unit": "mV",
    "lsl.markers": ["Presentation"],
    "lsl.delay_ms": 20,
    "output.lsl_markers": "events",
    "output.lsl_eeg": "eeg",
    "output.trigger_port": "COM3",
    "output.trigger_baud": 9600,
    "output.trigger_ms": 5,
    "page.listen": "127.0.0.1:1",
    "page.token": "a-token-for-the-test",
}


def start_headband(folder, rows):
    """`sws headband start` with a file that changes each of these settings."""
    with simulate() as (_, port):
        values = OTHER_VALUES | {row.key: row.other for row in LOOP} | {"source": f"serial:{port}"}
        lines = {row.key: values[row.key] for row in rows} | {"source": values["source"]}
        text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in lines.items())
        (folder / "settings.toml").write_text(text)
        return sws(folder, "headband", "start")


def test_the_headband_takes_or_names_the_settings_that_it_is_said_to(tmp_path):
    assert {row.headband for row in ROWS} == {"yes", "no", "computer"}
    # Spindles go with no target phase.
    rows = [row for row in ROWS if row.headband != "no" and row.key != "loop.target_event"]
    result = start_headband(tmp_path, rows)
    assert result.returncode == 0, result.stderr
    warnings = " ".join(line for line in result.stderr.splitlines() if line.startswith("warning"))
    warned = {row.key for row in rows if row.key in re.findall(r"[\w.]+\w", warnings)}
    assert warned == {row.key for row in rows if row.headband == "computer"}


@each([row for row in ROWS if row.headband == "no"])
def test_the_headband_refuses_by_name(tmp_path, row):
    result = start_headband(tmp_path, [row])
    assert result.returncode == 1 and row.key in result.stderr
