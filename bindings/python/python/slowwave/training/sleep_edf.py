"""Downloads Sleep-EDF Expanded (Kemp, Zwinderman, Tuk, Kamphuisen and Oberyé, 2000) from PhysioNet."""

import re
from collections.abc import Callable
from pathlib import Path

from slowwave.training._physionet import Database, DownloadError

__all__ = ["CREDIT", "URL", "DownloadError", "download"]

URL = "https://physionet.org/files/sleep-edfx/1.0.0/"
CREDIT = "Sleep-EDF Expanded (Kemp et al., 2000), from PhysioNet, Open Data Commons Attribution licence"

_NAME = re.compile(
    r"sleep-(?:cassette|telemetry)/(?P<person>S[CT]\d{3})\w{3}-(?:PSG|Hypnogram)\.edf", re.ASCII
)


def download(
    folder: Path,
    *,
    url: str = URL,
    people: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
    retry_pause_s: float = 2.0,
) -> list[Path]:
    """Fetch the recordings and their hypnograms (about 8 GB) into ``folder``, and return their paths.

    Each file is checked against the published SHA-256 before it gets its name. Files that are already
    right are left alone, and a file that was cut short goes on from where it stopped.
    ``people`` limits the download to the first so many.
    """
    if people is not None and people < 1:
        raise ValueError(f"people must be at least 1, not {people}")
    database = Database(url, folder, progress, retry_pause_s)
    recordings = [found for name in database.checksums if (found := _NAME.fullmatch(name))]
    if not recordings:
        raise DownloadError(f"{url} lists no Sleep-EDF recordings")
    chosen = sorted({found["person"] for found in recordings})[:people]
    return database.fetch([found[0] for found in recordings if found["person"] in chosen])
