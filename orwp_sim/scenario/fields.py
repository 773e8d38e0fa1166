"""The kinds of value that a scenario holds. Each refuses a bad one by saying what is allowed."""

import math
from collections.abc import Callable
from typing import Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from orwp_sim.base.errors import InputError, quoted, suggest

Overrides = dict[str, object]
"""New values by their dotted keys, such as {"device.layout": "sr"}. Only the schema looks inside them."""
Check = Callable[[Any], Any]


class Conflict(ValueError):
    """A value that is wrong given the others. `key` is relative to the table that raises it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def tidy(word: str) -> str:
    """A key or choice without regard to letter case, stray spaces or hyphens."""
    return "_".join(word.casefold().replace("-", " ").split())


def tidy_key(key: str) -> str:
    """A dotted key, with each part tidied."""
    return ".".join(map(tidy, str(key).split(".")))


def plain(value: Any) -> Any:
    """NumPy numbers and arrays as Python's own."""
    return value.tolist() if hasattr(value, "tolist") else value


def real(low: float, high: float, *, above: bool = False, below: bool = False) -> Check:
    """A finite number in a range; `above` and `below` leave out its ends."""
    allowed = f"from {low:g} to {high:g}"
    if above or below:
        allowed = f"{'above' if above else 'at least'} {low:g} and {'below' if below else 'at most'} {high:g}"

    def check(value: Any) -> float:
        value = plain(value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            hint = " (write numbers such as 0.5, without quotes or units)" if isinstance(value, str) else ""
            raise ValueError(f"must be a number {allowed}, not {quoted(value)}{hint}")
        if not low <= value <= high or (above and value == low) or (below and value == high):
            raise ValueError(f"must be {allowed}, not {quoted(value)}")
        return float(value)

    return check


def whole(low: int, high: int) -> Check:
    """An integer in a range."""

    def check(value: Any) -> int:
        value = plain(value)
        if isinstance(value, float) and math.isfinite(value) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
            raise ValueError(f"must be a whole number from {low} to {high}, not {quoted(value)}")
        return value

    return check


def _each(check: Check, entries: dict[str, Any]) -> tuple[Any, ...]:
    items = []
    for name, entry in entries.items():
        try:
            items.append(check(entry))
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None
    return tuple(items)


def vector(names: str, item: Check) -> Check:
    """A list with one item for each of the comma-separated names."""

    def check(value: Any) -> tuple[Any, ...]:
        value = plain(value)
        parts = names.split(", ")
        if not isinstance(value, list | tuple) or len(value) != len(parts):
            raise ValueError(f"must be a list of {len(parts)} numbers, [{names}], not {quoted(value)}")
        return _each(item, dict(zip(parts, value, strict=True)))

    return check


def one_or_range(item: Check) -> Check:
    """A number, or [low, high]."""

    def check(value: Any) -> Any:
        if not isinstance(plain(value), list | tuple):
            return item(value)
        low, high = vector("low, high", item)(value)
        if low > high:
            raise ValueError(f"must be [low, high] with low at most high, not {quoted(value)}")
        return low, high

    return check


def bounds(value: float | tuple[float, float]) -> tuple[float, float]:
    """The ends of a `one_or_range` value."""
    return value if isinstance(value, tuple) else (value, value)


def choice(*options: str) -> Check:
    """One of a few words."""

    def check(value: Any) -> str:
        if not isinstance(value, str) or tidy(value) not in options:
            raise ValueError(f"must be one of {', '.join(map(repr, options))}, not {quoted(value)}")
        return tidy(value)

    return check


def flag(value: Any) -> bool:
    """true or false."""
    value = {"true": True, "false": False}.get(tidy(value), value) if isinstance(value, str) else plain(value)
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {quoted(value)}")
    return value


def words(value: Any) -> str:
    """One line of text."""
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 1000:
        raise ValueError(f"must be text in quotes, of 1 to 1000 characters, not {quoted(value)}")
    if any(ord(letter) < 32 or 0xD800 <= ord(letter) < 0xE000 for letter in value.strip()):
        raise ValueError(f"holds a control character: {quoted(value)}; write paths with / in place of \\")
    return value.strip()


def several(least: int, most: int, item: Check = lambda value: value) -> Check:
    """A list of limited length. A lone table counts as a list of one, since [users] for [[users]] is a common slip."""

    def check(value: Any) -> tuple[Any, ...]:
        value = [value] if isinstance(value, dict) else plain(value)
        if not isinstance(value, list | tuple):
            raise ValueError(f"must be a list, not {quoted(value)}")
        if not least <= len(value) <= most:
            raise ValueError(f"must have {least} to {most} entries, not {len(value)}")
        return _each(item, {f"entry {index}": entry for index, entry in enumerate(value)})

    return check


def just_one(check: Check, instead: str) -> Check:
    """A single value. Someone who gives a list wants things that differ, and is told what to do `instead`."""

    def single(value: Any) -> Any:
        if isinstance(plain(value), list | tuple):
            raise ValueError(f"takes one value, not the list {quoted(plain(value))}; {instead}")
        return check(value)

    return single


def checked(name: str, value: Any, check: Check) -> Any:
    """Apply a check to a function's argument. Raises InputError."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{name} {error}") from None


def must(check: Check) -> BeforeValidator:
    """A check as a field's annotation. None passes, and stands for a key left out."""
    return BeforeValidator(lambda value: None if value is None else check(value))


class Table(BaseModel):
    """A frozen table of a scenario, which forgives letter case in keys and refuses unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    @classmethod
    def _keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        known = cls._keys()
        if not isinstance(data, dict):
            raise ValueError(f"must be a table with keys from {', '.join(known)}, not {quoted(data)}")
        tidied = {}
        for key, value in data.items():
            name = tidy(str(key))
            if name not in known:
                raise Conflict(name[:80], f"is not a known key; {suggest(name, known)}")
            if name in tidied:
                raise Conflict(name, "is given twice; keep one")
            tidied[name] = value
        return tidied

    def _fill(self, **derived: Any) -> None:
        """Put derived defaults where keys were left out. They stay "unset", so they follow later overrides."""
        self.__dict__.update({key: value for key, value in derived.items() if self.__dict__[key] is None})

    def _filled(self, **derived: Any) -> Self:
        """A copy with derived defaults, for a table that another scenario may share."""
        copy = self.model_copy()
        copy._fill(**derived)
        return copy

    def _at_most_one(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise Conflict(given[1], f"cannot be given together with {given[0]}; keep one of them")
