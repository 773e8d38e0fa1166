"""The command that gives the page's figures in a terminal, also while the page's text is not saved."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeGuard

from orwp_sim.base.errors import InputError
from orwp_sim.base.words import pasteable
from orwp_sim.scenario.bundled import bundled_names, bundled_path
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.scenario.overrides import changed_keys, flatten
from orwp_sim.scenario.toml import parse_value

_LONGEST = 2000
"""In characters. A longer command is hard to check by eye, and cmd takes only 8191."""
_UNQUOTABLE = re.compile(r'["$%!`\\“”„\x00-\x1f]')
"""Even within double quotes, each of these has a meaning in cmd, PowerShell, bash or zsh."""


class NoCommand(InputError):
    """No command would give the figures. The message says how to get one."""

    def __init__(self, message: str = "Save the scenario to get a command that repeats it.") -> None:
        super().__init__(message)


def _toml(value: Any) -> str:
    """On one line, and without double quotes."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}'" if isinstance(value, str) else str(value)


def _typed(value: Any) -> str:
    """As `--set` takes it."""
    return value if isinstance(value, str) and parse_value(value) == value else _toml(value)


def set_option(key: str, value: Any) -> str:
    """The `--set` for one key."""
    return f"--set {pasteable(f'{key}={_typed(value)}')}"


def _is_list_of_tables(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _can_change_in_place(old: list[Any], new: list[Any]) -> bool:
    """Whether every table, and every key in it, is still there."""
    return len(old) == len(new) and dict(flatten(old)).keys() <= dict(flatten(new)).keys()


def _differences(old: dict[Any, Any], new: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys with their new values, which are None for those that are gone."""
    for key in new | old:
        before = old.get(key)
        after = new.get(key)
        if before == after:
            continue
        if _is_list_of_tables(before) and after is None:
            yield f"{prefix}{key}", []
        elif _is_list_of_tables(before) and _is_list_of_tables(after) and _can_change_in_place(before, after):
            yield from _differences(dict(enumerate(before)), dict(enumerate(after)), f"{prefix}{key}.")
        elif isinstance(before, dict | None) and isinstance(after, dict | None) and (before or after):
            yield from _differences(before or {}, after or {}, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", after


def _settings(file: GivenKeys, page: GivenKeys, overrides: Overrides) -> Overrides:
    """What turns the file into the page's scenario. It is tried out, because `--set` cannot remove a key."""
    wanted = page.scenario(overrides)
    resolved = dict(flatten(wanted.model_dump(exclude_none=True)))
    differences = dict(_differences(file.keys, page.keys))
    given = {key: value for key, value in differences.items() if value is not None}
    defaults = {key: resolved[key] for key in differences if key not in given and key in resolved}
    for settings in (given | overrides, given | defaults | overrides):
        try:
            found = file.scenario({key: parse_value(_typed(value)) for key, value in settings.items()})
        except InputError:
            continue
        if not changed_keys(found, wanted):
            return settings
    raise NoCommand


def _file_at(path: Path) -> tuple[GivenKeys, list[str]]:
    """What `run` will find there, and the commands that must come first for that."""
    if path.exists():
        source = path
        first = []
    elif path == Path(f"{path.stem}.toml") and path.stem in bundled_names():
        source = bundled_path(path.stem)
        first = [f"orwp-sim init {path.stem}"]
    else:
        raise NoCommand
    try:
        return GivenKeys.of_text(GivenKeys.of(source).text, path, confined=True), first
    except InputError:
        raise NoCommand from None


def commands_for(text: str, path: Path, preview_s: float | None) -> list[str]:
    """Lines for cmd, PowerShell, bash or zsh, in the folder where the lab was started. Raises NoCommand."""
    name = path.as_posix()
    if _UNQUOTABLE.search(name):
        raise NoCommand("To get a command that repeats it, give the file a path without $, %, ! or quotes.")
    file, first = _file_at(path)
    overrides: Overrides = {}
    if preview_s is not None:
        overrides["duration_s"] = int(preview_s) if preview_s % 1 == 0 else preview_s
    settings = _settings(file, GivenKeys.of_text(text, path, confined=True), overrides)
    options = [set_option(key, value) for key, value in settings.items()]
    run = " ".join(["orwp-sim run", pasteable(f"./{name}" if name.startswith("-") else name), *options])
    if len(run) > _LONGEST or any(_UNQUOTABLE.search(_typed(value)) for value in settings.values()):
        raise NoCommand
    return [*first, run]
