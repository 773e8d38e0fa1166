"""Where rays meet the room's walls and the boxes in it, eight rays at a time."""

import math

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import BOTTOM, COS, HALF_X, HALF_Y, RADIUS, SIN, TOP, Lamps, X, Y
from orwp_sim.compiled.jit import helper
from orwp_sim.compiled.lanes import WIDTH, Lanes, load, splat, store, where

Vector = tuple[Lanes, Lanes, Lanes]
Point = tuple[float, float, float]

FAR = 1e30
SKIN_M = 2e-4
"""Rays start this far off a surface: well above float32 rounding in the largest room."""


def cosine_rays(rings: int, cos_fov: float = 0.0) -> Array:
    """[3, 4·rings²]: directions about +z that each stand for the same share of a photodiode's response.

    Seen from above they are the centres of equal cells in concentric rings, so the set has both mirror symmetries.
    """
    ring = np.repeat(np.arange(rings), 4 * (2 * np.arange(rings) + 1))
    turn = (np.arange(4 * rings**2) - 4 * ring**2 + 0.5) / (4 * (2 * ring + 1))
    return lift((ring**2 + (ring + 1) ** 2) / (2 * rings**2) * (1 - cos_fov**2), turn)


def lift(sin_squared: Array, turn: Array) -> Array:
    """[3, ...]: unit vectors from sin² of the angle to +z and the azimuth in turns. Uniform sin² is cosine-weighted."""
    radius, angle = np.sqrt(sin_squared), 2 * np.pi * turn
    return np.array([radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - sin_squared)], np.float32)


@helper
def load_vector(vectors: Array, i: int) -> Vector:
    """Eight vectors from the first three rows of an array."""
    return load(vectors, (0, i)), load(vectors, (1, i)), load(vectors, (2, i))


@helper
def turned(local: Vector, u: Point, v: Point, normal: Point) -> Vector:
    """Directions given in the frame (u, v, normal), in the room's frame."""
    a, b, c = local
    return a * u[0] + b * v[0] + c * normal[0], a * u[1] + b * v[1] + c * normal[1], a * u[2] + b * v[2] + c * normal[2]


@helper
def indoors(point: Point, size: Point) -> Point:
    """The nearest point inside the room, for a phone whose edge pokes through a wall."""
    return (
        min(max(point[0], SKIN_M), size[0] - SKIN_M),
        min(max(point[1], SKIN_M), size[1] - SKIN_M),
        min(max(point[2], SKIN_M), size[2] - SKIN_M),
    )


@helper
def _to_wall(origin: Lanes, direction: Lanes, side: float) -> Lanes:
    return where(direction > 0.0, side - origin, origin) / max(abs(direction), 1e-20)


@helper
def wall_distances(origin: Vector, direction: Vector, size: Point) -> Vector:
    """How far rays go to the walls across x, across y, and to the floor or ceiling. They meet the nearest."""
    return (
        _to_wall(origin[0], direction[0], size[0]),
        _to_wall(origin[1], direction[1], size[1]),
        _to_wall(origin[2], direction[2], size[2]),
    )


@helper
def _slab(origin: Lanes, direction: Lanes, low: float, high: float) -> tuple[Lanes, Lanes]:
    inverse = 1.0 / (direction + 1e-20)
    one, other = (low - origin) * inverse, (high - origin) * inverse
    return min(one, other), max(one, other)


@helper
def in_box_frame(x: Lanes, y: Lanes, boxes: Array, b: int) -> tuple[Lanes, Lanes]:
    """A floor-plane vector along a box's own axes."""
    return x * boxes[b, COS] + y * boxes[b, SIN], y * boxes[b, COS] - x * boxes[b, SIN]


@helper
def box_entry(origin: Vector, direction: Vector, boxes: Array, b: int) -> tuple[Lanes, Lanes, Lanes]:
    """How far rays go to enter a box (FAR for a miss, negative from inside), then to enter its x and its y slab."""
    x, y = in_box_frame(origin[0] - boxes[b, X], origin[1] - boxes[b, Y], boxes, b)
    dx, dy = in_box_frame(direction[0], direction[1], boxes, b)
    in_x, out_x = _slab(x, dx, -boxes[b, HALF_X], boxes[b, HALF_X])
    in_y, out_y = _slab(y, dy, -boxes[b, HALF_Y], boxes[b, HALF_Y])
    in_z, out_z = _slab(origin[2], direction[2], boxes[b, BOTTOM], boxes[b, TOP])
    entry = max(max(in_x, in_y), in_z)
    return where(max(entry, 0.0) < min(min(out_x, out_y), out_z), entry, FAR), in_x, in_y


