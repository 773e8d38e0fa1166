"""Reading a phone's orientation log: Sensor Logger's export, or any CSV of time with quaternions or angles."""

import warnings
from array import array
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, quoted
from orwp_sim.inputs.table import SECONDS_IN, DataFile, Header
from orwp_sim.scenario.people import ANGLES

_QUATERNION = ("qx", "qy", "qz", "qw")
_ROLES = {
    "elapsed": ("secondselapsed", "elapsedseconds"),
    "time": ("time", "t", "timestamp", "seconds", "elapsed"),
    **{name: (name,) for name in ANGLES},
    **{name: (name, f"quat{name[1]}", f"quaternion{name[1]}", name[1]) for name in _QUATERNION},
}
_LEAST_SAMPLES = 50


def _is_a_log(roles: set[str]) -> bool:
    return bool(roles & {"elapsed", "time"}) and (roles >= set(_QUATERNION) or roles >= set(ANGLES))


def read_orientation_log(path: Path, unit: str | None, time_unit: str | None) -> tuple[Array, Array, list[str]]:
    """Times in seconds, ascending; yaw, pitch and roll in degrees [n, 3]; and anything the user should know.

    Quaternions are used where present, because Android and iOS sign the angles differently.
    """
    file = DataFile(path)
    header = file.find_header(_ROLES, _is_a_log)
    if header is None:
        raise InputError(f"{path}: has no header that names time with qx, qy, qz, qw or with yaw, pitch, roll; add one")
    clock = "elapsed" if "elapsed" in header.columns else "time"
    names = _QUATERNION if set(_QUATERNION) <= set(header.columns) else ANGLES
    values = array("d")
    for line, cells in file.rows(header):
        when = cells[header.columns[clock]]
        values.extend(
            (file.time(when, line), *(file.number(cells[header.columns[name]], line, name) for name in names), line)
        )
    rows = np.array(values).reshape(-1, len(names) + 2)
    rows = rows[np.lexsort(rows.T[::-1])]
    repeats = np.flatnonzero(np.diff(rows[:, 0]) == 0) + 1
    clashes, notes = repeats[(rows[repeats, 1:-1] != rows[repeats - 1, 1:-1]).any(1)], []
    if len(clashes) > len(rows) / 3:
        problem = "repeats a time with other angles, as many rows do; keep one phone's rows, and give times more digits"
        raise file.error(int(rows[clashes[0], -1]), problem)
    if len(clashes):
        notes.append(f"{len(clashes)} rows repeat a time and were left out, such as line {rows[clashes[0], -1]:.0f}")
    rows = np.delete(rows, repeats, axis=0)
    if len(rows) < _LEAST_SAMPLES:
        raise InputError(f"{path}: has {len(rows)} distinct times, and a fit needs {_LEAST_SAMPLES}; record for longer")
    time = (rows[:, 0] - rows[0, 0]) * (
        1 if clock == "elapsed" else _seconds_per_unit(file, header, rows[:, 0], time_unit)
    )
    if names == _QUATERNION:
        return time, _from_quaternions(file, rows[:, 1:5], rows[:, 5]), notes
    notes.append(
        "the log has no quaternions; Android and iOS sign angles differently, "
        "so check that the mean pitch is positive for a screen tilted towards the face"
    )
    return time, _in_degrees(file, header, rows[:, 1:4], unit), notes


def _seconds_per_unit(file: DataFile, header: Header, time: Array, given: str | None) -> float:
    scale = SECONDS_IN[given] if given else file.seconds_per_unit(header, time)
    if scale is None and (step := np.median(np.diff(time))) >= 1:
        raise file.error(
            header.first_row,
            f"the time has no unit, and steps of {step:g} may not be seconds; give --time-unit s, ms, us or ns",
        )
    return scale or 1.0


def _from_quaternions(file: DataFile, quaternions: Array, lines: Array) -> Array:
    length = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(abs(length - 1) > 0.05):
        raise file.error(
            int(lines[row]), f"the quaternion's length is {length[row]:.3g}, not 1; mend or remove the row"
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # the fit says so in its own words
        return np.asarray(Rotation.from_quat(quaternions).as_euler("ZXY", degrees=True))


def _in_degrees(file: DataFile, header: Header, angles: Array, given: str | None) -> Array:
    guess = None
    if "elapsed" in header.columns and abs(angles).max() <= 2 * np.pi:  # Sensor Logger writes radians
        guess = "rad"
    elif abs(angles[:, 1:]).max() > 2 * np.pi:
        guess = "deg"
    units = [given or header.units.get(name) or guess for name in ANGLES]
    if None in units:
        raise file.error(header.first_row, "the angles could be degrees or radians; give --unit deg or --unit rad")
    if set(units) - {"deg", "rad"}:
        raise file.error(header.first_row, f"the angles are in {quoted(units)}; convert them to deg or rad")
    return np.where(np.array(units) == "rad", np.degrees(angles), angles)
