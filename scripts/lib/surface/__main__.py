"""Records the surface of a release, from the `sws` that $SWS names and the `slowwave` that Python finds."""

import argparse
import json
from pathlib import Path

from surface import command, module, routes


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m surface", description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder, such as tests/stored/surface-0.2.0")
    folder = parser.parse_args().folder
    described = {"command": command.describe(), "module": module.describe(), "routes": routes.describe()}
    folder.mkdir(parents=True)
    for name, entries in described.items():
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(entries.items())]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


main()
