"""What the people in one block take from the empty room's light, before its last leg to a photodiode."""

from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import COS, HALF_X, HALF_Y, RADIUS, SIN, TOP, Lamps, X, Y
from orwp_sim.channel.mesh import cell_hit
from orwp_sim.channel.radiosity import Radiosity
from orwp_sim.channel.rays import footprint_gap, in_box_frame, lift, load_vector
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, load, lowest_lane, pad, set_lanes, splat, store, where
from orwp_sim.compiled.tables import add_to_row, by_runs, fill, row, set_row

_CHORDS = 96
_SHADOW_HEIGHTS = 4.0
"""Shadows longer than this many body heights are cut short; light that grazes so low is a small share of a lamp's."""


class Chords(NamedTuple):
    """Lines along which diffuse light enters a body, in the body's frame. Each stands for the same surface area."""

    origin: Array
    direction: Array
    area_m2: float
    height_m: float
    """Of the standing body. A seated one's chords are squeezed, and those through its sides stand for less area."""


class LowZones(NamedTuple):
    """The zones that are below head height, where shadows can fall."""

    zone: Array
    centre: Array
    """[3, low zones]"""
    height_m: float
    """Of a standing body's head."""
    half_path: Array
    """[low zones, A] by runs: half the share of the path to each lamp that is below head height."""
    bounds: Array
    """[runs, 4, low zones]: the least and greatest x and y of a body that can hide one of a run's lamps."""


class Losses(NamedTuple):
    """What one block's bodies do to the exitance from one run of lamps. Each table has a column for each of these."""

    lit: Array
    """[Z]: 1 where a lamp's direct light still reaches the zone's centre."""
    leaving: Array
    """[Z]: the exitance that is left of the light that passed the first leg."""
    diffuse: Array
    """[Z]: lost because bodies absorb light on its way from another surface."""
    region_direct: Array
    """[R]: lost because bodies shadow the first leg, summed over a region's zones."""
    region_diffuse: Array
    """[R]"""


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
    return Chords(origin, direction, 2 * float(areas.sum()) / _CHORDS, tall)


def low_zones(light: Radiosity, lamps: Lamps, body: Array) -> LowZones:
    """The zones that a body of this size can shadow."""
    zones = np.flatnonzero(light.zone_centre[:, 2] < body[TOP])
    centre, height = light.zone_centre[zones, :2].T, light.zone_centre[zones, 2:]
    share = (body[TOP] - height) / np.maximum(lamps.lanes[2] - height, body[TOP] - height)
    to_head = (share * (lamps.lanes[:2, None] - centre[..., None])).reshape(2, len(zones), len(light.first), WIDTH)
    to_head, reach = to_head.transpose(2, 0, 1, 3), _SHADOW_HEIGHTS * body[TOP]
    least = centre + to_head.min(-1).clip(-reach, 0) - body[RADIUS]
    greatest = centre + to_head.max(-1).clip(0, reach) + body[RADIUS]
    bounds = pad(np.hstack([least, greatest]), -1e6)
    return LowZones(
        zones.astype(np.uint32), pad(light.zone_centre[zones].T), float(body[TOP]), by_runs(share / 2), bounds
    )


def loss_tables(light: Radiosity) -> Losses:
    """Space for one run's losses."""
    zones, regions = len(light.region_of), len(light.transfer)
    return Losses(*(pad(np.zeros((rows, WIDTH))) for rows in (zones, zones, zones, regions, regions)))