@helper
def may_be_seen(origin: Point, normal: Point, cos_fov: float, boxes: Array, b: int) -> bool:
    """False only where no point of a box is in a cone: its farthest reach along the axis is too short for its distance."""
    x, y = in_box_frame(boxes[b, X] - origin[0], boxes[b, Y] - origin[1], boxes, b)
    nx, ny = in_box_frame(normal[0], normal[1], boxes, b)
    low, high = boxes[b, BOTTOM] - origin[2], boxes[b, TOP] - origin[2]
    reach = x * nx + y * ny + abs(nx) * boxes[b, HALF_X] + abs(ny) * boxes[b, HALF_Y]
    reach += max(low * normal[2], high * normal[2])
    gap_x, gap_y = max(abs(x) - boxes[b, HALF_X], 0.0), max(abs(y) - boxes[b, HALF_Y], 0.0)
    return bool(reach >= cos_fov * math.sqrt(gap_x**2 + gap_y**2 + max(low, -high, 0.0) ** 2))


@helper
def _passes(x: float, y: float, z: float, to_lamp: Vector, inverse_dz: Lanes, boxes: Array, b: int) -> Lanes:
    """1 where the segment from a point to a lamp misses a box, else 0. The point's x and y are in the box's frame.

    The part of the segment at the box's height is tested against its footprint by separating axes.
    """
    one, other = (boxes[b, BOTTOM] - z) * inverse_dz, (boxes[b, TOP] - z) * inverse_dz
    start, end = max(min(one, other), 0.0), min(max(one, other), 1.0)
    half = 0.5 * (end - start)
    middle = start + half
    dx, dy = in_box_frame(to_lamp[0], to_lamp[1], boxes, b)
    along_x = abs(x + middle * dx) - half * abs(dx) - boxes[b, HALF_X]
    along_y = abs(y + middle * dy) - half * abs(dy) - boxes[b, HALF_Y]
    across = abs(x * dy - y * dx) - boxes[b, HALF_X] * abs(dy) - boxes[b, HALF_Y] * abs(dx)
    return where(max(max(along_x, along_y), across) > 0.0, 1.0, where(half > 0.0, 0.0, 1.0))


@helper
def shade(point: Point, lamps: Lamps, boxes: Array, count: int, reach_m: float, clear: Array, row: int) -> None:
    """Set clear[row] to 1 for each lamp that a point sees past the boxes, else 0. Boxes beyond `reach_m` are ignored."""
    x, y, z = np.float32(point[0]), np.float32(point[1]), np.float32(point[2])
    x0, y0, lowest, x1, y1 = lamps.bounds
    for a in range(0, clear.shape[1], WIDTH):
        store(clear, (row, a), 1.0)
    for b in range(count):
        # A path has cleared the box's top after this share of its length, so it can meet the box only this near.
        share = min((boxes[b, TOP] - z) / (lowest - z), 1.0) if z < lowest else 1.0
        if share <= 0:
            continue
        bx, by, radius = boxes[b, X] - x, boxes[b, Y] - y, boxes[b, RADIUS]
        if not share * min(x0 - x, 0.0) - radius <= bx <= share * max(x1 - x, 0.0) + radius:
            continue
        if not share * min(y0 - y, 0.0) - radius <= by <= share * max(y1 - y, 0.0) + radius:
            continue
        if bx * bx + by * by > reach_m * reach_m:
            continue
        local_x, local_y = in_box_frame(-bx, -by, boxes, b)
        for a in range(0, clear.shape[1], WIDTH):
            to_lamp = toward_lamps(point, lamps, a)
            passes = _passes(local_x, local_y, z, to_lamp, 1.0 / (to_lamp[2] + 1e-20), boxes, b)
            store(clear, (row, a), load(clear, (row, a)) * passes)


@helper
def toward_lamps(point: Point, lamps: Lamps, a: int) -> Vector:
    """From a point to eight lamps."""
    x, y, z = load_vector(lamps.lanes, a)
    return x - point[0], y - point[1], z - point[2]


@helper
def spread(point: Point) -> Vector:
    """One point as the origin of eight rays."""
    return splat(point[0]), splat(point[1]), splat(point[2])
