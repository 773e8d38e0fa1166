"""What the access points send: a Lambertian beam or a measured pattern, in any direction, with a total of 1 W."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.functions import angle, power
from orwp_sim.compiled.jit import helper
from orwp_sim.compiled.lanes import Lanes
from orwp_sim.compiled.memory import load, pad, pick
from orwp_sim.inputs.photometry import Intensities
from orwp_sim.scenario.access_points import CLOSE_M, AccessPoints
from orwp_sim.scenario.room import Triple

_GAMMA_STEPS = 720
_C_STEPS = (1, 4, 8, 12, 16, 24, 36, 48, 72, 144, 360, 720)
C0, C90, AXIS = range(3)
_SPOT_M = 0.3


class Lamps(NamedTuple):
    """The access points."""

    position: Array
    """[A, 3]"""
    frame: Array
    """[A, 3, 3]: the directions of the C0 and C90 half-planes, and of the axis."""
    lanes: Array
    """[12, A padded]: both of those in float32, with the last lamp repeated as padding."""
    bounds: tuple[float, float, float, float, float]
    """Least x, y and z, and greatest x and y."""
    dark_above: float
    """No direct light gets higher."""
    order: float
    """Of a Lambertian beam."""
    pattern: Array | None
    """Or [C steps + 2, gamma steps + 2]: W/sr at even steps over 360° and 180°, with a spare row and column.

    Kernels are compiled apart for None, so that a Lambertian lamp pays nothing for the table.
    """


def lambertian_order(half_angle_deg: float) -> float:
    """Rounded so that 60° gives exactly 1, which needs no power function."""
    return round(-1 / math.log2(math.cos(math.radians(half_angle_deg))), 12)


def _evenly(table: Intensities) -> Array:
    """Steps that hit the table's own angles, where there are such, leave its interpolation as it is."""
    steps = next(
        (n for n in _C_STEPS if np.allclose(table.c_deg * n / 360, np.round(table.c_deg * n / 360), atol=1e-4)),
        _C_STEPS[-1],
    )
    c, gamma = np.linspace(0, 360, steps + 1), np.linspace(0, 180, _GAMMA_STEPS + 1)
    planes = np.array([np.interp(gamma, table.gamma_deg, row, left=0, right=0) for row in table.values])
    even = np.array([np.interp(c, table.c_deg, column, period=360) for column in planes.T]).T
    flux = 2 * np.pi * np.trapezoid(even[:-1].mean(0) * np.sin(np.radians(gamma)), np.radians(gamma))
    return np.pad(even / max(flux, 1e-30), (0, 1), "edge").astype(np.float32, order="C")


def _frames(aps: AccessPoints, count: int) -> Array:
    """A lamp is turned about the vertical while it points down, and then tipped to its direction by the least turn."""
    axis = np.broadcast_to(np.array(aps.direction, float), (count, 3))
    axis = axis / np.linalg.norm(axis, axis=1, keepdims=True)
    turn = np.broadcast_to(np.radians(aps.rotation_deg), count)
    c0 = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(count)])
    halfway = axis + np.array([0, 0, -1])  # zero for a lamp that points straight up, which keeps its C0
    c0 -= halfway * (2 * (c0 * axis).sum(1) / np.maximum((halfway**2).sum(1), 1e-30))[:, None]
    return np.stack([c0, np.cross(c0, axis), axis], axis=1)


class Spot(NamedTuple):
    """The light that lands on the ceiling just above each lamp."""

    share: float
    path_m: float
    """Its mean way there."""
    rest: Array
    """The lamp's pattern without it."""


@lru_cache(maxsize=4)
def ceiling_spot(aps: AccessPoints, positions: tuple[Triple, ...], ceiling_m: float) -> Spot | None:
    """For upright lamps that hang alike, close under the ceiling, and send light up.

    That light makes a spot so small and bright that rays from a photodiode hit it by luck. So it is taken out of the
    pattern, and the spot shines as a lamp of its own.
    """
    upwards, gap = aps.common_upright(positions), ceiling_m - positions[0][2]
    if not (upwards and gap < CLOSE_M and (aps.pattern or upwards > 0)):
        return None
    gamma, order = np.linspace(0, np.pi, _GAMMA_STEPS + 1), lambertian_order(aps.half_angle_deg or 60)
    beam = np.pad((order + 1) / (2 * np.pi) * np.cos(gamma).clip(0) ** order, (0, 1))
    pattern = _evenly(aps.pattern.intensities) if aps.pattern else np.tile(beam, (3, 1)).astype(np.float32)
    rise = upwards * np.cos(gamma)
    within = rise > max(gap / math.hypot(gap, _SPOT_M), 1e-9)
    watts = 2 * np.pi * gamma[1] * (pattern[:-2, :-1].mean(0) * np.sin(gamma))[within]
    if watts.sum() < 1e-4:
        return None
    rest = pattern * ~np.pad(within, (0, 1), "edge")
    return Spot(float(watts.sum()), float(np.average(gap / rise[within], weights=watts)), rest)


