"""Numbers, units, lists and command lines within a message."""

import re
from collections.abc import Iterable

_BARE = re.compile(r"[\w./=:+-]+")

_UNITS = {
    "_bit_s": "bit/s",
    "_m_s": "m/s",
    "_per_m2": "1/m²",
    "_w_m2": "W/m²",
    "_a2_hz": "A²/Hz",
    "_lm_w": "lm/W",
    "_cm2": "cm²",
    "_deg": "°",
    "_dbm": "dBm",
    "_db": "dB",
    "_hz": "Hz",
    "_m": "m",
    "_s": "s",
    "_w": "W",
}
"""By the end of a key. The first that fits counts."""


def split_unit(key: str) -> tuple[str, str]:
    """As in "hysteresis" and " (dB)" for hysteresis_db."""
    suffix = next(filter(key.endswith, _UNITS), "")
    return key.removesuffix(suffix), suffix and f" ({_UNITS[suffix]})"


def counted(number: int, noun: str, none: str = "no") -> str:
    """As in "no lamps", "1 lamp" and "2 lamps"."""
    return f"1 {noun}" if number == 1 else f"{f'{number:,}' if number else none} {noun}s"


def listed(things: Iterable[str], joined_by: str = "and") -> str:
    """As in "a, b and c"."""
    *others, last = things
    return f"{', '.join(others)} {joined_by} {last}" if others else last


def pasteable(word: object) -> str:
    """One argument of a command in a message. Double quotes are the only ones that cmd, PowerShell and bash know."""
    text = str(word).replace('"', "'")  # TOML takes either kind, and no shell's way to escape one suits the others
    return text if _BARE.fullmatch(text) else f'"{text}"'
