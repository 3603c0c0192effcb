"""Train the fast watch, measure it on people and artefacts left out, and write an int8 model file."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from slowwave.training import _command, files
from slowwave.training._command import say
from slowwave.training.staging import read_nights

from . import train


def _parser() -> argparse.ArgumentParser:
    parser = _command.parser("watch", __doc__, adapts=False)
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="a recording, a feature table to borrow spectra from, or a folder of them",
    )
    add("--held-out", type=Path, metavar="DIR", help="write the model that has not seen each person here")
    return parser


def _run(args: argparse.Namespace) -> None:
    _command.prepare_outputs(args)
    nights = read_nights(
        args.paths,
        channel=args.channel,
        stage_codes=args.stage_codes,
        person=args.person,
        leave_out=args.leave_out,
        progress=say,
    )
    training = train(nights, folds=args.folds, steps=args.steps, seed=args.seed, progress=say)
    training.save(args.out, overwrite=args.force)
    say(f"wrote {args.out}")
    if args.held_out:
        for trial in training.trials:
            files.save(args.held_out / f"{trial.person}.swsm", trial.model, overwrite=args.force)
    print(training.report(), end="")


def main(arguments: Sequence[str] | None = None) -> None:
    """The report goes to standard output, and progress to standard error."""
    _command.run(_run, _parser().parse_args(arguments))


if __name__ == "__main__":
    main()
