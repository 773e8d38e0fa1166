"""`diffuse = "fast"`: gather the empty room's radiosity along fixed rays, less what the bodies take.

With S the once-reflected light and M the rest, as a photodiode sees them past the boxes on the last leg,

    h = S·(lit) + (M − L₁) / (1 + L₂ / M).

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
    low_zones,
    no_losses,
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

_RINGS = 8


class _View(NamedTuple):
    """Working space for what one photodiode sees."""

    boxes: Array
    """The boxes that may be in its cone."""
    hits: Array
    """[rays]: the patch that each ends on."""
    seen: Array
    """[R]: the rays that end in each region."""
    regions: Array
    """Those with any."""
    importance: Array
    """[R]: what unit exitance of a zone in each region adds to the gathered light after further reflections."""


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
def _weigh_regions(light: Radiosity, view: _View) -> None:
    view.seen.fill(0)
    for hit in view.hits:
        view.seen[light.region_of[light.zone_of[np.uint32(hit)]]] += 1
    count = 0
    for region in range(len(view.seen)):
        view.regions[np.uint32(count)] = region
        count += view.seen[region] > 0
    for column in range(0, len(view.importance), WIDTH):
        importance = splat(0.0)
        for n in range(count):
            importance += view.seen[view.regions[n]] * load(light.transfer, (view.regions[n], column))
        store(view.importance, column, importance)


@helper
def _gather(light: Radiosity, losses: Losses, view: _View, a: int) -> Lanes:
    """The formula at the top of this file, summed over rays, for one run of lamps."""
    once = later = first_leg = middle_legs = splat(0.0)
    for hit in view.hits:
        patch = np.uint32(hit)
        once += load(light.first, (patch, a)) * load(losses.lit, (light.zone_of[patch], a))
        later += load(light.later, (patch, a))
        middle_legs += load(losses.diffuse, (light.zone_of[patch], a))
    for region in range(len(view.seen)):
        first_leg += view.importance[region] * load(losses.region_direct, (region, a))
        middle_legs += view.importance[region] * load(losses.region_diffuse, (region, a))
    return once + max(later - first_leg, 0.0) * (later / (later + middle_legs + 1e-30))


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
    boxes, chord_ends = box_buffer(crowd), np.empty((2, chords.origin.shape[1]), np.float32)
    hits, importance = np.empty(ray_count, np.float32), np.empty(light.transfer.shape[1], np.float32)
    view = _View(box_buffer(crowd), hits, np.empty(regions, np.int32), np.empty(regions, np.uint32), importance)
    for t in range(blocks):
        known = False
        for u in range(users):
            if math.isnan(crowd.phone[t, u, 0]):
                continue
            if not known:  # users share the earlier legs, unless each must leave out their own body
                count = list_bodies(crowd, t, u, 0.0, boxes)
                shadow_first_leg(light, lamps, shadows, boxes, count, losses)
                absorb_middle_legs(light, chords, boxes, count, crowd.obstacles, chord_ends, losses)
                known = crowd.self_blockage
            count = list_boxes(crowd, t, u, boxes)
            for e in range(elements):
                origin, normal = indoors(row_of(frames, t, u, e, 0), light.patches.size), row_of(frames, t, u, e, 3)
                first, second = row_of(frames, t, u, e, 1), row_of(frames, t, u, e, 2)
                near = _keep_in_cone(origin, normal, phone.cos_fov, boxes, count, view.boxes)
                for r in range(0, ray_count, WIDTH):
                    direction = turned(load_vector(rays, r), first, second, normal)
                    store(hits, r, cell_hit(spread(origin), direction, light.patches, view.boxes, near))
                _weigh_regions(light, view)
                for a in range(0, gain.shape[3], WIDTH):
                    store(gain, (t, u, e, a), ray_area * _gather(light, losses, view, a))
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
        return _diffuse(frames, crowd, *self._fixed, shadows, no_losses(self._light))
