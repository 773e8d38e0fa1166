"""Parsing TOML within limits, from a file or from the command line, and writing it."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, Item, Table

from orwp_sim.base import limits
from orwp_sim.base.errors import InputError, quoted
from orwp_sim.scenario.messages import syntax_error

_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+)""")
_LONGEST_INLINE_TABLE = 95
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000]")


def _forgive(code: str) -> str:
    """Mend, outside strings and comments, what a word processor or Python habit leaves and has only one meaning."""
    code = _ODD_SPACE.sub(" ", code).replace("−", "-")
    return re.sub(r"(?i)\b(true|false)\b", lambda word: word[0].lower(), code)


def _forgiven_pieces(text: str) -> list[str]:
    """Code, and then a string or a comment, in turn."""
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[::2] = map(_forgive, pieces[::2])
    return pieces


def strict_toml(text: str) -> str:
    """A text that `parse_toml` accepts, as other parsers accept it too."""
    return "".join(_forgiven_pieces(text))


def comment_of(line: str) -> str:
    """The comment of one line, with its #; empty if it has none."""
    return next((piece for piece in _STRING_OR_COMMENT.findall(line) if piece.startswith("#")), "")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The tables of a TOML text. Raises InputError naming `source` and the line."""
    pieces = _forgiven_pieces(text)
    # tomllib recurses on brackets and is quadratic in the dots of a key, so depth is checked first.
    depth = 0
    dots = 0
    line = 1
    for mark in re.findall(r"[\[\]{}.,=\n]", "".join(pieces[::2])):
        depth = max(0, depth + (mark in "[{") - (mark in "]}"))
        dots = dots + 1 if mark == "." else 0
        if max(depth, dots) > limits.NESTING:
            raise InputError(f"{source}, line {line}: nested deeper than the limit of {limits.NESTING}; flatten it")
        line += mark == "\n"
    try:
        return tomllib.loads("".join(pieces))
    except RecursionError:  # brackets that the scan above took for the inside of a string
        raise InputError(f"{source}: nested deeper than the limit of {limits.NESTING}; flatten it") from None
    except ValueError as error:
        raise syntax_error(source, text, error) from None


def parse_value(text: str) -> Any:
    """A TOML value typed on the command line, where a bare word is a string."""
    text = text.strip()
    try:
        return parse_toml(f"value = {text}", "the value")["value"]
    except InputError:
        if not text.startswith(("[", "{")):
            return text
    # A shell removes the quotes of {file="a.txt"}, so bare words are strings inside tables too.
    requoted = re.sub(r"""(=\s*+)([^\s"'\[{,}][^,}]*+)""", lambda bare: bare[1] + _as_toml(bare[2].strip()), text)
    return parse_toml(f"value = {requoted}", f"the value {quoted(text)}")["value"]


def _as_toml(word: str) -> str:
    return f"'{word}'" if isinstance(parse_value(word), str) else word


def split_values(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts = [""]
    depth = 0
    for token in re.findall(r"""(?s)"[^"]*"|'[^']*'|.""", text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def split_setting(setting: str, flag: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE."""
    key, equals, value = setting.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"{flag} {quoted(setting)}: write KEY=VALUE, such as {flag} device.layout=sr")
    return key.strip(), value


def toml_text(keys: Mapping[str, Any]) -> str:
    """A scenario's keys as a file."""
    document = tomlkit.document()
    _fill(document, keys)
    return tomlkit.dumps(document)


def _fill(table: Any, keys: Mapping[str, Any]) -> Any:
    """In TOML, a table's own values must come before the tables within it."""
    items = {key: _item(value) for key, value in keys.items()}
    for key in sorted(items, key=lambda key: isinstance(items[key], Table | AoT)):
        table[key] = items[key]
    return table


def _item(value: Any) -> Any:
    """A list of numbers takes one line, and a list of lists or of short tables takes a line for each entry."""
    if isinstance(value, dict):
        return _fill(tomlkit.table(), value)
    if not isinstance(value, list) or all(isinstance(entry, int | float) for entry in value):
        return value
    entries = [_on_one_line(entry) if isinstance(entry, dict) else entry for entry in value]
    if None in entries:
        return AoT([_fill(tomlkit.table(), entry) for entry in value])
    array = tomlkit.array()
    array.extend(entries)
    return array.multiline(True)


def _on_one_line(keys: Mapping[str, Any]) -> Item | None:
    """None for a table that is long, or that holds a list or another table."""
    if any(isinstance(value, list | dict) for value in keys.values()):
        return None
    text = "{ " + ", ".join(tomlkit.dumps(keys).strip().split("\n")) + " }"
    return tomlkit.value(text) if len(text) <= _LONGEST_INLINE_TABLE else None
