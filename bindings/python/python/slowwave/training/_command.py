"""What the training commands have in common."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from slowwave.training import files


def parser(module: str, description: str | None, *, adapts: bool = True) -> argparse.ArgumentParser:
    """A parser with the options that every kind of training takes, and ``--start-from`` if it ``adapts``."""
    common = argparse.ArgumentParser(prog=f"python -m slowwave.training.{module}", description=description)
    add = common.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="the model file to write")
    add("--force", action="store_true", help="replace files even if no training wrote them")
    add("--channel", metavar="LABEL", help="the EEG channel (default: the first)")
    add("--stage-codes", metavar="CODES", help="what numbers in hypnograms mean, such as 0=W,1=N1,...")
    add("--person", metavar="REGEX", help="the part of a file's name that names the person")
    add("--leave-out", action="append", default=[], metavar="PERSON", help="do not use this person at all")
    if adapts:
        add("--start-from", metavar="FILE", help="a model file to adapt, or 'built-in'")
    add("--folds", type=int, default=4, help="folds of cross-validation; 0 for none (default: 4)")
    add("--steps", type=int, help="the length of training")
    add("--seed", type=int, default=0)
    return common


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def prepare_outputs(args: argparse.Namespace) -> None:
    """Refuses what cannot be written, before the long work starts."""
    if args.out.is_dir() or not args.out.parent.is_dir():
        raise ValueError(f"cannot write {args.out}: --out must name a file in a folder that exists")
    if not args.force:
        for path in [args.out, *(args.held_out.glob("*.swsm") if args.held_out else [])]:
            files.check_model_path(path)
    if args.held_out:
        args.held_out.mkdir(parents=True, exist_ok=True)


def starting_model(name: str | None, built_in: bytes) -> bytes | None:
    if not name:
        return None
    return built_in if name == "built-in" else Path(name).read_bytes()


def run(work: Callable[[argparse.Namespace], None], args: argparse.Namespace) -> None:
    """Ends with a message, not a traceback, on bad input or Ctrl-C."""
    try:
        work(args)
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}".replace("overwrite=True", "--force"))
    except KeyboardInterrupt:
        sys.exit("interrupted")
