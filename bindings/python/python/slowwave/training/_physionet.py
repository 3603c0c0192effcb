"""Downloads the files of a PhysioNet database, each checked against its published SHA-256."""

import hashlib
import re
import shutil
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from pathlib import Path

_TIMEOUT_S = 60
_TRIES_WITHOUT_PROGRESS = 4
_LARGEST_LIST_BYTES = 1 << 20
# Only names of this shape are fetched, so the list cannot make us write outside the folder.
_ENTRY = re.compile(r"(?P<sha256>[0-9a-f]{64}) [ *]?(?P<name>(?:\w[\w-]*/)*\w[\w.-]*)", re.ASCII)


class DownloadError(OSError):
    """A file could not be fetched whole. What did arrive is kept for the next try."""


class Database:
    """The database at ``url``, and a copy of some of its files in ``folder``. Making one fetches its list."""

    def __init__(
        self, url: str, folder: Path, progress: Callable[[str], None], retry_pause_s: float = 2.0
    ) -> None:
        if not url.startswith(("https://", "http://")):
            raise ValueError(f"the address must start with https:// or http://, not {url!r}")
        self._url, self._folder = url.rstrip("/") + "/", folder
        self._progress, self._retry_pause_s = progress, retry_pause_s
        self.checksums = _read_checksums(self._url + "SHA256SUMS.txt")

    def fetch(self, names: Sequence[str]) -> list[Path]:
        """Files that are already right are left alone, and one that was cut short goes on from there."""
        if unlisted := [name for name in names if name not in self.checksums]:
            raise DownloadError(f"{self._url} does not list {unlisted[0]}")
        for number, name in enumerate(names, 1):
            path, sha256 = self._folder / name, self.checksums[name]
            present = path.is_file() and _sha256(path) == sha256
            self._progress(f"[{number}/{len(names)}] {name}{' is already here' if present else ''}")
            if not present:
                _fetch_checked(self._url + name, path, sha256, self._retry_pause_s)
        return [self._folder / name for name in names]


def _read_checksums(url: str) -> dict[str, str]:
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            lines = response.read(_LARGEST_LIST_BYTES).decode(errors="replace").splitlines()
    except (OSError, HTTPException) as error:
        raise DownloadError(f"cannot fetch {url}: {error}") from error
    return {entry["name"]: entry["sha256"] for line in lines if (entry := _ENTRY.fullmatch(line.strip()))}


def _fetch_checked(url: str, path: Path, sha256: str, retry_pause_s: float) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".part")
    # The second round starts from nothing, in case the part that we resumed was the damaged one.
    for _ in range(2):
        _fetch(url, partial, retry_pause_s)
        if _sha256(partial) == sha256:
            partial.replace(path)
            return
        partial.unlink()
    raise DownloadError(f"{url} does not match its published checksum")


def _fetch(url: str, partial: Path, retry_pause_s: float) -> None:
    partial.touch()
    furthest, failures = partial.stat().st_size, 0
    while True:
        try:
            return _fetch_rest(url, partial)
        except (urllib.error.URLError, HTTPException, ConnectionError, TimeoutError) as error:
            size = partial.stat().st_size
            furthest, failures = (size, 0) if size > furthest else (furthest, failures + 1)
            refused = isinstance(error, urllib.error.HTTPError) and 400 <= error.code < 429
            if refused or failures == _TRIES_WITHOUT_PROGRESS:
                raise DownloadError(f"cannot fetch {url}: {error}. Run again to resume") from error
            time.sleep(retry_pause_s * failures)


def _fetch_rest(url: str, partial: Path) -> None:
    have = partial.stat().st_size
    request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
    try:
        response = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # Nothing is missing; the checksum decides.
        raise
    # A server that ignores the range sends the whole file.
    with response, partial.open("ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb") as file:
        shutil.copyfileobj(response, file)
        if response.length:
            raise IncompleteRead(b"", response.length)


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()
