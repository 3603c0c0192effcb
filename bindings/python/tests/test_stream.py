"""The loop a chunk at a time, and parts written in Python."""

import numpy as np
import pytest
import slowwave
from numpy.testing import assert_allclose, assert_array_equal


def events_of(samples_uv, chunk, **options):
    loop = slowwave.ClosedLoop(250, **options)
    return [
        event for at in range(0, len(samples_uv), chunk) for event in loop.push(samples_uv[at : at + chunk])
    ]


def times_s(events):
    return [event.time_s for event in events if isinstance(event, slowwave.Pulse) and event.is_audible]


def test_events_are_those_of_a_replay_whatever_the_chunks(deep_uv):
    samples_uv, options = deep_uv[137:30_137], {"gate_epochs": 0, "latency_ms": 40}
    whole, night = events_of(samples_uv, 10**6, **options), slowwave.replay(samples_uv, 250, **options)
    assert len(night.pulse_times_s) > 5
    assert_array_equal(times_s(whole), night.pulse_times_s)
    assert [event.stage for event in whole if isinstance(event, slowwave.Epoch)] == night.stages
    for chunk in (1, 4, 125, 7501):
        assert events_of(samples_uv, chunk, **options) == whole


def test_a_loop_that_waits_for_its_gate_equals_a_replay(eeg, night):
    assert_array_equal(times_s(events_of(eeg.samples_uv, 50_000)), night.pulse_times_s)


def test_rounding_noise_changes_nothing_and_warm_up_is_silent(deep_uv):
    samples_uv = deep_uv[137:30_137]
    plain = times_s(events_of(samples_uv, 250, gate_epochs=0))
    assert len(plain) > 5 and plain[0] > 2
    # The loop takes float32, so the least noise that reaches it is one step of that type.
    for seed in range(3):
        towards = np.random.default_rng(seed).choice(np.float32([-np.inf, np.inf]), len(samples_uv))
        noisy_uv = np.nextafter(samples_uv, towards)
        assert np.all(noisy_uv.astype(np.float32) != samples_uv)
        assert_allclose(times_s(events_of(noisy_uv, 99, gate_epochs=0)), plain, rtol=0, atol=1e-4)


def test_a_gap_keeps_time_and_equals_nan_in_a_replay(deep_uv):
    loop = slowwave.ClosedLoop(250, gate_epochs=0)
    events = loop.push(deep_uv[:10_000]) + loop.skip(2500)
    assert (loop.time_s, loop.quality) == (50, "gap")
    events += loop.push([]) + loop.push(deep_uv[12_500:])
    holed_uv = deep_uv.copy()
    holed_uv[10_000:12_500] = np.nan
    assert_array_equal(
        times_s(events), slowwave.replay(slowwave.Eeg(holed_uv, 250), gate_epochs=0).pulse_times_s
    )
    assert not [time_s for time_s in times_s(events) if 40.1 < time_s < 52]


@pytest.mark.parametrize("control", ["set_paused", "set_lead_off"])
def test_a_control_silences_the_loop_until_it_is_lifted(deep_uv, control):
    loop = slowwave.ClosedLoop(250, gate_epochs=0)
    getattr(loop, control)(True)
    assert times_s(loop.push(deep_uv[:20_000])) == []
    assert loop.hold is not None
    getattr(loop, control)(False)
    assert times_s(loop.push(deep_uv[20_000:]))


@pytest.mark.parametrize("name", slowwave.ESTIMATORS)
def test_each_estimator_forecasts_a_sine(name):
    estimator = slowwave.Estimator(250, name)
    assert estimator.forecast() is None
    estimator.push(5000 + 80 * np.sin(2 * np.pi * np.arange(7501) / 250))
    assert abs((estimator.forecast(0.125).phase_deg - 45 + 180) % 360 - 180) < 35


def test_an_estimator_in_python_decides_as_the_same_one_in_rust(deep_uv):
    ours = slowwave.replay(deep_uv, 250, gate_epochs=0, estimator="pll")
    wrapped = slowwave.replay(deep_uv, 250, gate_epochs=0, estimator=slowwave.Estimator(250, "pll"))
    assert len(ours.pulse_times_s) > 10
    assert_array_equal(wrapped.pulse_times_s, ours.pulse_times_s)


@pytest.mark.parametrize("answer", ["N3", {"N3": 0.9, "N2": 0.1}, np.array([0, 0, 1, 9, 0])])
def test_a_stager_in_python_opens_the_gate_but_never_on_bad_signal(deep_uv, answer):
    lengths = set()

    def stager(epoch_uv):
        lengths.add(len(epoch_uv))
        return answer

    samples_uv = np.concatenate([deep_uv, np.zeros(15_000)])
    night = slowwave.replay(samples_uv, 250, stager=stager)
    assert (night.stages, lengths) == (["N3"] * 10 + ["?"] * 2, {3000})
    assert night.pulse_times_s.min() > 89.9 and night.pulse_times_s.max() < 301
    assert_allclose(night.hypnogram.probabilities[0].sum(), 1, rtol=1e-6)


def test_an_exception_in_a_python_part_reaches_the_caller(deep_uv):
    class Broken(slowwave.Estimator):
        def forecast(self, ahead_s):
            raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine"):
        slowwave.replay(deep_uv, 250, gate_epochs=0, estimator=Broken(250))
    with pytest.raises(ValueError, match="not a stage"):
        slowwave.ClosedLoop(250, stager=lambda _: "deep").push(deep_uv)


def test_nonsense_forecasts_give_no_pulse(deep_uv):
    class Lost(slowwave.Estimator):
        def forecast(self, ahead_s):
            return slowwave.Forecast(np.nan, np.inf, np.nan, np.nan)

    assert len(slowwave.replay(deep_uv[:15_000], 250, gate_epochs=0, estimator=Lost(250)).pulse_times_s) == 0


def test_a_burst_lasts_50_ms_and_keeps_under_its_level():
    sound = slowwave.burst(48_000, level=0.2)
    assert len(sound) == 2400
    assert 0.05 < np.abs(sound).max() <= 0.2
