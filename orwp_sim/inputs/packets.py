"""A recorded packet trace: a table that says when each packet comes, and how large it is."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orwp_sim.base import limits
from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import InputError, quoted
from orwp_sim.base.words import counted
from orwp_sim.inputs.packet_addresses import AddressFilter
from orwp_sim.inputs.packet_columns import Columns, Layout, find_layout
from orwp_sim.inputs.packet_order import Order, longest_fall, order_of
from orwp_sim.inputs.table import SECONDS_IN, DataFile, Header, name_and_unit, unix_unit

BYTES_IN = {"bytes": 1.0, "bits": 1 / 8}
_UNIT_WORDS = {"byte": "bytes", "bytes": "bytes", "octets": "bytes", "bit": "bits", "bits": "bits"}
_CAPTURES = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\x0a\x0d\x0d\x0a")
"""How pcap and pcapng files start."""
_FIELDS = ("frame.time_relative", "frame.len", "ip.src", "ip.dst", "ipv6.src", "ipv6.dst")
_LATEST_START_S = 3600
"""Numbers that start later than this, or before 0, are on a clock of their own."""
_LATEST_CLOCK_START_S = 60
"""Clock times that start later than this are times of day, and not those of a stopwatch."""


class Recorded(NamedTuple):
    """Packets in order of time."""

    time_s: Array
    size_bytes: Array


@dataclass(frozen=True)
class Reading:
    """What the user has said about a file."""

    columns: Columns | None = None
    time_unit: str | None = None
    frame_rate: float | None = None
    unit: str | None = None
    address: str | None = None
    end: str = "destination"
    """Where a packet has the user's address: "source" or "destination"."""


@dataclass(frozen=True)
class Capture:
    """What was read from a file, on the file's clock."""

    packets: Recorded
    """Those of the address, if one was given. The rest is of all rows, so that a capture's two directions agree."""
    first_s: float
    end_s: float
    """The end of the last packet's wait: its own gap, or else the mean one."""
    zero_s: float
    """The time at which a run starts, unless the user says otherwise."""
    fills_its_time: bool
    """Whether `first_s` and `end_s` follow from the packets alone."""
    doubts: tuple[str, ...]
    """Warnings for the user."""

    def describe(self) -> str:
        """Its packets, seconds and mean rate."""
        packets = counted(len(self.packets.time_s), "packet")
        length_s = self.end_s - self.first_s
        if not length_s:
            return f"{packets} at one time"
        rate_bit_s = 8 * self.packets.size_bytes.sum(dtype=float) / length_s
        return f"{packets} in {readable(length_s)} s, {readable(rate_bit_s / 1e6)} Mbit/s on average"


def readable(value: float) -> str:
    """A number to three digits, or as a whole number if it has more."""
    return f"{value:,.0f}" if abs(value) >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")


class _Rows(NamedTuple):
    """In the file's order and units."""

    line: Array
    clock: Array
    size: Array
    """0 for the packets of other addresses."""


def _bytes_per_unit(file: DataFile, header: Header, given: str | None) -> float:
    title = header.titles[header.columns["size"]] if header.titles else ""
    stated = header.units.get("size")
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
        command = f'tshark -r "{path.name}" -T fields -E "header=y" ' + " ".join(f'-e "{name}"' for name in _FIELDS)
        raise InputError(f"{path}: is a packet capture; make a table of it with: {command}")


def _wrong_column(file: DataFile, layout: Layout, problem: str) -> InputError:
    """For a fault that another value of `columns` may mend."""
    return InputError(
        f'{problem}. If the columns mean something else, list them in order in columns: "size", one of "time", '
        '"delta" (the wait since the last packet) and "gap" (the wait until the next), and "" for one to skip. '
        + file.excerpt(layout.header.first_row)
    )


def _size(file: DataFile, layout: Layout, cell: str, line: int, bytes_per_unit: float) -> float:
    size = file.number(cell, line, "the size")
    if size.is_integer() and 0 < size * bytes_per_unit <= limits.PACKET_BYTES:
        return size
    error = file.error(
        line,
        f"the size is {cell}; it must be a whole number from 1 to {limits.PACKET_BYTES:,} bytes, "
        "without a thousands separator",
    )
    raise _wrong_column(file, layout, str(error))


def _rows(file: DataFile, layout: Layout, addresses: AddressFilter, bytes_per_unit: float) -> _Rows:
    at = layout.header.columns
    values = array("d")
    open_gap = None
    for line, cells in file.rows(layout.header):
        if open_gap:
            raise file.error(open_gap, "the gap is empty, which only the last one may be; fill it in")
        size = _size(file, layout, cells[at["size"]], line, bytes_per_unit) if addresses.keeps(cells) else 0
        cell = cells[at["time"]]
        if not cell and layout.clock == "gap":
            open_gap = line
        has_no_neighbour = open_gap or (not cell and layout.clock == "delta" and not values)
        values.extend((line, 0 if has_no_neighbour else file.time(cell, line), size))
    if not values:
        raise InputError(f"{file.path}: holds no packets below its header")
    lines, clock, sizes = np.array(values).reshape(-1, 3).T
    if not sizes.any():
        raise addresses.nothing_kept(file.path)
    return _Rows(lines.astype(int), clock, sizes)


