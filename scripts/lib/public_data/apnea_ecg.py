"""The eight nights of Apnea-ECG that have breathing and oximetry, in apnea/."""

from pathlib import Path

import edfio
import wfdb
from slowwave.training._physionet import Database

from public_data import tables

CREDIT = "Apnea-ECG (Penzel et al., 2000), from PhysioNet, Open Data Commons Attribution licence"
RECORDS = ["a01", "a02", "a03", "a04", "b01", "c01", "c02", "c03"]
# The database's name for each signal, then our label and its unit.
SIGNALS = [("SpO2", "SpO2", "%"), ("Resp N", "Flow", ""), ("Resp C", "Chest", ""), ("Resp A", "Abdomen", "")]


def lay_out(database: Database, out: Path) -> None:
    [information] = database.fetch(["additional-information.txt"])
    for name in RECORDS:
        header, _, labels = database.fetch([f"{name}r.hea", f"{name}r.dat", f"{name}.apn"])
        # As physical values, a breath that reaches the converter's rail would be read as missing.
        record = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
        minutes = wfdb.rdann(str(labels.with_suffix("")), "apn")
        rate_hz = round(record.fs)
        onsets_s = [
            int(at) // rate_hz
            for at, label in zip(minutes.sample, minutes.symbol, strict=True)
            if label == "A"
        ]

        path = out / f"apnea/apneaecg-{name}.edf"
        tables.write_edf(path, [_each_second(record, *signal) for signal in SIGNALS])
        tables.write_events(path, [(onset_s, 60, "apnea minute") for onset_s in onsets_s])
        tables.add_ahi(path, _ahi(information.read_text("latin-1"), name))


def _each_second(record: wfdb.Record, name: str, label: str, unit: str) -> edfio.EdfSignal:
    if name not in record.sig_name:
        raise ValueError(f"{record.record_name} has no signal {name}, only {', '.join(record.sig_name)}")
    index = record.sig_name.index(name)
    steps = record.d_signal[:: round(record.fs), index].astype(float)
    values = (steps - record.baseline[index]) / record.adc_gain[index]
    return edfio.EdfSignal(values, 1, label=label, physical_dimension=unit)


def _ahi(information: str, name: str) -> float:
    rows = {cells[0]: cells for line in information.splitlines() if (cells := line.split())}
    if "AHI" not in rows.get("Record", []) or name not in rows:
        raise ValueError(f"additional-information.txt has no AHI for {name}")
    return float(rows[name][rows["Record"].index("AHI")])
