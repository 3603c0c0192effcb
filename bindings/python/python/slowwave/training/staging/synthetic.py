"""The synthetic sleeper as training data, so that the demo and users' rehearsals behave as a night would."""

from functools import cache

import slowwave

from .night import EPOCH_S, RATE_HZ, STAGE_NAMES, Night

SLEEPERS = 4
_EPOCHS = 30
_FIRST_SEED = 10**6
"""Tests and demos use small seeds."""


@cache
def held_stages(sleeper: int) -> list[Night]:
    """A quarter of an hour in each of the five stages."""
    nights = []
    for stage in STAGE_NAMES[:5]:
        hours, seed = _EPOCHS * EPOCH_S / 3600, _FIRST_SEED + sleeper
        eeg = slowwave.SyntheticSleeper(hours, RATE_HZ, seed=seed, hold=stage, artefacts=False).record()
        nights.append(
            Night.from_eeg(stage, f"synthetic {sleeper}", eeg.samples_uv, RATE_HZ, [stage] * _EPOCHS)
        )
    return nights
