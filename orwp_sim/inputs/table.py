"""Tables of numbers in text: finding the header and the separator, and reading cells without guessing."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from orwp_sim import limits
from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, quoted
from orwp_sim.inputs.text import read_text

PREAMBLE_LINES = 500
SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}

_UNIT_WORDS = {
    "m": "m|met(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "s": "s|secs?|seconds?",
    "ms": "ms|millis|milliseconds?",
    "us": "us|μs|microseconds?",
    "ns": "ns|nanos|nanoseconds?",
    "min": "min|minutes?",
    "deg": "deg|degrees?|°",
    "rad": "rad|radians?",
}
_NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_WIDE_DIGITS = {0xFF0B + k: chr(0x2B + k) for k in range(15)} | {ord("−"): "-"}
"""Full-width signs and digits, and the typographic minus."""
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d(?:[.,]\d{1,12})?)")


def _ascii(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_WIDE_DIGITS)


def is_number(cell: str) -> bool:
    """Whether a cell is a plain number, with either decimal mark."""
    return _NUMBER.fullmatch(_ascii(cell)) is not None


def split(line: str, separator: str | None) -> list[str]:
    """The trimmed cells of a line. None separates at any white space."""
    if separator is None:
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def _is_filler(line: str, separator: str | None) -> bool:
    """A blank row or a comment. A row of numbers that starts with a cell such as #N/A or #7 is neither."""
    start = line.lstrip(' \t;,|"\u00a0')
    if not start.startswith("#"):
        return not start
    return start[1:2].isspace() or sum(map(is_number, split(line, separator))) < 3


def unit_named(word: str) -> str:
    """A unit's short name; a word that is no known unit comes back as it is."""
    return next((unit for unit, pattern in _UNIT_WORDS.items() if re.fullmatch(pattern, word)), word)


def _name_and_unit(title: str) -> tuple[str, str | None]:
    """ "X (cm)", "x/cm" and "x_cm" all give ("x", "cm")."""
    title = title[:100].casefold().strip("# '")
    marked = re.fullmatch(r"(.+?)\s*[(\[/]\s*([^)\]]*?)\s*[)\]]?", title)
    suffixed = re.fullmatch(rf"(.+?)[\s_]+(?:in[\s_])?({'|'.join(_UNIT_WORDS.values())})", title)
    name, unit = found.groups() if (found := marked or suffixed) else (title, None)
    return re.sub(r"[\W_]", "", name), unit_named(unit) if unit else None


@dataclass(frozen=True)
class Header:
    """Where a table's rows start, and which column plays which role."""

    first_row: int
    """An index into the lines."""
    separator: str | None
    columns: dict[str, int]
    units: dict[str, str] = field(default_factory=dict)
    width: int | None = None
    """Cells in a row; None leaves it to the first row."""


