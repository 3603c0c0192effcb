import pytest
from surface import command


def test_the_command_keeps_its_released_surface(released):
    assert command.breaks(released("command")) == []


# A release that had more than today's program has is the same break as taking it away.
@pytest.mark.parametrize(
    ("name", "like", "change", "problem"),
    [
        ("study erase", "study new", {}, "the subcommand is gone"),
        ("replay", "replay", {"required_flags": []}, "--out is now required"),
        ("replay", "replay", {"required_arguments": 0}, "it needs more arguments"),
        ("replay", "replay", {"arguments": 2}, "it takes fewer arguments"),
        ("replay --louder", "replay --sham", {}, "unexpected argument '--louder'"),
        ("replay --louder", "replay --rate", {}, "unexpected argument '--louder'"),
        ("replay --sham", "replay --rate", {}, "unexpected value"),
        ("replay --rate", "replay --sham", {}, "value"),
        ("replay --protocol", "replay --protocol", {"values": ["pairs", "waltz"]}, "invalid value 'waltz'"),
        ("demo --hours", "demo --hours", {"default": "9"}, "its default was 9 and is 8"),
    ],
)
def test_a_break_is_found(released, name, like, change, problem):
    [found] = command.breaks({name: released("command")[like] | change})
    assert found.startswith(f"sws {name}: ") and problem in found
