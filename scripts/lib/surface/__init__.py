"""Compares what users can call today with what the last release offered.

Each module has a ``breaks`` function, which lists what would stop a program that was written then.
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
RELEASED_COMMIT = "2c2cc692e851d4475a6b1df398b69dd9bf932e3d"
# What the released command, module and server said of themselves. `python -m surface` writes it.
RELEASED_SURFACE = ROOT / "tests/stored/surface-0.1.0"
