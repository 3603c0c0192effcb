"""The names and signatures of the Python package, and the flags of its training commands."""

import contextlib
import dis
import importlib
import inspect
import io
import re
import runpy
from collections.abc import Iterator
from typing import Any
from unittest import mock

MODULES = [
    "slowwave",
    "slowwave.dsp",
    "slowwave.training.phase",
    "slowwave.training.sleep_edf",
    "slowwave.training.staging",
]
COMMANDS = ["slowwave.training.phase", "slowwave.training.staging"]
PROTOCOL_METHODS = {
    "__array__",
    "__call__",
    "__contains__",
    "__getitem__",
    "__iter__",
    "__len__",
    "_repr_html_",
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
REQUIRED, OPTIONAL = "<required>", "<optional>"


def describe() -> dict[str, Any]:
    """Each public thing by its dotted name."""
    described: dict[str, Any] = {}
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in getattr(module, "__all__", None) or _defined_in(module):
            if not inspect.ismodule(value := getattr(module, name)):
                described |= dict(_describe(f"{module_name}.{name}", value))
    for command in COMMANDS:
        described[f"python -m {command}"] = {"holds": _flags_of(command)}
    return described


def _defined_in(module: Any) -> list[str]:
    public = {name: value for name, value in vars(module).items() if not name.startswith("_")}
    return [
        name
        for name, value in public.items()
        if getattr(value, "__module__", module.__name__) == module.__name__
    ]


def _flags_of(command: str) -> list[str]:
    text = io.StringIO()
    with (
        mock.patch("sys.argv", ["", "--help"]),
        contextlib.redirect_stdout(text),
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module(command, run_name="__main__")
    options = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted(re.findall(r"--[\w-]+", " ".join(options)))


def _describe(name: str, value: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    if inspect.isclass(value):
        bases = [base.__name__ for base in value.__mro__[1:] if not base.__name__.startswith("_")]
        yield name, {"holds": bases, **_signature(value)}
        for member in _members(value):
            found = getattr(value, member, None)
            yield f"{name}.{member}", _signature(found) if callable(found) else {}
    elif inspect.isroutine(value):
        yield name, _signature(value)
    else:
        yield name, {"holds": list(value)} if isinstance(value, tuple) else {}


def _members(kind: type) -> list[str]:
    """Methods, properties, fields, and the attributes that the constructor sets."""
    names: set[str] = set()
    for own in (base for base in kind.__mro__ if base.__module__.startswith("slowwave")):
        names |= {*vars(own), *inspect.get_annotations(own)}
        if inspect.isfunction(constructor := vars(own).get("__init__")):
            names |= {
                step.argval for step in dis.get_instructions(constructor) if step.opname == "STORE_ATTR"
            }
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOL_METHODS)


def _signature(value: Any) -> dict[str, Any]:
    def default(parameter: inspect.Parameter) -> str:
        if parameter.default is parameter.empty:
            return OPTIONAL if parameter.kind.name in VARIADIC else REQUIRED
        is_plain = isinstance(parameter.default, int | float | str | tuple | None)
        return repr(parameter.default) if is_plain else OPTIONAL

    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # An exception class has no signature of its own.
        return {}
    return {"parameters": [[own.name, own.kind.name, default(own)] for own in parameters]}


def breaks(released: dict[str, Any], current: dict[str, Any]) -> list[str]:
    found = []
    for name, before in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        now = current[name]
        found += [
            f"{name} has lost {part}" for part in before.get("holds", []) if part not in now.get("holds", [])
        ]
        if "parameters" in before and "parameters" not in now:
            found.append(f"{name} can no longer be called")
        elif "parameters" in before:
            found += [
                f"{name}: {problem}" for problem in _call_breaks(before["parameters"], now["parameters"])
            ]
        elif "parameters" in now and not before:
            found.append(f"{name} was a value, and must now be called")
    return found


def _call_breaks(before: list[list[str]], now: list[list[str]]) -> Iterator[str]:
    places = {name: place for place, (name, _, _) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        if kind in VARIADIC:
            if kind not in [own_kind for _, own_kind, _ in now]:
                yield f"it no longer takes any number of {name}"
        elif name not in places:
            yield f"the parameter {name} is gone"
        else:
            _, new_kind, new_default = now[places[name]]
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (
                kind in POSITIONAL and places[name] != place
            ):
                yield f"the parameter {name} has moved"
            if default not in (REQUIRED, new_default):
                yield f"the default of {name} was {default} and is {new_default}"
    known = {name for name, _, _ in before}
    yield from (
        f"{name} is new and required" for name, _, default in now if default == REQUIRED and name not in known
    )
