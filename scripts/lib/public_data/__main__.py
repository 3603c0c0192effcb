"""Fetches the public recordings that the benchmarks need, about 8 GB, and lays them out.

Each download is checked against PhysioNet's SHA-256. Run it again to go on after a break: it keeps what is
there, and never replaces a finished file. docs/data.md describes the folders.
"""

import argparse
import os
import sys
from pathlib import Path

from slowwave.training._command import run, say
from slowwave.training._physionet import Database

from public_data import apnea_ecg, sleep_edf, ucddb

# Each database by its name on PhysioNet.
DATABASES = {"ucddb": ucddb, "apnea-ecg": apnea_ecg, "sleep-edfx": sleep_edf}
VERSION = "1.0.0"


def fetch(args: argparse.Namespace) -> None:
    for name in args.only or DATABASES:
        database = Database(f"{args.url.rstrip('/')}/{name}/{VERSION}/", args.out / "downloads" / name, say)
        DATABASES[name].lay_out(database, args.out)
        say(f"Data: {DATABASES[name].CREDIT}")
    say(f"The recordings are in {args.out}. Its folder downloads/ is needed only to make them again.")


def main(arguments: list[str]) -> None:
    shared = Path(os.environ.get("SWS_SHARED", Path(__file__).resolve().parents[4] / "shared"))
    parser = argparse.ArgumentParser(prog="./dev data", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default=shared / "data", metavar="DIR", help="default: %(default)s")
    add("--only", choices=DATABASES, action="append", help="only this database; may be repeated")
    add("--url", default="https://physionet.org/files", help="a mirror of %(default)s")
    run(fetch, parser.parse_args(arguments))


if __name__ == "__main__":
    main(sys.argv[1:])