class DataFile:
    """The lines of a data file, and its cells as numbers. Errors name the file and the line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = read_text(path, limits.DATA_BYTES, limits.DATA_LINES).split("\n")
        self._marks: dict[str, tuple[int, str]] = {}
        self._mark_is_certain = False
        self._first_clock: tuple[int, float] | None = None
        if max(map(len, self.lines)) > limits.DATA_LINE_LENGTH:
            raise InputError(
                f"{path}: has a line longer than the limit of {limits.DATA_LINE_LENGTH:,} characters; shorten it"
            )

    def error(self, line: int, problem: str) -> InputError:
        """An error at a line, counted from 1."""
        return InputError(f"{self.path}, line {line}: {problem}")

    def find_header(self, roles: Mapping[str, tuple[str, ...]], enough: Callable[[set[str]], bool]) -> Header | None:
        """The first line, below any titles, whose names fill enough roles. A role takes the first name of its list."""
        for index, line in enumerate(self.lines[:PREAMBLE_LINES]):
            commented = line.lstrip().startswith("#")
            if len(line) > 100 * limits.DATA_COLUMNS or not any(map(str.isalpha, line.replace("e", "")[:1000])):
                continue
            for separator in (";", ",", "|", None) if commented else (";", "\t", ",", "|", None):
                joined = line if separator else re.sub(r"\s++(?=[(\[])", "", line)
                cells = split(joined.lstrip("# " if separator else "# \t"), separator)
                titles = [_name_and_unit(cell) for cell in cells[: limits.DATA_COLUMNS]]
                names = [name for name, _ in titles]
                found = {role: next((name for name in known if name in names), "") for role, known in roles.items()}
                columns = {role: names.index(name) for role, name in found.items() if name}
                if not enough(set(columns)):
                    continue
                if commented and separator is None and not self._rows_have(len(cells), index + 1):
                    continue  # names with spaces in them would point at the wrong columns
                if len(cells) > limits.DATA_COLUMNS:
                    raise self.error(
                        index + 1, f"has more than the limit of {limits.DATA_COLUMNS} columns; keep the ones needed"
                    )
                if twice := [name for name in found.values() if name and names.count(name) > 1]:
                    raise self.error(index + 1, f"two columns are named {twice[0]}; rename or remove one")
                units = {role: unit for role, column in columns.items() if (unit := titles[column][1])}
                while not cells[-1]:
                    cells.pop()
                return Header(index + 1, separator, columns, units, None if commented else len(cells))
        return None

    def _rows_have(self, width: int, start: int) -> bool:
        rows = (line for line in self.lines[start : start + PREAMBLE_LINES] if not _is_filler(line, None))
        return len(next(rows, "").split()) == width

    def rows(self, header: Header) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells. Blank rows, comments and repeats of the header are passed over."""
        width, titles = header.width, self.lines[header.first_row - 1].strip() if header.width else None
        for number, line in enumerate(self.lines[header.first_row :], header.first_row + 1):
            if _is_filler(line, header.separator) or line.strip() == titles:
                continue
            cells = split(line, header.separator)
            if not any(map(str.isdigit, line)):
                raise self.error(number, "holds no numbers; remove it, and give any units in the header, as in x (cm)")
            width = width or max(len(cells), max(header.columns.values()) + 1)
            if len(cells) < width or any(cells[width:]):
                hint = (
                    "; with decimal commas, separate by semicolons"
                    if len(cells) > width and header.separator == ","
                    else ""
                )
                raise self.error(
                    number, f"has {len(cells)} cells where the table has {width}; mend or remove the row{hint}"
                )
            yield number, cells
        self.check_decimal_mark(header.separator)

    def number(self, cell: str, line: int, what: str) -> float:
        """A finite number, written with the same decimal mark as the rest of the file."""
        cell = _ascii(cell)
        value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
        if not abs(value) < 1e20:
            problem = f"is {quoted(cell)}, not a plain finite number" if cell else "is empty"
            raise self.error(
                line, f"{what} {problem}; write a number without units or thousands separators, or remove the row"
            )
        if mark := "." if "." in cell else "," if "," in cell else "":
            self._mark_is_certain = self._mark_is_certain or not _MAY_BE_GROUPED.fullmatch(cell)
            if mark not in self._marks:
                for other_line, other in self._marks.values():
                    problem = f"{what} is {cell}, but line {other_line} has {other}"
                    raise self.error(line, f"{problem}; use one decimal mark, and no thousands separators")
                self._marks[mark] = line, cell
        return value

    def check_decimal_mark(self, separator: str | None) -> None:
        """Refuse a file in which every mark could as well separate thousands."""
        doubtful = self._marks.get("." if separator == ";" else ",")
        if doubtful and not self._mark_is_certain:
            line, cell = doubtful
            raise self.error(
                line,
                f"{cell} may have a decimal mark or a thousands separator; save as comma-separated CSV",
            )

    def time(self, cell: str, line: int) -> float:
        """A number, or the seconds of a clock time or an ISO 8601 date."""
        if ":" not in cell:
            return self.number(cell, line, "the time")
        if clock := _CLOCK.fullmatch(cell):
            seconds = 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
            first_line, first = self._first_clock = self._first_clock or (line, seconds)
            if abs(seconds - first) > 12 * 3600:
                problem = f"the time {cell} is over 12 hours from that of line {first_line}, as if midnight had passed"
                raise self.error(line, f"{problem}; add the dates, or write seconds")
            return seconds
        try:
            moment = datetime.fromisoformat(cell)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            raise self.error(
                line, f"the time is {quoted(cell)}; write seconds, hh:mm:ss.s or 2024-05-31T14:00:00.5"
            ) from None
        self._first_clock = line, seconds
        return seconds

    def seconds_per_unit(self, header: Header, times: Array) -> float | None:
        """The unit of what `time` returned: from the title, or from the size of a Unix time; None if neither tells."""
        if self._first_clock:
            return 1.0
        if unit := header.units.get("time"):
            if unit not in SECONDS_IN:
                raise self.error(
                    header.first_row, f"the time is in {quoted(unit)}; convert it to one of {', '.join(SECONDS_IN)}"
                )
            return SECONDS_IN[unit]
        return next((scale for scale in (1, 1e-3, 1e-6, 1e-9) if 9e8 < times[0] * scale < 5e9), None)
