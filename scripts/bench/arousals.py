#!/usr/bin/env python3
"""How often the arousal detector fires in real sleep, and how soon it catches an awakening."""

import numpy as np
import slowwave
from bedroom_suite.cases import Night, replay
from bedroom_suite.disturbances import EPOCH, FS, N3, W

from bench import NIGHT, SHARED, Values, heading, row, skip_without

SPLICES, ASLEEP_EPOCHS = 20, 4


def flagged_s(eeg: Values) -> Values:
    """Arousals are reported only from sleep, so every epoch is given as sleep."""
    return slowwave.replay(eeg, FS, hypnogram=["N1"] * (len(eeg) // EPOCH)).arousals_s


def first_s(times_s: Values, earliest_s: float) -> float:
    return float(np.min(times_s[times_s >= earliest_s], initial=np.inf))


def scored_awakenings(night: Night) -> Values:
    """From the start of each W epoch after a minute of sleep. The waking may be up to 15 s before that."""
    stages, times_s = night.stages, flagged_s(night.eeg)
    epochs = [
        epoch for epoch in range(2, len(stages)) if stages[epoch] == W and all(stages[epoch - 2 : epoch] > W)
    ]
    return np.array([first_s(times_s - 30 * epoch, -15) for epoch in epochs])


def spliced_awakenings() -> Values:
    """From the moment at which a person's deep sleep is cut to their own wake."""
    random, delays_s = np.random.default_rng(1), []
    for path in sorted(SHARED.glob("data/n3/*.edf")):
        deep, wake = Night.read(path), Night.read(path.parents[1] / "wake" / path.name)
        for _ in range(SPLICES):
            start = int(random.integers(len(deep.stages) - ASLEEP_EPOCHS))
            source = int(random.integers(len(wake.stages)))
            asleep, awake = deep.cut(start, start + ASLEEP_EPOCHS).eeg, wake.cut(source, source + 1).eeg
            joined = np.r_[asleep, awake - awake[0] + asleep[-1]]
            delays_s.append(first_s(flagged_s(joined) - len(asleep) / FS, 0))
    return np.array(delays_s)


def main() -> None:
    skip_without(NIGHT)
    night = Night.read(NIGHT)
    times_s = replay(night.eeg).arousals_s
    in_n3 = np.sum(night.stages[(times_s // 30).astype(int)] == N3)
    print(f"{NIGHT.stem}: {len(times_s)} arousals, {in_n3} of them in the experts' N3")
    limits_s = (1, 5, 10, 30)
    heading("Awakenings", "Count", *(f"Caught by {limit} s" for limit in limits_s))
    for name, delays_s in [("Scored", scored_awakenings(night)), ("Spliced", spliced_awakenings())]:
        row(name, len(delays_s), *(np.sum(delays_s <= limit) for limit in limits_s))


if __name__ == "__main__":
    main()
