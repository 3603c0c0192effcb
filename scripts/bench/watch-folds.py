#!/usr/bin/env python3
"""The fast watch, cross-validated by person and by kind of artefact.

The first run trains into target/watch-folds, in about 20 minutes of one core. Its `everyone.swsm` is made
as the built-in watch was. Delete the folder to train again.
"""

from bench import ROOT, SHARED, skip_without, train

DATA = [SHARED / "data" / name for name in ("sleep-edf-features", "n3", "wake")]


def main() -> None:
    skip_without(DATA[0])
    folder = ROOT / "target/watch-folds"
    train("watch", folder, *DATA)
    print((folder / "report.md").read_text())


if __name__ == "__main__":
    main()
