"""Why the loop is silent, and that Python has every setting, reason and event of the loop."""

import json
import pickle
import re
from dataclasses import fields

import numpy as np
import pytest
import slowwave
from slowwave import _native
from slowwave._events import EVENT_TYPES
from slowwave._settings import to_json

SETTINGS = dict(json.loads(_native.names())["settings"])


def as_the_loop_takes(settings, estimator="learned"):
    """By the keys of the loop's table of settings."""
    flat = {}
    for key, value in json.loads(_native.checked_settings(to_json(settings, estimator))).items():
        is_table = isinstance(value, dict)
        flat |= {f"{key}.{inner}": part for inner, part in value.items()} if is_table else {key: value}
    return flat


@pytest.mark.parametrize("key", SETTINGS)
def test_each_setting_of_the_loop_can_be_changed_alone(key):
    table, _, name = key.rpartition(".")
    # Blocks need both of their lengths.
    blocks = {"block_on_s": 5.0, "block_off_s": 5.0}
    before = as_the_loop_takes(slowwave.Settings(protocol=slowwave.Pattern(**blocks)))
    if SETTINGS[key]:
        value = next(choice for choice in SETTINGS[key] if choice != before[key])
    else:
        value = {bool: not before[key], int: before[key] + 1, float: before[key] + 0.125}[type(before[key])]

    changes = {"protocol": slowwave.Pattern(**blocks | ({name: value} if table == "protocol" else {}))}
    if table == "limits":
        changes["limits"] = slowwave.Limits(**{name: value})
    elif table != "protocol" and key != "estimator":
        names = [own.name for own in fields(slowwave.Settings)]
        changes[name if name in names else f"{table}_{name}"] = value
    after = as_the_loop_takes(slowwave.Settings(**changes), value if key == "estimator" else "learned")
    assert after == pytest.approx(before | {key: value})


def test_a_wrong_choice_is_refused_with_the_right_ones():
    with pytest.raises(ValueError, match="watch.*`auto`, `on`, `off`"):
        slowwave.Settings(watch="maybe")
    with pytest.raises(ValueError, match="polarity.*`turn-over`"):
        slowwave.Settings(polarity="flip")


def test_every_event_of_the_native_module_has_its_class(root):
    source = (root / "bindings/python/src/stream.rs").read_text()
    assert set(re.findall(r'\(\s*"([A-Z]\w+)",', source)) == set(EVENT_TYPES) <= set(slowwave.__all__)


def test_every_reason_is_explained_here_and_named_in_the_manual(root):
    manual = (root / "docs/replay.md").read_text()
    assert {"gate-shut", "not-asleep", "inverted"} < set(slowwave.REASONS)
    for name, (description, advice) in slowwave.REASONS.items():
        assert description and advice and f"| `{name}` |" in manual


def test_a_replay_has_the_silences_that_the_loop_reports(deep_uv):
    options = {"stager": lambda _: "N3", "limits": slowwave.Limits(pulses_per_night=5)}
    loop = slowwave.ClosedLoop(250, **options)
    holds = [event for event in loop.push(deep_uv) if isinstance(event, slowwave.Hold) and event.reason]
    assert (loop.hold, loop.silence) == (None, "night-limit")

    night = slowwave.replay(deep_uv, 250, **options)
    assert list(zip(night.silences["start_s"], night.silences["kind"], strict=True)) == [
        (hold.time_s, hold.reason) for hold in holds
    ]
    assert night.silences["end_s"][-1] == 300
    lost_min = night.deep_sleep_lost_min
    assert lost_min["gate-shut"] + lost_min["bad-signal"] == pytest.approx(1.5, abs=0.001)
    assert lost_min["night-limit"] == pytest.approx((300 - night.pulse_times_s[-1]) / 60, abs=0.01)
    assert pickle.loads(pickle.dumps(night)).deep_sleep_lost_min == lost_min


@pytest.fixture(scope="module")
def long_deep_uv():
    return slowwave.SyntheticSleeper(0.5, hold="N3", artefacts=False).record().samples_uv


def test_polarity_is_checked_unasked_only_with_a_stager_of_ours(long_deep_uv):
    ours, own = slowwave.ClosedLoop(250), slowwave.ClosedLoop(250, stager=lambda _: "N3")
    changes = [event for event in ours.push(-long_deep_uv) if isinstance(event, slowwave.PolarityChange)]
    assert [(change.polarity, change.turned_over) for change in changes] == [("inverted", False)]
    own.push(-long_deep_uv)
    assert (ours.polarity, own.polarity) == ("inverted", "unsure")


def test_a_signal_that_was_turned_over_is_scored_the_right_way_up(long_deep_uv):
    stages = ["N3"] * 60
    with pytest.warns(slowwave.DataWarning, match="turned it over"):
        night = slowwave.replay(-long_deep_uv, 250, hypnogram=stages, polarity="turn-over")
    assert night.upside_down == (True,) * len(night.pulse_times_s)
    phases_deg = slowwave.true_phase(long_deep_uv, 250, times_s=night.pulse_times_s)["phase_deg"]
    in_up_state = slowwave.score(night, -long_deep_uv, 250, expert=stages)["in_up_state"]
    assert in_up_state == pytest.approx(np.mean(phases_deg > 0)) and in_up_state > 0.75
