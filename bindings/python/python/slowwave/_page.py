"""Results that have a report."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from slowwave import _native
from slowwave._support import FilePath


@dataclass(frozen=True, eq=False)
class Page:
    """``html`` is one self-contained page, which shows itself in a notebook."""

    html: str = field(repr=False)
    # Text that every page of this kind has, in every version.
    _SIGNATURE: ClassVar[str] = "<footer>Made by slowwave"

    def _repr_html_(self) -> str:
        frame = 'title="Report" sandbox style="width:100%;height:60em;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html)}"></iframe>'

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Writes the page. It replaces an earlier one of its kind; any other file needs ``overwrite``."""
        path = Path(path).expanduser()
        if not overwrite:
            self._check_replaceable(path)
        path.write_bytes(self.html.encode())

    def _check_replaceable(self, path: Path) -> None:
        _native.check_replaceable(path, self._SIGNATURE)