@helper
def _cast_shadow(lamps: Lamps, low: LowZones, bodies: Array, b: int, run: int, lit: Array) -> None:
    body_x, body_y, half_x, half_y = bodies[b, X], bodies[b, Y], splat(bodies[b, HALF_X]), splat(bodies[b, HALF_Y])
    half_path = low.half_path[run]
    lamp_x, lamp_y, _ = load_vector(lamps.lanes, run * WIDTH)
    lamp_x, lamp_y = in_box_frame(lamp_x - body_x, lamp_y - body_y, bodies, b)
    for first in range(0, low.centre.shape[1], WIDTH):
        below = max(load(low.bounds, (run, 0, first)) - body_x, load(low.bounds, (run, 1, first)) - body_y)
        above = max(body_x - load(low.bounds, (run, 2, first)), body_y - load(low.bounds, (run, 3, first)))
        within = set_lanes(max(below, above) < 0.0)
        while within:
            n, within = np.uint32(first + lowest_lane(within)), within & (within - 1)
            x, y = in_box_frame(low.centre[0, n] - body_x, low.centre[1, n] - body_y, bodies, b)
            lower = (bodies[b, TOP] - low.centre[2, n]) / (np.float32(low.height_m) - low.centre[2, n])
            if lower <= 0:
                continue
            half = row(half_path, n) * lower
            gap = footprint_gap(x, y, lamp_x - x, lamp_y - y, half, half, half_x, half_y)
            clear = min(max(gap * 1e30, 0.0), 1.0)  # arithmetic, which cannot become a masked store
            set_row(lit, low.zone[n], row(lit, low.zone[n]) * clear)


@kernel
def shadow_first_leg(light: Radiosity, lamps: Lamps, low: LowZones, bodies: Array, run: int, losses: Losses) -> None:
    """Fill `losses.lit`, `losses.region_direct` and `losses.leaving`.

    Later reflections are dimmed by the share of once-reflected power that the shadows take from the whole room.
    """
    first, later, taken = light.zone_first[run], light.zone_later[run], splat(0.0)
    fill(losses.lit, 1.0)
    fill(losses.region_direct, 0.0)
    for b in range(len(bodies)):
        _cast_shadow(lamps, low, bodies, b, run, losses.lit)
    for zone in low.zone:
        lost = row(first, zone) * (1.0 - row(losses.lit, zone))
        add_to_row(losses.region_direct, light.region_of[zone], lost)
        taken += light.zone_area[zone] * lost
    kept = 1.0 - taken / (row(light.first_power[run], 0) + 1e-30)
    for zone in range(len(first)):
        set_row(losses.leaving, zone, row(first, zone) * row(losses.lit, zone) + kept * row(later, zone))


@kernel
def chord_ends(light: Radiosity, chords: Chords, bodies: Array, obstacles: Array) -> Array:
    """[3, bodies × chords]: the zone behind each chord, the zone ahead of it, and the area that it stands for."""
    size, dark, ends = light.zones.size, len(light.zone_centre), np.empty((3, len(bodies) * _CHORDS), np.float32)
    for b in range(len(bodies)):
        cos, sin, squeeze = bodies[b, COS], bodies[b, SIN], bodies[b, TOP] / np.float32(chords.height_m)
        for c in range(0, _CHORDS, WIDTH):
            (x, y, z), (dx, dy, dz) = load_vector(chords.origin, c), load_vector(chords.direction, c)
            store(ends, (2, b * _CHORDS + c), where(z < chords.height_m, squeeze, 1.0) * chords.area_m2)
            z = z * squeeze
            x, y = bodies[b, X] + x * cos - y * sin, bodies[b, Y] + x * sin + y * cos
            dx, dy = dx * cos - dy * sin, dx * sin + dy * cos
            behind = cell_hit((x, y, z), (-dx, -dy, -dz), light.zones, obstacles, len(obstacles))
            ahead = cell_hit((x, y, z), (dx, dy, dz), light.zones, obstacles, len(obstacles))
            to_wall = min(min(min(x, size[0] - x), min(y, size[1] - y)), size[2] - z)
            store(ends, (0, b * _CHORDS + c), where(to_wall < 0.0, dark, behind))
            store(ends, (1, b * _CHORDS + c), ahead)
    return ends


@helper
def absorb_middle_legs(light: Radiosity, ends: Array, losses: Losses) -> None:
    """Fill the diffuse losses: each chord takes the light of the zone behind it away from the zone ahead of it."""
    fill(losses.diffuse, 0.0)
    fill(losses.region_diffuse, 0.0)
    for c in range(ends.shape[1]):
        source, target = np.uint32(ends[0, c]), np.uint32(ends[1, c])
        share = ends[2, c] * light.zone_response[target]
        add_to_row(losses.diffuse, target, share * row(losses.leaving, source))
    for zone in range(len(losses.diffuse)):
        add_to_row(losses.region_diffuse, light.region_of[zone], row(losses.diffuse, zone))
