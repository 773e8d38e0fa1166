"""Telling the formats of recorded movement apart."""

from itertools import islice
from pathlib import Path

from orwp_sim.errors import InputError, quoted
from orwp_sim.inputs.table import PREAMBLE_LINES, DataFile, Header, is_number, split
from orwp_sim.log import logger
from orwp_sim.mobility.recorded.bonnmotion import has_heights, read_bonnmotion
from orwp_sim.mobility.recorded.ns2 import read_ns2
from orwp_sim.mobility.recorded.recording import Recording
from orwp_sim.mobility.recorded.samples import PETRACK_COLUMNS, ROLES, has_positions, read_samples
from orwp_sim.mobility.recorded.scales import stated_frame_rate
from orwp_sim.scenario.people import Trajectories

_EXPECTED = "expected BonnMotion, ns-2, PeTrack text, or CSV whose header names time or frame, id, x and y"


def read_recording(settings: Trajectories) -> Recording:
    """Read a trajectory file, in the format that `settings` names or that its content shows."""
    file = DataFile(Path(settings.file))
    recording = _read(file, settings)
    if not recording.paths:
        raise InputError(f"{file.path}: holds no positions; {_EXPECTED}")
    if not recording.tracked and settings.unit not in (None, "m"):
        logger().warning(f"{file.path}: this format is in metres, so unit is not used; set scale to resize the paths")
    return recording


def _read(file: DataFile, settings: Trajectories) -> Recording:
    kind = settings.format
    if kind == "ns2" or (kind is None and any("$node_" in line.lower() for line in file.lines[:PREAMBLE_LINES])):
        return read_ns2(file)
    if kind != "bonnmotion" and (header := file.find_header(ROLES, has_positions)):
        return read_samples(file, header, settings)
    if partial := file.find_header(ROLES, lambda roles: len(roles) >= 3 and kind in (None, "csv")):
        missing = [role for role in ("id", "x", "y") if role not in partial.columns] or ["time or frame"]
        raise file.error(partial.first_row, f"the header has no column named {' or '.join(missing)}; rename or add it")
    first_row, separator = _first_numbers(file)
    kind = kind or _headerless_kind(file, first_row, separator)
    if kind == "bonnmotion":
        return read_bonnmotion(file, first_row, separator)
    if kind == "petrack":
        return read_samples(file, Header(first_row, separator, PETRACK_COLUMNS), settings)
    raise file.error(
        first_row + 1,
        f"cannot tell what the columns of {quoted(file.lines[first_row])} are; add a header such as time,id,x,y, "
        'or set format = "petrack" (id, frame, x, y) or "bonnmotion" in trajectories',
    )


def _first_numbers(file: DataFile) -> tuple[int, str | None]:
    """The first line that starts as a row of numbers, and its separator."""
    for index, line in enumerate(file.lines[:PREAMBLE_LINES]):
        for separator in (";", ",", None):
            cells = split(line[:300], separator)
            if len(cells) >= 3 and is_number(cells[0]) and sum(map(is_number, cells)) >= max(2, len(cells) - 2):
                return index, separator
    raise InputError(f"{file.path}: holds no positions; {_EXPECTED}")


def _headerless_kind(file: DataFile, first_row: int, separator: str | None) -> str | None:
    if has_heights(file, first_row):
        return "bonnmotion"
    lines = (line.rstrip(";, \t") for line in file.lines[first_row:] if line.strip(" \t;,") and "#" not in line[:5])
    rows = [split(line, separator) for line in islice(lines, 200)]
    # Every node of a BonnMotion file starts at time 0, while tracked people have whole ids and frames.
    starts_at_zero = all(row[0].strip("0.,") == "" for row in rows)
    counted = len(rows[0]) >= 4 and rows[0][0].isdigit() and rows[0][1].lstrip("-").isdigit()
    width = len(rows[0])
    if counted and (stated_frame_rate(file, first_row) or (width >= 5 and (width % 3 or not starts_at_zero))):
        return "petrack"
    if counted and len(rows) > 2 and all(len(row) == width and row[1].isdigit() for row in rows):
        return None  # the frames of person 0, or nodes that start on whole metres
    long_lines = separator is None and all(len(row) % 3 == 0 and len(row) > 6 for row in rows)
    return "bonnmotion" if starts_at_zero or long_lines else None
