"""A table of epoch features for each night of Sleep-EDF, in sleep-edf-features/."""

import gzip
from pathlib import Path

import slowwave
from slowwave.training import sleep_edf
from slowwave.training._physionet import Database
from slowwave.training.files import SLEEP_EDF_NAME, hypnogram_of

from public_data import tables

CREDIT = sleep_edf.CREDIT
CHANNEL = "Fpz-Cz"
# Cassette recordings last all day. They are cut to this much wake on each side, as in the literature.
WAKE_EPOCHS = 60


def lay_out(database: Database, out: Path) -> None:
    nights = [found for name in database.checksums if (found := SLEEP_EDF_NAME.fullmatch(Path(name).stem))]
    if not nights:
        raise ValueError("the server lists no Sleep-EDF recordings")
    for found in nights:
        night = found[0][:6]
        table = out / f"sleep-edf-features/{night}.csv.gz"
        # Every fifth person is left for checking a model on people it has never seen.
        if int(found["person"][3:]) % 5 != 4 and not table.exists():
            files = database.fetch([name for name in database.checksums if Path(name).name.startswith(night)])
            [recording] = [path for path in files if path.stem == found[0]]
            tables.write(table, gzip.compress(_table_of(recording), mtime=0))


def _table_of(recording: Path) -> bytes:
    eeg = slowwave.read(recording).eeg(CHANNEL)
    stages = slowwave.read_hypnogram(hypnogram_of(recording), start=eeg.start).stages
    features = slowwave.features(eeg)
    asleep = [epoch for epoch, stage in enumerate(stages) if stage not in ("W", "?")]
    if not asleep:
        raise ValueError(f"the hypnogram of {recording.name} has no sleep")
    kept = range(
        max(0, asleep[0] - WAKE_EPOCHS), min(asleep[-1] + 1 + WAKE_EPOCHS, len(stages), len(features))
    )
    rows = [[stages[epoch], *(features[name][epoch] for name in features.columns)] for epoch in kept]
    return tables.as_csv(["stage", *features.columns], rows)
