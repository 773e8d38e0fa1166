"""`diffuse = "fast"`: gather the empty room's radiosity along fixed rays, less what the bodies take.

With S the once-reflected light and M the rest, as a photodiode sees them past the boxes on the last leg,

    h = S·lit + (M − L₁) / (1 + L₂ / (M − L₁)).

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
    LowZones,
    absorb_middle_legs,
    body_chords,
    chord_ends,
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


class _Views(NamedTuple):
    """What the photodiodes of one block see, U·E of them, and working space for one."""

    ends: Array
    """[U·E, rays, 2]: each ray's row of once-reflected light, and its zone."""
    importance: Array
    """[U·E, R]: what unit exitance of a zone in each region adds to the gathered light after further reflections."""
    boxes: Array
    """The boxes that may be in the cone."""
    hits: Array
    """[rays]: the patch that each ends on."""
    seen: Array
    """[R]: the rays that end in each region."""
    regions: Array
    """Those with any."""


@helper
def _views(crowd: Crowd, light: Radiosity, photodiodes: int, rays: int) -> _Views:
    regions, columns = light.transfer.shape
    return _Views(
        np.empty((photodiodes, rays, 2), np.uint32),
        np.empty((photodiodes, columns), np.float32),
        box_buffer(crowd),
        np.empty(rays, np.float32),
        np.empty(regions, np.int32),
        np.empty(regions, np.uint32),
    )


@helper
def _keep_in_cone(origin: Point, normal: Point, cos_fov: float, boxes: Array, kept: Array) -> int:
    near = 0
    for b in range(len(boxes)):
        if may_be_seen(origin, normal, cos_fov, boxes, b):
            for column in range(BOX_COLUMNS):
                kept[near, column] = boxes[b, column]
            near += 1
    return near


@helper
def _weigh_regions(light: Radiosity, views: _Views, view: int) -> None:
    """Fill one photodiode's ends and importance from its hits."""
    for ray in range(len(views.hits)):
        patch = np.uint32(views.hits[ray])
        views.ends[view, ray, 0], views.ends[view, ray, 1] = light.first_row[patch], light.zone_of[patch]
    views.seen.fill(0)
    for ray in range(len(views.hits)):
        views.seen[light.region_of[views.ends[view, ray, 1]]] += 1
    count = 0
    for region in range(len(views.seen)):
        views.regions[np.uint32(count)] = region
        count += views.seen[region] > 0
    for column in range(0, views.importance.shape[1], WIDTH):
        importance = splat(0.0)
        for n in range(count):
            importance += views.seen[views.regions[n]] * load(light.transfer, (views.regions[n], column))
        store(views.importance, (view, column), importance)


@kernel
def _look(
    frames: Array, t: int, u: int, boxes: Array, cos_fov: float, light: Radiosity, rays: Array, views: _Views
) -> None:
    """Cast the rays of one user's photodiodes."""
    for e in range(frames.shape[2]):
        origin, normal = indoors(row_of(frames, t, u, e, 0), light.patches.size), row_of(frames, t, u, e, 3)
        first, second = row_of(frames, t, u, e, 1), row_of(frames, t, u, e, 2)
        near = _keep_in_cone(origin, normal, cos_fov, boxes, views.boxes)
        for r in range(0, rays.shape[1], WIDTH):
            direction = turned(load_vector(rays, r), first, second, normal)
            store(views.hits, r, cell_hit(spread(origin), direction, light.patches, views.boxes, near))
        _weigh_regions(light, views, u * frames.shape[2] + e)


@helper
def _gather(first: Array, zone_later: Array, losses: Losses, views: _Views, view: int) -> Lanes:
    """The formula at the top of this file, summed over one photodiode's rays, for one run of lamps."""
    once = later = first_leg = middle_legs = splat(0.0)
    for ray in range(len(views.hits)):
        patch, zone = views.ends[view, ray, 0], views.ends[view, ray, 1]
        once += row(first, patch) * row(losses.lit, zone)
        later += row(zone_later, zone)
        middle_legs += row(losses.diffuse, zone)
    for region in range(len(views.seen)):
        first_leg += views.importance[view, region] * row(losses.region_direct, region)
        middle_legs += views.importance[view, region] * row(losses.region_diffuse, region)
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
    low: LowZones,
    losses: Losses,
) -> Array:
    blocks, users, elements = frames.shape[:3]
    gain = np.zeros((blocks, users, elements, lamps.lanes.shape[1]), np.float32)
    ray_area = phone.area_m2 * (1 - phone.cos_fov**2) / rays.shape[1]
    boxes, views = box_buffer(crowd), _views(crowd, light, users * elements, rays.shape[1])
    together = users if crowd.self_blockage else 1  # users share the earlier legs, unless each leaves out their body
    for t in range(blocks):
        for leader in range(0, users, together):
            present = 0
            for u in range(leader, leader + together):
                if not math.isnan(crowd.phone[t, u, 0]):
                    _look(frames, t, u, boxes[: list_boxes(crowd, t, u, boxes)], phone.cos_fov, light, rays, views)
                    present += 1
            if not present:
                continue
            bodies = boxes[: list_bodies(crowd, t, leader, 0.0, boxes)]
            ends = chord_ends(light, chords, bodies, crowd.obstacles)
            for run in range(len(light.first)):  # one run's tables fit the processor's cache
                shadow_first_leg(light, lamps, low, bodies, run, losses)
                absorb_middle_legs(light, ends, losses)
                first, later = light.first[run], light.zone_later[run]
                for u in range(leader, leader + together):
                    for e in range(0 if math.isnan(crowd.phone[t, u, 0]) else elements):
                        gathered = _gather(first, later, losses, views, u * elements + e)
                        store(gain, (t, u, e, run * WIDTH), ray_area * gathered)
    return gain


class FastDiffuse:
    """The tables for one room, body and photodiode."""

    def __init__(self, light: Radiosity, lamps: Lamps, phone: Optics, body: Array) -> None:
        rays = pad(cosine_rays(_RINGS, phone.cos_fov))
        self._light, self._tables = light, (lamps, phone, light, rays, body_chords(body), low_zones(light, lamps, body))

    def __call__(self, frames: Array, crowd: Crowd) -> Array:
        """[T, U, E, A padded] gains. Each call has working space of its own, so threads may share the tables."""
        return _diffuse(frames, crowd, *self._tables, loss_tables(self._light))
