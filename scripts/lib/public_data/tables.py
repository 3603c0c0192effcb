"""Writes the laid-out files. Each appears whole or not at all, and one that exists is left as it is."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import edfio
from slowwave.training.files import save

EPOCH_S = 30


def write(path: Path, content: bytes) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        save(path, content)


def as_csv(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([headings, *rows])
    return text.getvalue().encode()


def write_edf(path: Path, signals: Sequence[edfio.EdfSignal]) -> None:
    write(path, edfio.Edf(signals).to_bytes())


def write_hypnogram(recording: Path, stages: Sequence[str]) -> None:
    rows = [(epoch * EPOCH_S, stage) for epoch, stage in enumerate(stages)]
    write(recording.with_suffix(".hypnogram.csv"), as_csv(["onset_s", "stage"], rows))


def write_events(recording: Path, events: Iterable[tuple[int, int, str]]) -> None:
    write(recording.with_suffix(".events.csv"), as_csv(["onset_s", "duration_s", "kind"], events))


def add_ahi(recording: Path, ahi: float, sleep_hours: float | None = None) -> None:
    """Two databases share this table, so it gains a row at a time."""
    path = recording.with_name("ahi.csv")
    rows = list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []
    if all(row[0] != recording.stem for row in rows):
        rows.append([recording.stem, f"{ahi:.2f}", "" if sleep_hours is None else f"{sleep_hours:.2f}"])
        save(path, as_csv(["record", "ahi", "sleep_hours"], sorted(rows)), overwrite=True)
