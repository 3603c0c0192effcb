"""Trains the fast watch on scored recordings. ``python -m slowwave.training.watch --help`` is its command.

It needs the ``train`` extra: ``pip install "slowwave[train]"``.
"""

from slowwave.training._watch import BUILT_IN_MODEL

from .training import Training, train

__all__ = ["BUILT_IN_MODEL", "Training", "train"]
