"""Raw EEG in nights/, n3/ and wake/, and three nights of oximetry in apnea/."""

import re
from datetime import time
from itertools import groupby
from pathlib import Path

import edfio
import numpy as np
import slowwave
from numpy.typing import NDArray
from slowwave.training._command import say
from slowwave.training._physionet import Database

from public_data import tables
from public_data.tables import EPOCH_S

CREDIT = (
    "St. Vincent's University Hospital / University College Dublin Sleep Apnea Database, from PhysioNet, "
    "Open Data Commons Attribution licence"
)
# The people of the published figures. The others are left for checking a model on people it has never seen.
EEG_PEOPLE = [2, 3, 5, 7, 8, 9, 10, 11, 12, 14, 15, 17, 18, 20, 21, 23, 25, 26, 27, 28]
WHOLE_NIGHTS = [18]
APNEA_PEOPLE = [20, 24, 27]
# Each folder's stage, and the fewest epochs in a row that it takes.
EXCERPTS = {"n3": ("N3", 10), "wake": ("W", 6)}
EEG_LABEL = "C3A2"
# The EEG has no unit, and its down-states are positive. 800 µV across 12 bits gives it a plausible size.
MICROVOLTS_A_STEP = -800 / 4095
EVENT = re.compile(r"^\s*(\d\d:\d\d:\d\d)\s+((?:APNEA|HYP)\S*)\s+(?:(?:PB|CS)\s+)?(\d+)\b", re.MULTILINE)
DAY_S = 86_400


def lay_out(database: Database, out: Path) -> None:
    for person in sorted({*EEG_PEOPLE, *APNEA_PEOPLE}):
        name = f"ucddb{person:03}"
        recording, stage_file = database.fetch([f"{name}.rec", f"{name}_stage.txt"])
        edf, stages = edfio.read_edf(recording), slowwave.read_hypnogram(stage_file, codes="ucddb").stages
        if person in EEG_PEOPLE:
            _write_eeg(out, name, edf.get_signal(EEG_LABEL), stages, person in WHOLE_NIGHTS)
        if person in APNEA_PEOPLE:
            [event_file] = database.fetch([f"{name}_respevt.txt"])
            _write_apnea(out / f"apnea/{name}.edf", edf, stages, event_file.read_text("latin-1"))


def _write_eeg(out: Path, name: str, signal: edfio.EdfSignal, stages: list[str], whole: bool) -> None:
    rate_hz = round(signal.sampling_frequency)
    epochs = min(len(stages), len(signal.digital) // (EPOCH_S * rate_hz))
    stages, steps = stages[:epochs], signal.digital[: epochs * EPOCH_S * rate_hz]
    eeg_uv: NDArray[np.float64] = (steps - steps.mean()) * MICROVOLTS_A_STEP
    if slowwave.check_polarity(eeg_uv, rate_hz, hypnogram=stages).verdict == "inverted":
        say(f"warning: {name} looks upside down once negated, so figures of phase from it would be wrong")

    chosen = {folder: _in_runs(stages, *rule) for folder, rule in EXCERPTS.items()}
    chosen["nights"] = list(range(epochs)) if whole else []
    for folder, kept in chosen.items():
        if kept:
            kept_uv = eeg_uv.reshape(epochs, -1)[kept].ravel()
            eeg = edfio.EdfSignal(
                kept_uv, rate_hz, label="EEG central", physical_dimension="uV", physical_range=(-2000, 2000)
            )
            tables.write_edf(out / folder / f"{name}.edf", [eeg])
            tables.write_hypnogram(out / folder / f"{name}.edf", [stages[epoch] for epoch in kept])


def _in_runs(stages: list[str], wanted: str, shortest: int) -> list[int]:
    runs = (list(run) for stage, run in groupby(range(len(stages)), stages.__getitem__) if stage == wanted)
    return [epoch for run in runs if len(run) >= shortest for epoch in run]


def _write_apnea(path: Path, edf: edfio.Edf, stages: list[str], event_list: str) -> None:
    signals = []
    for label, unit in [("SpO2", "%"), ("Pulse", "bpm")]:
        signal = edf.get_signal(label)
        each_second = signal.data[:: round(signal.sampling_frequency)]
        signals.append(edfio.EdfSignal(each_second, 1, label=label, physical_dimension=unit))
    events = [
        ((_of_day_s(time.fromisoformat(clock)) - _of_day_s(edf.starttime)) % DAY_S, int(duration_s), kind)
        for clock, kind, duration_s in EVENT.findall(event_list)
    ]
    if not events or max(events)[0] > edf.duration:
        raise ValueError(f"the list of events of {path.stem} is empty, or does not fit its recording")
    sleep_hours = sum(stage not in ("W", "?") for stage in stages) * EPOCH_S / 3600
    tables.write_edf(path, signals)
    tables.write_hypnogram(path, stages)
    tables.write_events(path, events)
    tables.add_ahi(path, len(events) / sleep_hours, sleep_hours)


def _of_day_s(clock: time) -> int:
    return 3600 * clock.hour + 60 * clock.minute + clock.second
