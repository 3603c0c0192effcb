"""The published crates: their features, and their items as cargo-semver-checks judges them."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from surface import rustdoc


@dataclass(frozen=True)
class Workspace:
    """The features of each published package, and the rustdoc JSON of each library."""

    features: dict[str, dict[str, list[str]]]
    libraries: dict[str, rustdoc.Crate]


def describe(folder: Path, target: Path, own_artefacts: bool = False) -> Workspace:
    """The arguments are those of ``rustdoc.build``."""
    listed = subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version=1"], cwd=folder)
    published = [package for package in json.loads(listed)["packages"] if package["publish"] != []]
    names = [own["name"] for package in published for own in package["targets"] if own["kind"] == ["lib"]]
    documented = rustdoc.build(folder, target, own_artefacts)
    return Workspace(
        {package["name"]: package["features"] for package in published},
        {name: rustdoc.with_reexports(name, documented) for name in names},
    )


def check_out(repository: Path, commit: str, folder: Path) -> None:
    """Writes a commit's files in ``folder``. If the clone is shallow, the commit comes from its origin."""
    git = ["git", "-C", str(repository)]
    if subprocess.run([*git, "cat-file", "-e", commit], capture_output=True).returncode != 0:
        fetched = subprocess.run([*git, "fetch", "-q", "--depth=1", "origin", commit])
        if fetched.returncode != 0:
            raise RuntimeError(f"this clone lacks the released commit {commit}; run git fetch --unshallow")
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(
        ["tar", "-xC", folder], input=subprocess.check_output([*git, "archive", commit]), check=True
    )


def breaks(released: Workspace, current: Workspace) -> list[str]:
    def judge(name: str) -> str | None:
        if name not in current.libraries:
            return f"the library {name} is gone"
        return _semver_breaks(released.libraries[name], current.libraries[name])

    with ThreadPoolExecutor(2) as pool:
        verdicts = [verdict for verdict in pool.map(judge, released.libraries) if verdict]
    return [*_lost_features(released, current), *verdicts]


def _lost_features(released: Workspace, current: Workspace) -> Iterator[str]:
    for package, features in released.features.items():
        if package not in current.features:
            yield f"the package {package} is no longer published"
            continue
        now = current.features[package]
        for feature, enabled in features.items():
            if feature not in now:
                yield f"{package} has lost the feature {feature}"
            for other in (set(enabled) & set(features)) - set(now.get(feature, enabled)):
                yield f"the feature {feature} of {package} no longer turns on {other}"


def _semver_breaks(released: rustdoc.Crate, current: rustdoc.Crate) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        # Whatever the version numbers say, things may be added and nothing taken away.
        command = ["cargo-semver-checks", "semver-checks", "--release-type=minor", "--color=never"]
        for side, crate in [("baseline", released), ("current", current)]:
            path = Path(folder, f"{side}.json")
            path.write_text(json.dumps(crate))
            command.append(f"--{side}-rustdoc={path}")
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return result.stdout + result.stderr if result.returncode != 0 else None
