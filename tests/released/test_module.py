import pytest
import slowwave
from surface import module


def test_the_module_keeps_its_released_surface(released):
    assert module.breaks(released("module"), module.describe()) == []


@pytest.mark.parametrize(
    ("burst", "problems"),
    [
        (lambda rate_hz=48_000, level=0.25, seed=0, *, ramp_s=0.005: None, []),
        (lambda rate_hz=48_000, level=0.25: None, ["the parameter seed is gone"]),
        (lambda rate_hz=48_000, level=0.25, *, seed=0: None, ["the parameter seed has moved"]),
        (lambda rate_hz=48_000, level=0.25, ramp_s=0, seed=0: None, ["the parameter seed has moved"]),
        (lambda rate_hz=48_000, level=0.5, seed=0: None, ["the default of level was 0.25 and is 0.5"]),
        (lambda rate_hz=48_000, level=0.25, seed=0, *, ramp_s: None, ["ramp_s is new and required"]),
    ],
)
def test_a_changed_signature_is_judged(released, monkeypatch, burst, problems):
    monkeypatch.setattr(slowwave, "burst", burst)
    found = module.breaks(released("module"), module.describe())
    assert found == [f"slowwave.burst: {problem}" for problem in problems]


def test_a_lost_name_member_or_choice_is_found(released, monkeypatch):
    monkeypatch.setattr(slowwave, "__all__", [name for name in slowwave.__all__ if name != "spindles"])
    monkeypatch.delattr(slowwave.ClosedLoop, "skip")
    monkeypatch.setattr(slowwave, "STAGERS", tuple(name for name in slowwave.STAGERS if name != "cnn"))
    assert module.breaks(released("module"), module.describe()) == [
        "slowwave.ClosedLoop.skip is gone",
        "slowwave.STAGERS has lost cnn",
        "slowwave.spindles is gone",
    ]
