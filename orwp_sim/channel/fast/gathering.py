"""The light that a viewpoint's photodiodes gather along its rays.

A ray that goes far takes the light of the patch and zone that it lands on. Close to the phone those are too coarse: a
wall at arm's length is a single zone, and the user's shadow covers part of it. So a ray that lands *near* is traced:
the lamps' light is worked out at that very point, and the ray goes on in a new direction.
"""

from typing import Any, NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.fast.balance import Changes
from orwp_sim.channel.fast.clothes import Clothes, describe_cell
from orwp_sim.channel.fast.eyes import BOUNCES, SHARING, Eyes
from orwp_sim.channel.fast.hits import Targets, patch_on_side, room_hit
from orwp_sim.channel.fast.views import CELL, FROM, LENGTH, SEED, WAY, Views, stop_at, vector_at
from orwp_sim.channel.geometry import BOX_COLUMNS, SKIN_M
from orwp_sim.channel.lamps import Lamps, irradiance
from orwp_sim.channel.rays import Point, list_shading_bank, toward_lamps, unshaded
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH, lane_bits, lowest_lane, splat, where
from orwp_sim.compiled.memory import load, store
from orwp_sim.compiled.tables import row, set_row

_NEAR_M = 0.5
"""Twice that for a body, whose cells are larger than patches."""
_SAME_M = 0.08
"""Near hits that follow each other within this distance share one evaluation of the lamps' light."""


class Surfaces(NamedTuple):
    """What a ray needs to know of where it lands."""

    targets: Targets
    rows: Array
    """[P + 1]: each patch's row of once-reflected light, plus its zone·2³²."""
    cell_rows: Array
    """The same for each cell, or −1 if it is cut."""
    zones: Array
    """[Z + 1, 10]: each zone's tangents and normal, and its reflectivity."""


@helper
def _end(rays: Array, r: Any, bounce: int) -> Point:
    origin = r if bounce else 0
    x, y, z, far = rays[FROM, origin], rays[FROM + 1, origin], rays[FROM + 2, origin], rays[LENGTH, r]
    return x + far * rays[WAY, r], y + far * rays[WAY + 1, r], z + far * rays[WAY + 2, r]


@helper
def _go_on(r: int, end: Point, new: int, seed: int, onwards: Array, surface: Array, views: Views, view: int) -> None:
    """Make ray `new` the one that goes on from the near hit of ray `r`, and record that hit."""
    rays, nears, n = views.rays, views.nears[view], views.counts[view, 1]
    a, b, c, apart = onwards[seed, 0], onwards[seed, 1], onwards[seed, 2], np.float32(n == 0)
    for axis in range(3):
        nears[n, 3 + axis] = surface[6 + axis]
        rays[FROM + axis, new] = nears[n, axis] = end[axis] + np.float32(SKIN_M) * surface[6 + axis]
        rays[WAY + axis, new] = a * surface[axis] + b * surface[3 + axis] + c * surface[6 + axis]
        apart += (nears[n, axis] - nears[n - 1, axis]) ** 2 + (nears[n, 3 + axis] - nears[n - 1, 3 + axis]) ** 2
    another = apart > _SAME_M**2
    for k in range(SHARING):
        views.weights[view, k, new], nears[n, 6 + k] = views.weights[view, k, r] * surface[9], 0
        nears[n - 1 + another, 6 + k] += views.weights[view, k, new]
    rays[SEED, new], views.counts[view, 1] = seed, n + another


@helper
def _find_rows(
    rays: Array, start: int, end: int, bounce: int, surfaces: Surfaces, clothes: Clothes | None, rows: Array
) -> None:
    """The cells of bodies follow `nowhere`, and their rows follow the dark zone's."""
    nowhere = np.uint32(surfaces.targets.nowhere)
    for r in range(np.uint64(start), np.uint64(end)):
        cell = np.uint32(rays[CELL, r])
        rows[r] = surfaces.cell_rows[cell if clothes is None else min(cell, nowhere)]
        if clothes is not None:
            rows[r] += np.int64(max(cell, nowhere) - nowhere) << 32
    for r in range(np.uint64(start), np.uint64(end if len(surfaces.targets.planes) else start)):
        if rows[r] < 0:
            cut = surfaces.targets.patch_of[np.uint32(rays[CELL, r])]
            x, y, z = _end(rays, np.int64(r), bounce)
            rows[r] = surfaces.rows[patch_on_side(surfaces.targets, cut, x, y, z)]


