"""Describes a workspace's crates as rustdoc JSON, with what they re-export from one another filled in.

Rustdoc leaves out an item that comes from another crate, so cargo-semver-checks takes a type that has moved
for one that is gone. With the item copied in, it is compared field by field and method by method.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Crate = dict[str, Any]

FLAGS = "-Zunstable-options --output-format=json --document-private-items --document-hidden-items"
# The keys whose numbers, alone or in a list, name an item.
ID_KEYS = {"id", "fields", "implementations", "impls", "items", "tuple", "variants"}
OWN_CRATE = 0


def build(workspace: Path, target: Path, own_artefacts: bool = False) -> dict[str, Crate]:
    """Every library of the workspace by name, from one run of cargo.

    ``own_artefacts`` is for a second copy of a workspace in one target folder. The two then share their
    dependencies, and cargo does not take one copy's crates for the other's.
    """
    shutil.rmtree(target / "doc", ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        # JSON is unstable output. Only rustdoc may see the switch: build scripts would run again for it.
        rustdoc = Path(folder, "rustdoc")
        rustdoc.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
        rustdoc.chmod(0o755)
        environment = {**os.environ, "RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": f"{FLAGS} --cap-lints=allow"}
        if own_artefacts:
            # The wrapper does nothing, but its name is part of each artefact's.
            environment["RUSTC_WORKSPACE_WRAPPER"] = "env"
        command = ["cargo", "doc", "-q", "--locked", "--workspace", "--lib", "--no-deps", "--all-features"]
        subprocess.run([*command, "--target-dir", target], cwd=workspace, env=environment, check=True)
    return {path.stem: json.loads(path.read_text()) for path in (target / "doc").glob("*.json")}


def with_reexports(name: str, crates: dict[str, Crate]) -> Crate:
    """A copy of the crate in which each ``pub use`` of another of ``crates`` leads to the item itself."""
    crate: Crate = json.loads(json.dumps(crates[name]))
    copied: set[str] = set()
    own_ids: dict[tuple[str, ...], int] = {}
    pending = list(crate["index"].values())
    while pending:
        item = pending.pop()
        use = item["inner"].get("use")
        origin = use and item["visibility"] == "public" and crate["paths"].get(str(use["id"]))
        if not origin or origin["crate_id"] == OWN_CRATE or origin["path"][0] not in crates:
            continue
        if origin["path"][0] not in copied:
            copied.add(origin["path"][0])
            added = _copy_into(crate, crates[origin["path"][0]])
            own_ids |= {_key(path): int(id) for id, path in added["paths"].items() if _is_own(path)}
            pending += added["index"].values()
        use["id"] = own_ids.get(_key(origin), use["id"])
    return crate


def _is_own(entry: dict[str, Any]) -> bool:
    return bool(entry["crate_id"] == OWN_CRATE)


def _key(path: dict[str, Any]) -> tuple[str, ...]:
    return (path["kind"], *path["path"])


def _copy_into(crate: Crate, other: Crate) -> Crate:
    """Adds the other's items as the crate's own, under numbers that it does not use, and returns them."""
    first_id = 1 + max(map(int, [*crate["index"], *crate["paths"]]))
    first_crate = 1 + max(map(int, crate["external_crates"]))

    def renumbered(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {} if key == "links" else {name: renumbered(part, name) for name, part in value.items()}
        if isinstance(value, list):
            return [renumbered(part, key) for part in value]
        if key in ID_KEYS and isinstance(value, int):
            return value + first_id
        if key == "crate_id" and value != OWN_CRATE:
            return value + first_crate
        return value

    added: Crate = {}
    for table, first in [("index", first_id), ("paths", first_id), ("external_crates", first_crate)]:
        added[table] = {str(int(id) + first): renumbered(entry) for id, entry in other[table].items()}
        crate[table] |= added[table]
    added["index"][str(other["root"] + first_id)]["inner"]["module"]["is_crate"] = False
    return added
