"""Finds scored recordings on disk, says whose each one is, and saves models."""

import os
import re
import secrets
from collections.abc import Collection, Iterable
from pathlib import Path

from slowwave import _native

_RECORDINGS = (".edf", ".bdf")
TABLES = (".csv", ".csv.gz")
SLEEP_EDF_NAME = re.compile(r"(?P<person>(?P<study>SC4|ST7)\d\d)\d(?P<raw>\w\w-PSG)?")


def people_of(
    paths: Iterable[str | os.PathLike[str]], person: str | None = None, leave_out: Collection[str] = ()
) -> dict[Path, str]:
    """Each file among these files and folders, with its person, unless they are in ``leave_out``.

    The person is the file's name up to the first ``_`` or ``.``, or what the regular expression ``person``
    finds in it. Sleep-EDF's names are understood.
    """
    people = {path: _person_of(path, person) for given in paths for path in _files_in(Path(given))}
    if absent := set(leave_out) - set(people.values()):
        raise ValueError(f"cannot leave out {min(absent)!r}: no file is theirs")
    return {path: owner for path, owner in people.items() if owner not in leave_out}


def check_model_path(path: str | os.PathLike[str]) -> None:
    """Raise ``FileExistsError`` if something other than a model file is there."""
    _native.check_replaceable(path, "SWSM")


def save(path: str | os.PathLike[str], content: bytes, *, overwrite: bool = False) -> None:
    """Write a model. An earlier one stays whole until the new one is; any other file needs ``overwrite``."""
    if not overwrite:
        check_model_path(path)
    unfinished = Path(f"{os.fspath(path)}.{secrets.token_hex(4)}.part")
    unfinished.write_bytes(content)
    unfinished.replace(path)


def _files_in(path: Path) -> list[Path]:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if not path.is_dir():
        return [path]
    candidates = sorted(
        file for file in path.iterdir() if not re.search(r"^\.|hypnogram\.", file.name.lower())
    )
    # Beside recordings, a CSV file is more likely to be a list of events than a feature table.
    for endings in (_RECORDINGS, TABLES):
        if files := [file for file in candidates if file.name.lower().endswith(endings)]:
            return files
    raise ValueError(f"{path} holds no EDF or BDF recording and no feature table")


def name_of(path: Path) -> str:
    """The name of a night: its file's, without the ending."""
    return Path(path.name.removesuffix(".gz")).stem


def _person_of(path: Path, pattern: str | None) -> str:
    name = name_of(path)
    if pattern is None:
        sleep_edf = SLEEP_EDF_NAME.fullmatch(name)
        return sleep_edf["person"] if sleep_edf else re.split(r"[_.]", name)[0]
    try:
        found = re.search(pattern, name)
    except re.error as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from error
    if not found:
        raise ValueError(f"{pattern!r} finds no person in the name of {path}")
    return found[0]


def hypnogram_of(path: Path) -> Path:
    """``NAME.hypnogram.*`` or Sleep-EDF's ``-Hypnogram.edf`` beside a recording, or else the recording."""
    name = name_of(path)
    pattern = rf"{re.escape(name[:7])}\w-Hypnogram\.edf" if SLEEP_EDF_NAME.fullmatch(name) else None
    wanted = re.compile(pattern or rf"{re.escape(name)}\.hypnogram\..+")
    found = sorted(file for file in path.parent.iterdir() if wanted.fullmatch(file.name))
    if len(found) > 1:
        raise ValueError(f"{path} has more than one hypnogram: {found[0].name} and {found[1].name}")
    return found[0] if found else path
