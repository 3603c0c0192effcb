"""Train a phase model on scored recordings, measure it on people left out, and write an int8 model file."""

import argparse
from pathlib import Path

from slowwave.training import _command, files
from slowwave.training._command import say
from slowwave.training.phase import BUILT_IN_MODEL, read_deep_sleep, train


def _parser() -> argparse.ArgumentParser:
    parser = _command.parser("phase", __doc__)
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="a recording, or a folder of them")
    add("--invert", action="store_true", help="the recordings are reference minus electrode")
    add("--held-out", type=Path, metavar="DIR", help="write the model that has not seen each person here")
    return parser


def _run(args: argparse.Namespace) -> None:
    _command.prepare_outputs(args)
    start = _command.starting_model(args.start_from, BUILT_IN_MODEL)
    sleeps = read_deep_sleep(
        args.paths,
        channel=args.channel,
        invert=args.invert,
        stage_codes=args.stage_codes,
        person=args.person,
        leave_out=args.leave_out,
        progress=say,
    )
    training = train(
        sleeps, folds=args.folds, steps=args.steps, start_from=start, seed=args.seed, progress=say
    )
    training.save(args.out, overwrite=args.force)
    say(f"wrote {args.out}")
    if args.held_out:
        for person, model in training.held_out.items():
            files.save(args.held_out / f"{person}.swsm", model, overwrite=args.force)
    print(training.report(), end="")


def main() -> None:
    """The report goes to standard output, and progress to standard error."""
    args = _parser().parse_args()
    _command.run(_run, args)


if __name__ == "__main__":
    main()