@helper
def _near(rays: Array, r: int, weights: Array, nowhere: float) -> int:
    """A bit for each of sixteen rays that lands near, and that any photodiode cares about."""
    weight = load(weights, (0, r)) + load(weights, (1, r)) + load(weights, (2, r)) + load(weights, (3, r))
    reach = where(load(rays, (CELL, r)) < nowhere, _NEAR_M, where(load(rays, (CELL, r)) > nowhere, 2 * _NEAR_M, -1e30))
    return int(lane_bits(min(reach - load(rays, (LENGTH, r)), weight) > 0.0))


@helper
def _keep_for_shadows(boxes: Array, views: Views, view: int) -> None:
    views.counts[view, 2], low, high = len(boxes), views.bounds[view, 0], views.bounds[view, 1]
    for b in range(len(boxes)):
        for column in range(BOX_COLUMNS):
            views.boxes[view, b, column] = boxes[b, column]
    for axis in range(3):
        low[axis] = high[axis] = views.nears[view, 0, axis]
        for place in views.nears[view, : views.counts[view, 1], axis]:
            low[axis], high[axis] = min(low[axis], place), max(high[axis], place)


@stage
def follow(eyes: Eyes, boxes: Array, surfaces: Surfaces, clothes: Clothes | None, views: Views, view: int) -> None:
    """After `look`: find each ray's rows, and let those that land near go on."""
    rays, rows, targets = views.rays, views.rows[view], surfaces.targets
    start, end, views.counts[view, 1] = 0, views.counts[view, 0], 0
    for bounce in range(BOUNCES + 1):
        for first in range(start if bounce else end, end, WIDTH):
            origin = vector_at(rays, FROM, first)
            far, cell = room_hit(origin, vector_at(rays, WAY, first), targets)
            store(rays, (LENGTH, first), far)
            store(rays, (CELL, first), cell)
            for b in range(len(boxes)):
                stop_at(origin, rays, first, boxes, b, len(boxes) - len(targets.boxes), targets, clothes)
        _find_rows(rays, start, end, bounce, surfaces, clothes, rows)
        new = end
        for first in range(start if bounce < BOUNCES else end, end, WIDTH):
            bits = _near(rays, first, views.weights[view], targets.nowhere) & ((1 << min(end - first, WIDTH)) - 1)
            while bits:
                r, bits = first + lowest_lane(bits), bits & (bits - 1)
                zone, seed = (
                    rows[r] >> 32,
                    int(rays[SEED, r]) if bounce else views.tile_at[r // WIDTH] * WIDTH + r % WIDTH,
                )
                surface = surfaces.zones[min(zone, len(surfaces.zones) - 1)]
                if clothes is not None and zone >= len(surfaces.zones):
                    describe_cell(clothes, boxes, zone - len(surfaces.zones))
                    surface = clothes.surface
                _go_on(r, _end(rays, r, bounce), new, seed, eyes.onwards[bounce], surface, views, view)
                rows[r], new = surfaces.rows[-1], new + 1
        start, end = end, new
    views.counts[view, 0] = end
    if views.counts[view, 1]:
        _keep_for_shadows(boxes, views, view)


@stage
def gather(first: Array, lamps: Lamps, bank: int, changes: Changes, views: Views, view: int, gains: Array) -> None:
    """Fill `gains` [SHARING, 16] for one viewpoint and one bank of lamps."""
    rows, weights, nears = views.rows[view], views.weights[view], views.nears[view]
    one = two = three = four = splat(0.0)
    for r in range(np.uint64(views.counts[view, 0])):
        seen = row(first, np.uint32(rows[r])) * row(changes.lit, rows[r] >> 32) + row(changes.left, rows[r] >> 32)
        one, two = one + weights[0, r] * seen, two + weights[1, r] * seen
        three, four = three + weights[2, r] * seen, four + weights[3, r] * seen
    if views.counts[view, 1]:
        boxes = views.boxes[view, : views.counts[view, 2]]
        shading = list_shading_bank(views.bounds[view], lamps, bank * WIDTH, boxes, views.listed)
        for n in range(views.counts[view, 1]):
            point = nears[n, 0], nears[n, 1], nears[n, 2]
            to_lamp = toward_lamps(point, lamps, bank * WIDTH)
            seen = irradiance(lamps, bank * WIDTH, to_lamp, (nears[n, 3], nears[n, 4], nears[n, 5]))
            seen *= unshaded(point, to_lamp, boxes, views.listed, shading)
            one, two = one + nears[n, 6] * seen, two + nears[n, 7] * seen
            three, four = three + nears[n, 8] * seen, four + nears[n, 9] * seen
    for k, light in enumerate((one, two, three, four)):
        set_row(gains, k, views.scale[view, k] * light)
