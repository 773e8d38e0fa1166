"""Tables of tracked people: a time or frame, an id, x and y in each row."""

import json
import re
import unicodedata
from array import array
from decimal import Decimal

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, quoted
from orwp_sim.inputs.table import SECONDS_IN, DataFile, Header, is_error_cell, is_number
from orwp_sim.mobility.recorded.plausibility import impossible_speed, looks_swapped
from orwp_sim.mobility.recorded.recording import Recording, require_few_people
from orwp_sim.mobility.recorded.scales import scales
from orwp_sim.scenario.people import Trajectories

STEP_END = ("end_time", "end_x", "end_y")
"""The roles of the columns in which Vadere gives the end of each step."""
_TOTALS = ("total", "sum", "mean", "average")
_HEIGHTS = ("z", "posz", "zpos", "positionz", "personz", "coordcentz")


def _numbers(file: DataFile, header: Header, clock: str) -> tuple[list[str], Array]:
    """The ids, and rows of an index into them, the clock, x, y, the line and any STEP_END."""
    at, ends = header.columns, [role for role in STEP_END if set(STEP_END) <= set(header.columns)]
    people: dict[str, int] = {}
    values, sumo = array("d"), "timesteptime" in header.names
    for line, cells in file.rows(header):
        name = cells[at["id"]]
        if sumo and not (name or cells[at["x"]] or cells[at["y"]]):  # a step in which nobody is about
            continue
        if not name or is_error_cell(name):
            raise file.error(line, f"the id is {name or 'empty'}; fill it in, or remove the row")
        when = (
            file.time(cells[at[clock]], line) if clock == "time" else file.number(cells[at[clock]], line, "the frame")
        )
        if clock == "frame" and not when.is_integer():
            raise file.error(
                line,
                f"the frame is {cells[at[clock]]}, not a whole number; remove any thousands separator, "
                "or name the column time if it holds seconds",
            )
        x, y = file.number(cells[at["x"]], line, "x"), file.number(cells[at["y"]], line, "y")
        values.extend((people.setdefault(name, len(people)), when, x, y, line))
        if ends:
            values.extend(file.number(cells[at[role]], line, role.replace("_", " ")) for role in ends)
        require_few_people(file, line, len(people))
    return list(people), np.array(values).reshape(-1, 5 + len(ends))


def by_person(rows: Array) -> list[Array]:
    """Sorted rows of id, time, x and y as each person's path."""
    return np.split(rows[:, 1:4], np.flatnonzero(np.diff(rows[:, 0])) + 1)


def read_samples(file: DataFile, header: Header, settings: Trajectories) -> Recording:
    """Rows may come in any order. People are sorted by id."""
    clock = "time" if "time" in header.columns else "frame"
    metres, frame_rate = scales(file, header, settings, clock == "frame")
    ids, rows = _numbers(file, header, clock)
    if not ids:
        return Recording([], tracked=True)
    _refuse_totals(file, ids, rows)
    seconds = 1 / frame_rate
    if clock == "time":
        given = SECONDS_IN.get(settings.time_unit or "")
        seconds = given or file.seconds_per_unit(header, rows[:, 1], 'time_unit = "{}" in trajectories') or 1
    if not header.titles and all(map(is_number, ids)):
        _refuse_swapped(file, header, settings, ids, rows, metres / seconds)
    names = [_sortable(name) for name in ids]
    rank = {name: place for place, name in enumerate(sorted(set(names)))}
    rows[:, 0] = np.array([rank[name] for name in names])[rows[:, 0].astype(int)]
    rows = _with_step_ends(_without_repeats(file, rows[np.lexsort((rows[:, 1], rows[:, 0]))], clock))
    if speed := impossible_speed(rows, metres * min(settings.scale, 1) / seconds):
        raise InputError(
            f"{file.path}: read so, people move at {speed:.3g} m/s (the median); check the unit, "
            f"the {'time_unit' if clock == 'time' else 'frame_rate'} and which column is which"
        )
    rows[:, 1] = rows[:, 1] * seconds if clock == "time" else rows[:, 1] / frame_rate
    rows[:, 2:4] *= metres
    used = frozenset(["columns", "unit", "time_unit" if clock == "time" else "frame_rate"])
    ignored = ("z",) * bool({*_HEIGHTS} & {*header.names, *header.columns}) + ("activity",) * (
        "activity" in header.names
    )
    return Recording(by_person(rows), True, used, ignored)


def _refuse_swapped(
    file: DataFile, header: Header, settings: Trajectories, ids: list[str], rows: Array, m_s: float
) -> None:
    numbers = np.array([float(unicodedata.normalize("NFKC", name).replace(",", ".").replace("−", "-")) for name in ids])
    if looks_swapped(
        np.column_stack([numbers[rows[:, 0].astype(int)], rows[:, 1:4]]), m_s, settings.columns is not None
    ):
        clock = "time" if "time" in header.columns else "frame"
        roles = {at: {"id": clock, clock: "id"}.get(role, role) for role, at in header.columns.items() if role != "z"}
        swapped = json.dumps([roles.get(at, "") for at in range(max(roles) + 1)])
        raise InputError(
            f"{file.path}: with the id in column {header.columns['id'] + 1}, its {len(ids):,} people would leap "
            f"about or be seen once; if that column is the {clock}, set columns = {swapped} in trajectories"
        )


def _with_step_ends(rows: Array) -> Array:
    """Sorted rows, and one more for each step that ends before the person's next one starts."""
    if rows.shape[1] == 5:
        return rows
    next_start = np.append(np.where(np.diff(rows[:, 0]) == 0, rows[1:, 1], np.inf), np.inf)
    ends = rows[(rows[:, 1] < rows[:, 5]) & (rows[:, 5] < next_start)][:, [0, 5, 6, 7, 4]]
    rows = np.vstack([rows[:, :5], ends])
    return rows[np.lexsort((rows[:, 1], rows[:, 0]))]


def _refuse_totals(file: DataFile, ids: list[str], rows: Array) -> None:
    """A spreadsheet's row of totals would pass for a person who is seen once."""
    named = [index for index, name in enumerate(ids) if not is_number(name)]
    for index in named:
        if ids[index].casefold() in _TOTALS or len(named) == 1 < len(ids):
            own = rows[rows[:, 0] == index]
            if len(own) == 1:
                raise file.error(
                    int(own[0, 4]), f"the id {quoted(ids[index])} does not look like a person's; remove the row"
                )


def _sortable(name: str) -> str:
    """Alphabetical, but with digits in numerical order. 7, 07, 7.0 and 0.7e+01 are one person."""
    if re.fullmatch(r"\d*[.,]\d+[eE][+-]?\d\d?|\d+[eE][+-]\d\d?", name, re.ASCII):
        name = f"{Decimal(name.replace(',', '.')):f}"
    if is_number(name):
        name = re.sub(r"[.,]0*$", "", name)
    name = " ".join(unicodedata.normalize("NFC", name).casefold().split())
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name)


def _without_repeats(file: DataFile, rows: Array, clock: str) -> Array:
    repeated = (rows[1:, :2] == rows[:-1, :2]).all(1)
    for i in np.flatnonzero(repeated & (rows[1:, 2:4] != rows[:-1, 2:4]).any(1)):
        problem = f"puts a person in another place than line {rows[i, 4]:.0f} does at the same {clock}"
        raise file.error(int(rows[i + 1, 4]), f"{problem}; remove one of the rows")
    return rows[np.r_[True, ~repeated]]
