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
from orwp_sim.compiled.tables import add_to_row, by_runs, fill_run, row, set_row

_CHORDS = 96
_SHADOW_HEIGHTS = 4.0
"""Shadows longer than this many body heights are cut short; light that grazes so low is a small share of a lamp's."""


class Chords(NamedTuple):
    """Lines along which diffuse light enters a body, in the body's frame. Each stands for the same surface area."""

    origin: Array
    direction: Array
    area_m2: float


class Shadows(NamedTuple):
    """The zones that are below head height, and working space for one body's shadows on them."""

    zone: Array
    half_path: Array
    """[low zones, A]: half the share of the path to each lamp that is below head height."""
    places: Array
    """[6, low zones]: x and y of the centre, then the least and greatest x and y of a body that can shadow it."""
    local: Array
    """[2, low zones]: the centres in the body's frame."""
    near: Array


class Losses(NamedTuple):
    """What one block's bodies do to each lamp's exitance. The tables are stored `by_runs`."""

    lit: Array
    """[Z, A]: 1 where a lamp's direct light still reaches the zone's centre."""
    leaving: Array
    """[Z, A]: the exitance that is left of the light that passed the first leg."""
    diffuse: Array
    """[Z, A]: lost because bodies absorb light on its way from another surface."""
    region_direct: Array
    """[R, A]: lost because bodies shadow the first leg, summed over a region's zones."""
    region_diffuse: Array
    """[R, A]"""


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


def low_zones(light: Radiosity, lamps: Lamps, body: Array) -> tuple[Array, Array, Array]:
    """The first three fields of Shadows."""
    zones = np.flatnonzero(light.zone_centre[:, 2] < body[TOP])
    centre, height = light.zone_centre[zones, :2], light.zone_centre[zones, 2:]
    share = (body[TOP] - height) / np.maximum(lamps.lanes[2] - height, body[TOP] - height)
    to_head, reach = share[..., None] * (lamps.lanes[:2].T - centre[:, None]), _SHADOW_HEIGHTS * body[TOP]
    least = centre + to_head.min(1).clip(-reach, 0) - body[RADIUS]
    greatest = centre + to_head.max(1).clip(0, reach) + body[RADIUS]
    return zones.astype(np.uint32), by_runs(share / 2), pad(np.hstack([centre, least, greatest]).T, -1e6)


def loss_tables(light: Radiosity) -> Losses:
    """Space for one block's losses."""
    runs, zones, _ = light.zone_first.shape
    return Losses(
        *pad(np.zeros((3, runs, zones, WIDTH), np.float32)),
        *pad(np.zeros((2, runs, len(light.transfer), WIDTH), np.float32)),
    )


@helper
def _list_near(shadows: Shadows, bodies: Array, b: int) -> int:
    """List the low zones that a body may shadow, and return how many there are."""
    count, places, x, y = 0, shadows.places, bodies[b, X], bodies[b, Y]
    for low in range(0, places.shape[1], WIDTH):
        below = max(load(places, (2, low)) - x, load(places, (3, low)) - y)
        within = set_lanes(max(below, max(x - load(places, (4, low)), y - load(places, (5, low)))) < 0.0)
        local_x, local_y = in_box_frame(load(places, (0, low)) - x, load(places, (1, low)) - y, bodies, b)
        store(shadows.local, (0, low), local_x)
        store(shadows.local, (1, low), local_y)
        while within:
            shadows.near[np.uint32(count)] = low + lowest_lane(within)
            count, within = count + 1, within & (within - 1)
    return count


@kernel
def shadow_first_leg(
    light: Radiosity, lamps: Lamps, shadows: Shadows, bodies: Array, count: int, losses: Losses
) -> None:
    """Fill `losses.lit`, `losses.region_direct` and `losses.leaving`."""
    lit = losses.lit
    for run in range(len(lit)):
        fill_run(lit, run, 1.0)
    for b in range(count):
        near, half_x, half_y = _list_near(shadows, bodies, b), splat(bodies[b, HALF_X]), splat(bodies[b, HALF_Y])
        for run in range(len(lit)):
            lamp_x, lamp_y, _ = load_vector(lamps.lanes, run * WIDTH)
            lamp_x, lamp_y = in_box_frame(lamp_x - bodies[b, X], lamp_y - bodies[b, Y], bodies, b)
            for n in range(near):
                low = shadows.near[n]
                zone, half = shadows.zone[low], row(shadows.half_path, run, low)
                x, y = shadows.local[0, low], shadows.local[1, low]
                gap = footprint_gap(x, y, lamp_x - x, lamp_y - y, half, half, half_x, half_y)
                clear = min(max(gap * 1e30, 0.0), 1.0)  # arithmetic, which cannot become a masked store
                set_row(lit, run, zone, row(lit, run, zone) * clear)
    for run in range(len(lit)):
        _sum_shadows(light, shadows, losses, run)


@helper
def _sum_shadows(light: Radiosity, shadows: Shadows, losses: Losses, run: int) -> None:
    """Later reflections are dimmed by the share of once-reflected power that the shadows take from the whole room."""
    fill_run(losses.region_direct, run, 0.0)
    taken = splat(0.0)
    for zone in shadows.zone:
        lost = row(light.zone_first, run, zone) * (1.0 - row(losses.lit, run, zone))
        add_to_row(losses.region_direct, run, light.region_of[zone], lost)
        taken += light.zone_area[zone] * lost
    kept = 1.0 - taken / (row(light.first_power, run, 0) + 1e-30)
    for zone in range(losses.lit.shape[1]):
        once = row(light.zone_first, run, zone) * row(losses.lit, run, zone)
        set_row(losses.leaving, run, zone, once + kept * row(light.zone_later, run, zone))


@kernel
def absorb_middle_legs(
    light: Radiosity, chords: Chords, bodies: Array, count: int, obstacles: Array, losses: Losses
) -> None:
    """Fill the diffuse losses: each chord takes the light of the zone behind it away from the zone ahead of it."""
    size, area, dark = light.zones.size, np.float32(chords.area_m2), len(light.zone_centre)
    ends = np.empty((2, count * _CHORDS), np.float32)
    for b in range(count):
        cos, sin = bodies[b, COS], bodies[b, SIN]
        for c in range(0, _CHORDS, WIDTH):
            (x, y, z), (dx, dy, dz) = load_vector(chords.origin, c), load_vector(chords.direction, c)
            x, y = bodies[b, X] + x * cos - y * sin, bodies[b, Y] + x * sin + y * cos
            dx, dy = dx * cos - dy * sin, dx * sin + dy * cos
            behind = cell_hit((x, y, z), (-dx, -dy, -dz), light.zones, obstacles, len(obstacles))
            ahead = cell_hit((x, y, z), (dx, dy, dz), light.zones, obstacles, len(obstacles))
            to_wall = min(min(min(x, size[0] - x), min(y, size[1] - y)), size[2] - z)
            store(ends, (0, b * _CHORDS + c), where(to_wall < 0.0, dark, behind))
            store(ends, (1, b * _CHORDS + c), ahead)
    for run in range(len(losses.diffuse)):
        fill_run(losses.diffuse, run, 0.0)
        fill_run(losses.region_diffuse, run, 0.0)
        for c in range(ends.shape[1]):
            source, target = np.uint32(ends[0, c]), np.uint32(ends[1, c])
            add_to_row(
                losses.diffuse, run, target, area * light.zone_response[target] * row(losses.leaving, run, source)
            )
        for zone in range(dark):
            add_to_row(losses.region_diffuse, run, light.region_of[zone], row(losses.diffuse, run, zone))