def _check_times(file: DataFile, layout: Layout, rows: _Rows) -> Iterator[str]:
    """Refuse times that do not rise, and yield a warning where they may still be right."""
    time = rows.clock
    order = order_of(time)
    if order is Order.CONSTANT:
        problem = f"{file.path}: the time column does not rise as times do: it stays at {time[-1]:.16g}"
        looks_like_waits = len(time) > 4 and 0 < time[-1] < 1
        if layout.is_guess or looks_like_waits:
            raise _wrong_column(file, layout, problem)
        if time[-1]:
            yield f"{problem}, so those packets come at once"
    elif order is not Order.RISING:
        at = longest_fall(time)
        place = f"{file.path}, {file.place(rows.line[at])}"
        fall = f"goes back from {time[at - 1]:.16g} to {time[at]:.16g}"
        is_surely_time = file.has_clock_times or unix_unit(time.min())
        falls_often = (np.diff(time) < 0).mean() > 0.1
        if (order is Order.NONE and not is_surely_time) or (layout.is_guess and falls_often):
            problem = f"{place}: the time column does not rise as times do: it {fall}"
            raise _wrong_column(file, layout, f"{problem}; if these are times, sort the rows")
        yield f"{place}: the time {fall}; the packets are played in order of time"


def _check_waits(file: DataFile, layout: Layout, rows: _Rows) -> Iterator[str]:
    """A capture with a few swapped packets has a few waits below 0."""
    waits = rows.clock
    below_zero = np.flatnonzero(waits < 0)
    if len(below_zero) and (waits.sum() <= 0 or order_of(np.r_[0, waits.cumsum()]) is not Order.RISING):
        at = waits.argmin()
        raise file.error(rows.line[at], f"the {layout.clock} is {waits[at]:g}; a wait cannot be below 0")
    if order_of(waits) is Order.RISING and len(np.unique(waits)) >= 8:
        yield f'{file.path}: its column "{layout.clock}" keeps rising, as times do and waits do not; check columns'


def _check_frames(file: DataFile, layout: Layout, rows: _Rows) -> None:
    fractions = np.flatnonzero(rows.clock % 1)
    if file.has_clock_times or layout.header.units.get("time") in SECONDS_IN:
        raise InputError(f"{file.path}: its times have a unit, so they do not count frames; remove frame_rate")
    if len(fractions):
        problem = f"the time is {rows.clock[fractions[0]]:g}, which is no whole number of frames"
        raise file.error(rows.line[fractions[0]], f"{problem}; remove frame_rate")


def _seconds_per_unit(file: DataFile, layout: Layout, reading: Reading, clock: Array) -> float | None:
    """None if nothing tells."""
    if reading.time_unit:
        return SECONDS_IN[reading.time_unit]
    if layout.clock == "time" or file.has_clock_times:
        return file.seconds_per_unit(layout.header, clock, 'time_unit = "{}"')
    unit = file.titled_time_unit(layout.header)
    return SECONDS_IN[unit] if unit else None


def read_packets(path: Path, reading: Reading) -> Capture:
    """Raises InputError for a file that is unclear, or that has no packet to give."""
    if path.is_file():
        _refuse_capture(path)
    file = DataFile(path)
    layout = find_layout(file, reading.columns, bool(reading.frame_rate))
    bytes_per_unit = _bytes_per_unit(file, layout.header, reading.unit)
    addresses = AddressFilter(layout, reading.address, reading.end)
    rows = _rows(file, layout, addresses, bytes_per_unit)
    check = _check_times if layout.clock == "time" else _check_waits
    doubts = list(check(file, layout, rows))
    if mixed := addresses.doubt():
        doubts.append(f"{file.path}: {mixed}")

    # The last entry of a sum of gaps is the end of the last wait, and no packet.
    ticks = rows.clock if layout.clock == "time" else rows.clock.cumsum()
    if layout.clock == "gap":
        ticks = np.r_[0, ticks]
    if reading.frame_rate:
        _check_frames(file, layout, rows)
        all_s = ticks / reading.frame_rate
    else:
        seconds = _seconds_per_unit(file, layout, reading, rows.clock)
        all_s = ticks * (seconds or 1)
        if not seconds and len(rows.clock) > 2 and np.ptp(ticks) and not (ticks % 1).any():
            doubts.append(
                f"{file.path}: its times are whole numbers without a unit, read as seconds; "
                "set time_unit, or frame_rate if they count frames"
            )
    time_s = all_s[: len(rows.clock)]

    first_s = float(time_s.min())
    last_s = float(time_s.max())
    has_last_wait = all_s[-1] > last_s
    end_s = float(all_s[-1]) if has_last_wait else last_s + (last_s - first_s) / max(len(time_s) - 1, 1)
    latest_start_s = _LATEST_CLOCK_START_S if file.has_clock_times else _LATEST_START_S
    order = np.argsort(time_s, kind="stable")
    own = order[rows.size[order] > 0]
    return Capture(
        packets=Recorded(time_s[own], np.ceil(rows.size[own] * bytes_per_unit).astype(np.int32)),
        first_s=first_s,
        end_s=end_s,
        zero_s=0.0 if 0 <= first_s < latest_start_s else first_s,
        fills_its_time=len(own) == len(time_s) and not has_last_wait,
        doubts=tuple(doubts),
    )