def lamps_of(aps: AccessPoints, positions: tuple[Triple, ...], ceiling_m: float = math.inf) -> Lamps:
    """Those of a scenario, without the light of their `ceiling_spot`."""
    position, frame = np.array(positions, float), _frames(aps, len(positions))
    pattern = _evenly(aps.pattern.intensities) if aps.pattern else None
    if math.isfinite(ceiling_m) and (spot := ceiling_spot(aps, positions, ceiling_m)):
        pattern = spot.rest
    lanes = pad(np.stack([pad(row, row[-1]) for row in np.hstack([position, frame.reshape(-1, 9)]).T]))
    (x0, y0, z0), (x1, y1, z1) = position.min(0).tolist(), position.max(0).tolist()
    upwards = (frame[:, AXIS, 2] > -1).any() or (pattern is not None and pattern[:, _GAMMA_STEPS // 2 + 1 :].any())
    order = lambertian_order(aps.half_angle_deg or 60)
    return Lamps(position, frame, lanes, (x0, y0, z0, x1, y1), math.inf if upwards else z1, order, pattern)


@helper
def lambertian(order: float, cos: float) -> float:
    """W/sr at an angle to the axis."""
    return float((order + 1) / (2 * math.pi) * (cos if order == 1 else cos**order)) if cos > 0 else 0.0


@helper
def measured(pattern: Array, c0: float, c90: float, axis: float) -> float:
    """W/sr towards a direction in the lamp's frame, interpolated in both angles."""
    c = math.atan2(c90, c0) / (2 * math.pi) % 1 * (len(pattern) - 2)
    gamma = math.atan2(math.hypot(c0, c90), axis) / math.pi * _GAMMA_STEPS
    i, j = int(c), int(gamma)
    low = pattern[i, j] + (gamma - j) * (pattern[i, j + 1] - pattern[i, j])
    high = pattern[i + 1, j] + (gamma - j) * (pattern[i + 1, j + 1] - pattern[i + 1, j])
    return float(low + (c - i) * (high - low))


@helper
def away_along(lamps: Lamps, a: int, which: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """How far along one of sixteen lamps' own axes a point lies, from which they are at (x, y, z)."""
    row = 3 + 3 * which
    return -(
        x * load(lamps.lanes, (row, a)) + y * load(lamps.lanes, (row + 1, a)) + z * load(lamps.lanes, (row + 2, a))
    )


@helper
def _intensities(pattern: Array | None, lamps: Lamps, a: int, x: Lanes, y: Lanes, z: Lanes, inverse: Lanes) -> Lanes:
    """Those two for sixteen lamps, which lie at (x, y, z) from the point that they light."""
    axis = away_along(lamps, a, AXIS, x, y, z)
    if pattern is None:
        beam = max(axis * inverse, 0.0)
        if lamps.order != 1:
            beam = min(beam * 1e30, power(beam, lamps.order))  # the first term keeps the unlit side at exactly 0
        return (lamps.order + 1) / (2 * math.pi) * beam
    c0, c90, (planes, width) = away_along(lamps, a, C0, x, y, z), away_along(lamps, a, C90, x, y, z), pattern.shape
    c = min(max(angle(c0, c90) * ((planes - 2) / (2 * math.pi)), 0.0), planes - 2)
    gamma = min(max(angle(axis, np.sqrt(c0 * c0 + c90 * c90)) * (_GAMMA_STEPS / math.pi), 0.0), _GAMMA_STEPS)
    i, j = np.floor(c), np.floor(gamma)
    at, step = i * width + j, gamma - j
    low = (1.0 - step) * pick(pattern, at) + step * pick(pattern, at + 1.0)
    high = (1.0 - step) * pick(pattern, at + width) + step * pick(pattern, at + (width + 1))
    return low + (c - i) * (high - low)


@helper
def irradiance(lamps: Lamps, a: int, to_lamp: tuple[Lanes, Lanes, Lanes], normal: tuple[float, float, float]) -> Lanes:
    """W/m² on a surface from each of the sixteen lamps from `a` on, with nothing in the way."""
    x, y, z = to_lamp
    inverse = 1.0 / np.sqrt(x * x + y * y + z * z + 1e-8)
    facing = max(x * normal[0] + y * normal[1] + z * normal[2], 0.0)
    return _intensities(lamps.pattern, lamps, a, x, y, z, inverse) * facing * inverse * inverse * inverse
