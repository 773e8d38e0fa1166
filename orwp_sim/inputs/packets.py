"""A recorded packet trace: a table with the time and the size of each packet."""

from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orwp_sim import limits
from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, quoted
from orwp_sim.inputs.table import PREAMBLE_LINES, SECONDS_IN, DataFile, Header, is_number, name_and_unit, split
from orwp_sim.log import logger

BYTES_IN = {"bytes": 1.0, "bits": 1 / 8}
_UNIT_WORDS = {"byte": "bytes", "bytes": "bytes", "octets": "bytes", "bit": "bits", "bits": "bits"}
_SIZES = ("size", "length", "len", "packetsize", "packetlength", "pktsize", "framesize", "framelen", "iplen")
_TITLES = {
    "time": ("time", "t", "timestamp", "seconds", "arrival", "arrivaltime", "frametimerelative", "frametimeepoch"),
    "size": (*_SIZES, *(size + unit for size in (*_SIZES, "") for unit in ("bytes", "bits"))),
}
_CAPTURES = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\x0a\x0d\x0d\x0a")
"""How pcap and pcapng files start."""


class Recorded(NamedTuple):
    """Packets in order of time."""

    time_s: Array
    size_bytes: Array


def _first_numbers(file: DataFile) -> tuple[int, str | None, list[str]]:
    """The first line with two numbers or times in it, its separator, and its cells."""
    for index, line in enumerate(file.lines[:PREAMBLE_LINES]):
        for separator in (";", "\t", "|", *((None, ",") if " " in line.strip() and ", " not in line else (",", None))):
            cells = split(line.rstrip(";, \t")[:100_000], separator)
            numbers = [cell for cell in cells if is_number(cell) or (":" in cell and cell[:1].isdigit())]
            if len(numbers) >= max(2, len(cells) / 4) and not line.lstrip().startswith("#"):
                return index, separator, cells
    raise InputError(f"{file.path}: holds no packets; expected a table with a time and a size in each row")


def _titles_above(file: DataFile, row: int, separator: str | None, width: int) -> list[str]:
    titles = split(file.lines[row - 1].rstrip(";, \t")[:100_000], separator) if row else []
    is_header = len(titles) == width and not titles[0].startswith("#") and not any(map(is_number, titles))
    return titles if is_header else []


def _by_position(file: DataFile, roles: Sequence[str]) -> Header:
    row, separator, cells = _first_numbers(file)
    columns = {role: at for at, role in enumerate(roles) if role}
    if (needed := max(columns.values()) + 1) > len(cells):
        raise file.error(row + 1, f"has {len(cells)} cells, and columns needs {needed}; shorten columns")
    for above in (row, row - 1):  # a row of units may lie between
        titles = _titles_above(file, max(above, 0), separator, len(cells))
        if titles and not (above == row and _titles_above(file, max(row - 1, 0), separator, len(cells))):
            units = {role: unit for role, at in columns.items() if (unit := name_and_unit(titles[at])[1])}
            return file.with_units_row(Header(above, separator, columns, units, len(titles), tuple(titles), 1))
    return Header(row, separator, columns)


def _header(file: DataFile, columns: Sequence[str] | Mapping[str, str] | None) -> Header:
    if isinstance(columns, Sequence):
        return _by_position(file, columns)
    titles = _TITLES | {role: (name_and_unit(title)[0],) for role, title in (columns or {}).items()}
    if header := file.find_header(titles, set(titles).__eq__):
        return header
    row, separator, cells = _first_numbers(file)
    if (above := _titles_above(file, row, separator, len(cells))) or columns:
        raise file.error(
            max(row, 1),
            f"has no header that names the time and the size; it has {quoted(above)}: "
            "say which title is which in the table columns, whose keys are time and size",
        )
    if len(cells) > 2:
        raise file.error(
            row + 1,
            f"cannot tell what the columns of {quoted(file.lines[row])} are; "
            'list them in order in columns, as "time", "size", and "" for one to skip',
        )
    return Header(row, separator, {"time": 0, "size": 1})


def _bytes_per_unit(file: DataFile, header: Header, given: str | None) -> float:
    title, stated = header.titles[header.columns["size"]] if header.titles else "", header.units.get("size")
    if stated == "b" and "B" in title.rpartition("(")[2].rpartition("[")[2]:
        stated = "bytes"
    if not stated:
        stated = "bits" if name_and_unit(title)[0].endswith("bits") else "bytes"
    if not (unit := given or _UNIT_WORDS.get(stated)):
        fix = 'set unit = "bytes" or "bits" if it is one of those, or else convert it'
        raise file.error(header.first_row, f"the size is in {quoted(stated)}; {fix}")
    return BYTES_IN[unit]


def _refuse_capture(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError:
        return  # reading it as text says what is wrong
    if start in _CAPTURES:
        command = f"tshark -r {path.name} -T fields -e frame.time_relative -e frame.len"
        raise InputError(f"{path}: is a packet capture; make a table of it with: {command}")


def read_packets(
    path: Path, columns: Sequence[str] | Mapping[str, str] | None, time_unit: str | None, unit: str | None
) -> Recorded:
    """`columns` are roles in order, or titles by role. Two columns without titles are the time and the size."""
    if path.is_file():
        _refuse_capture(path)
    file, values = DataFile(path), array("d")
    header = _header(file, columns)
    scale, at = _bytes_per_unit(file, header, unit), header.columns
    for line, cells in file.rows(header):
        size = file.number(cells[at["size"]], line, "the size")
        if not (size.is_integer() and 0 < size * scale <= limits.PACKET_BYTES):
            raise file.error(
                line,
                f"the size is {cells[at['size']]}; it must be a whole number from 1 to {limits.PACKET_BYTES:,} bytes, "
                "without a thousands separator. If that is not the column of sizes, set columns",
            )
        values.extend((file.time(cells[at["time"]], line), size))
    if not values:
        raise InputError(f"{path}: holds no packets below its header")
    time, size = np.array(values).reshape(-1, 2).T
    if not (header.titles or columns) and len(time) > 1 and ((np.diff(time) < 0).mean() > 0.1 or not np.ptp(time)):
        raise InputError(f"{path}: its first column does not rise as times do; say which is which with columns")
    seconds = SECONDS_IN[time_unit] if time_unit else file.seconds_per_unit(header, time, 'time_unit = "{}"')
    if not seconds and not (time % 1).any() and np.ptp(time) >= max(len(time), 100):
        logger().warning(f"{path}: its times are whole numbers without a unit, read as seconds; else set time_unit")
    order = np.argsort(time, kind="stable")
    return Recorded(time[order] * (seconds or 1), np.ceil(size[order] * scale).astype(np.int32))
