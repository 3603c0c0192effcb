"""Train a stager on scored recordings, measure it on people left out, and write an int8 model file."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from slowwave.training import _command, sleep_edf
from slowwave.training._command import say

from . import BUILT_IN_MODEL, read_nights, train
from .agreement import check_table_path
from .architecture import ARCHITECTURES
from .night import Night


def _parser() -> argparse.ArgumentParser:
    parser = _command.parser("staging", __doc__)
    add = parser.add_argument
    add(
        "paths",
        nargs="*",
        type=Path,
        metavar="PATH",
        help="a recording, a feature table, or a folder of them",
    )
    add("--architecture", choices=list(ARCHITECTURES), default="model", help="(default: model)")
    add("--held-out", type=Path, metavar="DIR", help="write each night's cross-validated hypnogram here")
    add("--sleep-edf", type=Path, metavar="DIR", help="download Sleep-EDF (8 GB) here, and train on it too")
    add("--sleep-edf-people", type=int, metavar="N", help="download only the first N people")
    add("--sleep-edf-url", default=sleep_edf.URL, metavar="URL", help="a mirror to download from")
    return parser


def _held_out_path(folder: Path, night: Night) -> Path:
    return (folder / night.group if night.is_excerpt else folder) / f"{night.name}.csv"


def _run(args: argparse.Namespace) -> None:
    _command.prepare_outputs(args)
    start = _command.starting_model(args.start_from, BUILT_IN_MODEL)
    if args.sleep_edf:
        files = sleep_edf.download(
            args.sleep_edf, url=args.sleep_edf_url, people=args.sleep_edf_people, progress=say
        )
        args.paths += [file for file in files if file.name.endswith("-PSG.edf")]
        say(f"Data: {sleep_edf.CREDIT}")
    nights = read_nights(
        args.paths,
        channel=args.channel,
        stage_codes=args.stage_codes,
        person=args.person,
        leave_out=args.leave_out,
        progress=say,
    )
    if args.held_out and not args.force:
        for night in nights:
            check_table_path(_held_out_path(args.held_out, night))
    training = train(
        nights,
        architecture=args.architecture,
        folds=args.folds,
        steps=args.steps,
        start_from=start,
        seed=args.seed,
        progress=say,
    )
    training.save(args.out, overwrite=args.force)
    say(f"wrote {args.out}")
    if args.held_out:
        for scored in training.held_out:
            path = _held_out_path(args.held_out, scored.night)
            path.parent.mkdir(exist_ok=True)
            scored.write_csv(path, overwrite=args.force)
    print(training.report(), end="")


def main(arguments: Sequence[str] | None = None) -> None:
    """The report goes to standard output, and progress to standard error."""
    parser = _parser()
    args = parser.parse_args(arguments)
    if not args.paths and not args.sleep_edf:
        parser.error("name some recordings, or give --sleep-edf")
    _command.run(_run, args)


if __name__ == "__main__":
    main()
