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
from orwp_sim.channel.absorption import Chords, Losses, absorb_middle_legs, no_losses, shadow_first_leg
from orwp_sim.channel.geometry import (
    BOX_COLUMNS,
    TOP,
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
from orwp_sim.channel.rays import Point, indoors, load_vector, may_be_seen, spread, turned
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, Lanes, load, splat, store

RINGS = 8


class _View(NamedTuple):
    """Working space for what one photodiode sees."""

    boxes: Array
    """The boxes that may be in its cone."""
    hits: Array
    """[rays]"""
    patches: Array
    """[rays]: the hits that are not blocked."""
    zones: Array
    """The distinct zones of those patches."""
    seen: Array
    """[Z]: rays that end in each zone."""
    importance: Array
    """[Z]: what unit exitance of each zone adds to the gathered light after further reflections."""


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
def _tally(light: Radiosity, view: _View) -> tuple[int, int]:
    """List the patches and the distinct zones that were hit. Counting by addition avoids unpredictable branches."""
    patches = zones = 0
    for hit in view.hits:
        view.patches[np.uint32(patches)] = np.int32(hit)
        patches += hit >= 0
    view.seen.fill(0)
    for p in range(patches):
        zone = light.zone_of[view.patches[p]]
        view.zones[np.uint32(zones)] = zone
        zones += view.seen[zone] == 0
        view.seen[zone] += 1
    return patches, zones


@helper
def _weigh_zones(light: Radiosity, view: _View, zones: int) -> None:
    view.importance.fill(0)
    for z in range(zones):
        zone = view.zones[z]
        rays = splat(view.seen[zone])
        for s in range(0, len(view.importance), WIDTH):
            store(view.importance, s, load(view.importance, s) + rays * load(light.transfer, (zone, s)))


@helper
def _gather(light: Radiosity, losses: Losses, view: _View, patches: int, a: int) -> Lanes:
    """The formula at the top of this file, summed over rays, for eight lamps."""
    once = later = first_leg = middle_legs = splat(0.0)
    for p in range(patches):
        patch = view.patches[p]
        once += load(light.first, (patch, a)) * load(losses.lit, (light.zone_of[patch], a))
        later += load(light.later, (patch, a))
    for zone in range(len(view.seen)):
        first_leg += view.importance[zone] * load(losses.direct, (zone, a))
        middle_legs += (view.importance[zone] + np.float32(view.seen[zone])) * load(losses.diffuse, (zone, a))
    return once + max(later - first_leg, 0.0) * (later / (later + middle_legs + 1e-30))


@kernel
def fast_diffuse(
    frames: Array, crowd: Crowd, lamps: Lamps, phone: Optics, light: Radiosity, chords: Chords, rays: Array
) -> Array:
    """[T, U, E, A padded] diffuse gains."""
    blocks, users, elements = frames.shape[:3]
    gain = np.zeros((blocks, users, elements, lamps.lanes.shape[1]), np.float32)
    ray_count = rays.shape[1]
    ray_area = phone.area_m2 * (1 - phone.cos_fov**2) / ray_count
    boxes, losses = box_buffer(crowd), no_losses(light)
    chord_ends = np.empty((2, chords.origin.shape[1]), np.float32)
    view = _View(
        box_buffer(crowd),
        np.empty(ray_count, np.float32),
        np.empty(ray_count, np.uint32),
        np.empty(ray_count, np.uint32),
        np.empty(len(light.transfer), np.int32),
        np.empty(light.transfer.shape[1], np.float32),
    )
    for t in range(blocks):
        known = False
        for u in range(users):
            if math.isnan(crowd.phone[t, u, 0]):
                continue
            if not known:  # users share the earlier legs, unless each must leave out their own body
                count = list_bodies(crowd, t, u, 0.0, boxes)
                shadow_first_leg(light, lamps, boxes, count, crowd.body[TOP], losses)
                absorb_middle_legs(light, chords, boxes, count, crowd.obstacles, chord_ends, losses.diffuse)
                known = crowd.self_blockage
            count = list_boxes(crowd, t, u, boxes)
            for e in range(elements):
                origin, normal = indoors(row_of(frames, t, u, e, 0), light.patches.size), row_of(frames, t, u, e, 3)
                first, second = row_of(frames, t, u, e, 1), row_of(frames, t, u, e, 2)
                near = _keep_in_cone(origin, normal, phone.cos_fov, boxes, count, view.boxes)
                for r in range(0, ray_count, WIDTH):
                    direction = turned(load_vector(rays, r), first, second, normal)
                    store(view.hits, r, cell_hit(spread(origin), direction, light.patches, view.boxes, near))
                patches, zones = _tally(light, view)
                _weigh_zones(light, view, zones)
                for a in range(0, gain.shape[3], WIDTH):
                    store(gain, (t, u, e, a), ray_area * _gather(light, losses, view, patches, a))
    return gain
