"""The text of the Python call that repeats a sweep, and the names of the functions in it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path, PureWindowsPath
from pprint import pformat
from typing import Any, TypeVar

from orwp_sim.own.functions import short_name
from orwp_sim.scenario.fields import plain
from orwp_sim.scenario.loading import GivenKeys

_Key = TypeVar("_Key")
_WIDTH = 84
_INDENT = "    "


@dataclass(frozen=True)
class _Name:
    """It stands for something that only the user's program holds."""

    text: str

    def __repr__(self) -> str:
        return self.text


def function_name(function: Any) -> str:
    """Without the function or the class round it."""
    return short_name(function).rpartition(".")[2]


def name_with_numbers(function: Any) -> str:
    """With the numbers that `partial` has given it by name, as in "spread(penalty_db=6)"."""
    given = function.keywords if isinstance(function, partial) else {}
    numbers = [f"{name}={value}" for name, value in given.items() if isinstance(value, Real)]
    return function_name(function) + (f"({', '.join(numbers)})" if numbers else "")


def told_apart(names: Mapping[_Key, str]) -> dict[_Key, str]:
    """Things that share a name get a number after it."""
    totals = Counter(names.values())
    so_far: Counter[str] = Counter()
    found = {}
    for key, name in names.items():
        so_far[name] += 1
        found[key] = f"{name} (variant {so_far[name]})" if totals[name] > 1 else name
    return found


def without_private_folder(path: str | Path) -> str:
    """A relative path stays. Where a computer keeps a file is no matter for a reader."""
    either = PureWindowsPath(path)
    return either.name if either.anchor else either.as_posix()


def _literal(value: Any, key: str = "") -> Any:
    if isinstance(value, partial):
        arguments = [repr(_literal(each)) for each in (value.func, *value.args)]
        arguments += [f"{name}={_literal(each)!r}" for name, each in value.keywords.items()]
        return _Name(f"partial({', '.join(arguments)})")
    if callable(value):
        return _Name(function_name(value))
    name = key.rpartition(".")[2]
    if name == "pattern" and isinstance(value, Mapping):
        return without_private_folder(value["read_from"])
    if name in ("file", "pattern") and isinstance(value, str | Path):
        return without_private_folder(value)
    if name == "table":
        return _Name("table")
    if isinstance(value, Mapping):
        return {each: _literal(item, str(each)) for each, item in value.items()}
    value = plain(value)
    return [_literal(item, key) for item in value] if isinstance(value, list | tuple) else value


def _arguments(given: Mapping[str, Any], indent: str) -> str:
    lines = []
    for name, value in given.items():
        start = f"{indent}{name}="
        text = pformat(_literal(value), width=_WIDTH - len(start), compact=True, sort_dicts=False)
        lines.append(start + text.replace("\n", "\n" + " " * len(start)) + ",\n")
    return "".join(lines)


def call_of(source: GivenKeys, arguments: Mapping[str, Any]) -> str:
    """Arguments that are empty or None are left out."""
    if source.path:
        scenario = repr(without_private_folder(source.path))
    else:
        scenario = f"orwp_sim.Scenario(\n{_arguments(source.keys, 2 * _INDENT)}{_INDENT})"
    given = {name: value for name, value in arguments.items() if callable(value) or value}
    return f"orwp_sim.sweep(\n{_INDENT}{scenario},\n{_arguments(given, _INDENT)})"
