"""`diffuse = "fast"`: gather the empty room's radiosity along fixed rays, less what the bodies take.

With S the once-reflected light and M the rest, as a photodiode sees them past the boxes on the last leg,

    h = S·lit + M′ / (1 + L₂ / M′),   M′ = M − L₁.

L₁ and L₂ are the first-order losses of M on its first leg and on its middle legs: each zone's lost exitance, weighted
by how much of it would have reached the photodiode. docs/model.md derives the denominator. Nothing here is fitted.
"""

import math
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.absorption import (
    Chords,
    Losses,
    Shadows,
    absorb_middle_legs,
    body_chords,
    loss_tables,
    low_zones,
    shadow_first_leg,
)
from orwp_sim.channel.geometry import (
    BOX_COLUMNS,
    Crowd,
    Lamps,
    Optics,
    box_buffer,
    list_bodies,
    list_boxes,
    row_of,
)
from orwp_sim.channel.mesh import cell_hit
from orwp_sim.channel.radiosity import Radiosity
from orwp_sim.channel.rays import Point, cosine_rays, indoors, load_vector, may_be_seen, spread, turned
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, Lanes, load, pad, splat, store
from orwp_sim.compiled.tables import row

_RINGS = 8


class _View(NamedTuple):
    """Working space for what a phone's photodiodes see."""

    boxes: Array
    """The boxes that may be in one cone."""
    hits: Array
    """[E, rays]: the patch that each ends on."""
    zones: Array
    """[E, rays]: its zone."""
    seen: Array
    """[R]: one photodiode's rays that end in each region."""
    regions: Array
    """Those with any."""
    importance: Array
    """[E, R]: what unit exitance of a zone in each region adds to the gathered light after further reflections."""


@helper
def _keep_in_cone(origin: Point, normal: Point, cos_fov: float, boxes: Array, count: int, kept: Array) -> int:
    near = 0
    for b in range(count):
        if may_be_seen(origin, normal, cos_fov, boxes, b):
            for column in range(BOX_COLUMNS):
                kept[near, column] = boxes[b, column]
            near += 1
    return near


@helper
def _weigh_regions(light: Radiosity, view: _View, e: int) -> None:
    """Fill one photodiode's zones and importance from its hits."""
    for ray in range(view.hits.shape[1]):
        view.zones[e, ray] = light.zone_of[np.uint32(view.hits[e, ray])]
    view.seen.fill(0)
    for ray in range(view.hits.shape[1]):
        view.seen[light.region_of[view.zones[e, ray]]] += 1
    count = 0
    for region in range(len(view.seen)):
        view.regions[np.uint32(count)] = region
        count += view.seen[region] > 0
    for column in range(0, view.importance.shape[1], WIDTH):
        importance = splat(0.0)
        for n in range(count):
            importance += view.seen[view.regions[n]] * load(light.transfer, (view.regions[n], column))
        store(view.importance, (e, column), importance)


@helper
def _gather(light: Radiosity, losses: Losses, view: _View, e: int, run: int) -> Lanes:
    """The formula at the top of this file, summed over one photodiode's rays, for one run of lamps."""
    once = later = first_leg = middle_legs = splat(0.0)
    for ray in range(view.hits.shape[1]):
        patch, zone = np.uint32(view.hits[e, ray]), view.zones[e, ray]
        once += row(light.first, run, patch) * row(losses.lit, run, zone)
        later += row(light.later, run, patch)
        middle_legs += row(losses.diffuse, run, zone)
    for region in range(len(view.seen)):
        first_leg += view.importance[e, region] * row(losses.region_direct, run, region)
        middle_legs += view.importance[e, region] * row(losses.region_diffuse, run, region)
    remaining = max(later - first_leg, 0.0)
    return once + remaining * (remaining / (remaining + middle_legs + 1e-30))


@kernel
def _diffuse(
    frames: Array,
    crowd: Crowd,
    lamps: Lamps,
    phone: Optics,
    light: Radiosity,
    rays: Array,
    chords: Chords,
    shadows: Shadows,
    losses: Losses,
) -> Array:
    blocks, users, elements = frames.shape[:3]
    gain = np.zeros((blocks, users, elements, lamps.lanes.shape[1]), np.float32)
    ray_count, regions = rays.shape[1], len(light.transfer)
    ray_area = phone.area_m2 * (1 - phone.cos_fov**2) / ray_count
    boxes = box_buffer(crowd)
    hits, importance = (
        np.empty((elements, ray_count), np.float32),
        np.empty((elements, light.transfer.shape[1]), np.float32),
    )
    zones, seen = np.empty(hits.shape, np.uint32), np.empty(regions, np.int32)
    view = _View(box_buffer(crowd), hits, zones, seen, np.empty(regions, np.uint32), importance)
    for t in range(blocks):
        known = False
        for u in range(users):
            if math.isnan(crowd.phone[t, u, 0]):
                continue
            if not known:  # users share the earlier legs, unless each must leave out their own body
                count = list_bodies(crowd, t, u, 0.0, boxes)
                shadow_first_leg(light, lamps, shadows, boxes, count, losses)
                absorb_middle_legs(light, chords, boxes, count, crowd.obstacles, losses)
                known = crowd.self_blockage
            count = list_boxes(crowd, t, u, boxes)
            for e in range(elements):
                origin, normal = indoors(row_of(frames, t, u, e, 0), light.patches.size), row_of(frames, t, u, e, 3)
                first, second = row_of(frames, t, u, e, 1), row_of(frames, t, u, e, 2)
                near = _keep_in_cone(origin, normal, phone.cos_fov, boxes, count, view.boxes)
                for r in range(0, ray_count, WIDTH):
                    direction = turned(load_vector(rays, r), first, second, normal)
                    store(hits, (e, r), cell_hit(spread(origin), direction, light.patches, view.boxes, near))
                _weigh_regions(light, view, e)
            for run in range(len(light.first)):  # outermost, so that the photodiodes find a run's tables in the cache
                for e in range(elements):
                    store(gain, (t, u, e, run * WIDTH), ray_area * _gather(light, losses, view, e, run))
    return gain


class FastDiffuse:
    """The tables for one room, body and photodiode."""

    def __init__(self, light: Radiosity, lamps: Lamps, phone: Optics, body: Array) -> None:
        self._fixed = lamps, phone, light, pad(cosine_rays(_RINGS, phone.cos_fov)), body_chords(body)
        self._light, self._low = light, low_zones(light, lamps, body)

    def __call__(self, frames: Array, crowd: Crowd) -> Array:
        """[T, U, E, A padded] gains. Each call has working space of its own, so threads may share the tables."""
        zones, half_path, places = self._low
        shadows = Shadows(zones, half_path, places, np.empty_like(places[:2]), np.empty_like(zones))
        return _diffuse(frames, crowd, *self._fixed, shadows, loss_tables(self._light))
