"""The subcommands, arguments and flags of `sws`.

A release is described from its help. Today's program is then asked to parse each flag, so a flag that lives
on as a hidden alias passes. Every such line ends in --help, so no command runs.
"""

import re
import subprocess
from collections.abc import Iterator
from typing import Any

from live import binary

OPTION = re.compile(
    r"^ {2,6}(?P<short>-\w)?(?:, )?(?P<long>--[\w-]+)(?P<value> <\S+>)?(?P<help>.*)", re.MULTILINE
)
# Flags that work and that the help leaves out.
HIDDEN = {"study new": ["--sham", "--sham-after-five"]}


def _sws(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([binary(), *arguments], capture_output=True, text=True)


def _help(words: list[str]) -> str:
    """With each option on one line."""
    return re.sub(r"\n+ {10,}", "  ", _sws(*words, "-h").stdout)


def _noted(label: str, text: str) -> list[str]:
    found = re.search(rf"\[{label}: (.*?)\]", text)
    return found[1].split(", ") if found else []


def _describe_one(text: str) -> dict[str, Any]:
    usage = re.findall(r"^Usage: (.*)", text, re.MULTILINE)[0]
    arguments = re.sub(r"--[\w-]+ <\S+>|\[OPTIONS\]", "", usage)
    flags = {}
    for option in OPTION.finditer(text):
        default = _noted("default", option["help"])
        described = {
            "takes_value": bool(option["value"]),
            "values": _noted("possible values", option["help"]),
            # A default of several words is a sentence, which may be reworded.
            "default": default[0] if len(default) == 1 and " " not in default[0] else None,
        }
        for name in [option["long"], option["short"], *_noted("alias(?:es)?", option["help"])]:
            if name and name not in ("-h", "--help", "-V", "--version"):
                flags[name] = described
    return {
        "required_flags": re.findall(r"--[\w-]+", usage),
        "required_arguments": arguments.count("<"),
        "arguments": arguments.count("<") + arguments.count("["),
        "repeats": "..." in arguments,
        "flags": flags,
    }


def describe(words: tuple[str, ...] = ()) -> dict[str, Any]:
    """Each subcommand by its words, and each of its flags by those and its name."""
    text, name = _help(list(words)), " ".join(words)
    own = _describe_one(text)
    flags = own.pop("flags")
    flags |= {flag: {"takes_value": False, "values": [], "default": None} for flag in HIDDEN.get(name, [])}
    described = {name: own} | {f"{name} {flag}": facts for flag, facts in flags.items()}
    listed = re.search(r"^Commands:\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    for subcommand in re.findall(r"^  (\S+)", listed[1] if listed else "", re.MULTILINE):
        if subcommand != "help":
            described |= describe((*words, subcommand))
    return described


def breaks(released: dict[str, Any]) -> list[str]:
    found = []
    for name, facts in released.items():
        judge = _flag_breaks if "takes_value" in facts else _subcommand_breaks
        found += [f"sws {name}: {problem}" for problem in judge(name.split(), facts)]
    return found


def _subcommand_breaks(words: list[str], released: dict[str, Any]) -> Iterator[str]:
    text = _help(words)
    if not text:
        yield "the subcommand is gone"
        return
    current = _describe_one(text)
    for flag in sorted(set(current["required_flags"]) - set(released["required_flags"])):
        yield f"{flag} is now required"
    if current["required_arguments"] > released["required_arguments"]:
        yield "it needs more arguments"
    if not current["repeats"] and (released["repeats"] or current["arguments"] < released["arguments"]):
        yield "it takes fewer arguments"


def _flag_breaks(words: list[str], released: dict[str, Any]) -> Iterator[str]:
    *subcommand, flag = words
    for value in released["values"] or ["1"]:
        refusal = _sws(*subcommand, f"{flag}={value}" if released["takes_value"] else flag, "--help").stderr
        # Where the values are not listed, ours is a guess, and may be refused as a value.
        is_wrong_guess = released["takes_value"] and not released["values"] and "invalid value" in refusal
        if refusal and not is_wrong_guess:
            yield refusal.splitlines()[0]
            return
    current = _describe_one(_help(subcommand))["flags"].get(flag, released)
    if current["takes_value"] and not released["takes_value"]:
        yield "it now needs a value"
    if released["default"] and current["default"] not in (None, released["default"]):
        yield f"its default was {released['default']} and is {current['default']}"
