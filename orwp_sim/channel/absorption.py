"""What the people in one block take from the empty room's light, before its last leg to a photodiode."""

from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import COS, HALF_X, HALF_Y, SIN, TOP, Lamps, X, Y
from orwp_sim.channel.mesh import cell_hit
from orwp_sim.channel.radiosity import Radiosity
from orwp_sim.channel.rays import lift, load_vector, shade
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, load, store, where

_CHORDS = 96
_SHADOW_HEIGHTS = 4.0
"""Shadows longer than this many body heights are cut short; light that grazes so low is a small share of a lamp's."""


class Chords(NamedTuple):
    """Lines along which diffuse light enters a body, in the body's frame. Each stands for the same surface area."""

    origin: Array
    direction: Array
    area_m2: float


class Losses(NamedTuple):
    """[Z, A] tables for one block."""

    lit: Array
    """1 where a lamp's direct light still reaches the zone's centre."""
    direct: Array
    """Exitance lost because bodies shadow the first leg."""
    diffuse: Array
    """Exitance lost because bodies absorb light on its way from another surface."""


def body_chords(body: Array) -> Chords:
    """Points spread evenly over a body's sides and top, with cosine-weighted inward directions, in mirrored pairs."""
    hx, hy, tall = float(body[HALF_X]), float(body[HALF_Y]), float(body[TOP])
    # The left half's faces, each as a corner, two edges and the inward normal: front, back, side and top.
    faces = np.array(
        [
            [(hx, 0, 0), (0, hy, 0), (0, 0, tall), (-1, 0, 0)],
            [(-hx, 0, 0), (0, hy, 0), (0, 0, tall), (1, 0, 0)],
            [(-hx, hy, 0), (2 * hx, 0, 0), (0, 0, tall), (0, -1, 0)],
            [(-hx, 0, tall), (2 * hx, 0, 0), (0, hy, 0), (0, 0, -1)],
        ]
    )
    edges = np.linalg.norm(faces[:, 1:3], axis=-1)
    areas = edges.prod(1)
    index = np.arange(_CHORDS // 2) + 0.5
    place = index / len(index) * areas.sum()
    face = np.searchsorted(np.cumsum(areas), place)
    up = (np.cumsum(areas)[face] - place) / areas[face]
    # Multiples of unrelated irrationals fill the other three dimensions evenly.
    turn, tilt, across = np.outer([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1], index) % 1
    corner, first, second, inward = faces[face].transpose(1, 2, 0)
    a, b, c = lift(tilt, turn)
    origin = corner + across * first + up * second
    direction = a * first / edges[face, 0] + b * second / edges[face, 1] + c * inward
    mirror = np.array([[1], [-1], [1]])
    origin, direction = (np.hstack([half, half * mirror]).astype(np.float32, order="C") for half in (origin, direction))
    return Chords(origin, direction, 2 * float(areas.sum()) / _CHORDS)


@helper
def no_losses(light: Radiosity) -> Losses:
    """The tables of a room with nobody in it."""
    shape = light.zone_first.shape
    return Losses(np.ones(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.float32))


@kernel
def shadow_first_leg(light: Radiosity, lamps: Lamps, bodies: Array, count: int, tall_m: float, losses: Losses) -> None:
    """Fill `losses.lit` and `losses.direct`."""
    for zone in range(len(light.zone_centre)):
        centre = light.zone_centre[zone, 0], light.zone_centre[zone, 1], light.zone_centre[zone, 2]
        if centre[2] < tall_m:
            shade(centre, lamps, bodies, count, _SHADOW_HEIGHTS * tall_m, losses.lit, zone)
            for a in range(0, losses.lit.shape[1], WIDTH):
                store(losses.direct, (zone, a), load(light.zone_first, (zone, a)) * (1.0 - load(losses.lit, (zone, a))))


@kernel
def absorb_middle_legs(
    light: Radiosity, chords: Chords, bodies: Array, count: int, obstacles: Array, ends: Array, lost: Array
) -> None:
    """Fill `lost`: each chord takes the light of the zone behind it away from the zone ahead of it."""
    lost.fill(0)
    size = light.zones.size
    for b in range(count):
        cos, sin = bodies[b, COS], bodies[b, SIN]
        for c in range(0, _CHORDS, WIDTH):
            (x, y, z), (dx, dy, dz) = load_vector(chords.origin, c), load_vector(chords.direction, c)
            x, y = bodies[b, X] + x * cos - y * sin, bodies[b, Y] + x * sin + y * cos
            dx, dy = dx * cos - dy * sin, dx * sin + dy * cos
            behind = cell_hit((x, y, z), (-dx, -dy, -dz), light.zones, obstacles, len(obstacles))
            ahead = cell_hit((x, y, z), (dx, dy, dz), light.zones, obstacles, len(obstacles))
            to_wall = min(min(min(x, size[0] - x), min(y, size[1] - y)), size[2] - z)
            store(ends, (0, c), where(min(to_wall, ahead) < 0.0, -1.0, behind))
            store(ends, (1, c), ahead)
        for c in range(_CHORDS):
            if ends[0, c] >= 0:
                source, target = np.uint32(ends[0, c]), np.uint32(ends[1, c])
                share = chords.area_m2 * light.zone_response[target]
                for a in range(0, lost.shape[1], WIDTH):
                    store(lost, (target, a), load(lost, (target, a)) + share * load(light.zone_total, (source, a)))
