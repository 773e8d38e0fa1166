"""Tables of tracked people: PeTrack text, and CSV with a time or frame, an id, x and y."""

import re
import unicodedata
from array import array

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import quoted
from orwp_sim.inputs.table import DataFile, Header, is_number
from orwp_sim.mobility.recorded.recording import Recording, require_few_people
from orwp_sim.mobility.recorded.scales import scales
from orwp_sim.scenario.people import Trajectories

ROLES = {
    "id": (
        "id",
        "persid",
        "personid",
        "pedid",
        "pedestrianid",
        "trackid",
        "agentid",
        "nodeid",
        "person",
        "node",
        "user",
    ),
    "time": ("time", "t", "timestamp", "seconds"),
    "frame": ("frame", "fr", "frameid", "frameno", "framenumber"),
    "x": ("x", "posx", "xpos", "positionx"),
    "y": ("y", "posy", "ypos", "positiony"),
}
_TOTALS = ("total", "sum", "mean", "average")
PETRACK_COLUMNS = {"id": 0, "frame": 1, "x": 2, "y": 3}


def has_positions(roles: set[str]) -> bool:
    """Whether a header names all that a table of samples needs."""
    return {"id", "x", "y"} <= roles and bool({"time", "frame"} & roles)


def read_samples(file: DataFile, header: Header, settings: Trajectories) -> Recording:
    """Rows may come in any order. People are sorted by id."""
    clock = "time" if "time" in header.columns else "frame"
    metres, frame_rate = scales(file, header, settings, clock == "frame")
    at = header.columns
    people: dict[str, int] = {}
    values = array("d")
    for line, cells in file.rows(header):
        if not cells[at["id"]]:
            raise file.error(line, "the id is empty; fill it in, or remove the row")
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
        values.extend((people.setdefault(cells[at["id"]], len(people)), when, x, y, line))
        require_few_people(file, line, len(people))
    if not people:
        return Recording([], tracked=True)
    rows = np.array(values).reshape(-1, 5)
    _refuse_totals(file, list(people), rows)
    names = [_sortable(name) for name in people]
    rank = {name: place for place, name in enumerate(sorted(set(names)))}
    rows[:, 0] = np.array([rank[name] for name in names])[rows[:, 0].astype(int)]
    rows = _without_repeats(file, rows[np.lexsort((rows[:, 1], rows[:, 0]))], clock)
    rows[:, 1] /= frame_rate
    if clock == "time":
        rows[:, 1] *= file.seconds_per_unit(header, rows[:, 1]) or 1
    rows[:, 2:4] *= metres
    return Recording(np.split(rows[:, 1:4], np.flatnonzero(np.diff(rows[:, 0])) + 1), tracked=True)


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
    """Alphabetical, but with digits in numerical order. 7, 07 and 7.0 are one person."""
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
