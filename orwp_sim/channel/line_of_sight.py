"""Direct light: h = intensity · A · cos ψ / d², for ψ within the field of view and nothing in the way."""

import math
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import Crowd, Optics, box_buffer, list_boxes, row_of
from orwp_sim.channel.lamps import AXIS, C0, C90, Lamps, away_along, lambertian, measured
from orwp_sim.channel.rays import Point, Vector, box_entry, dot, list_shading, spread, toward_lamps, unshaded
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, lane_bits, least, lowest_lane

SMALL_GAIN = 1e-3
"""The formula takes the receiver for small, and grows without limit close to a lamp. A larger gain g becomes
g / (1 + g), which is exact for a disc on the axis of a lamp with a half angle of 60°."""


@helper
def _one_away_along(lamps: Lamps, a: int, which: int, to_lamp: Point) -> float:
    x, y, z = to_lamp
    return float(-(x * lamps.frame[a, which, 0] + y * lamps.frame[a, which, 1] + z * lamps.frame[a, which, 2]))


@helper
def _intensity(pattern: Array | None, lamps: Lamps, a: int, to_lamp: Point, inverse: float) -> float:
    axis = _one_away_along(lamps, a, AXIS, to_lamp)
    if pattern is None:
        return lambertian(lamps.order, axis * inverse)
    return measured(pattern, _one_away_along(lamps, a, C0, to_lamp), _one_away_along(lamps, a, C90, to_lamp), axis)


@helper
def _gain(intensity: float, receiver: Optics, cos_received: float, inverse_distance: float) -> float:
    in_view = cos_received >= receiver.cos_fov
    gain = intensity * cos_received * in_view * (receiver.area_m2 * inverse_distance * inverse_distance)
    return gain / (1 + gain) if gain > SMALL_GAIN else gain


@helper
def _in_view(to_lamps: Vector, normal: Point, lamps: Lamps, first: int, ap: Optics, phone: Optics) -> int:
    """A bit for each of sixteen lamps that an element faces, and that either sees, with a margin for float32."""
    x, y, z = to_lamps
    distance, facing = np.sqrt(x * x + y * y + z * z), dot(to_lamps, normal)
    seen = max(facing - phone.cos_fov * distance, away_along(lamps, first, AXIS, x, y, z) - ap.cos_fov * distance)
    return int(lane_bits(min(facing, seen) > -1e-3))


@helper
def _both_ways(
    at: Point, normal: Point, lamps: Lamps, a: Any, ap: Optics, phone: Optics, led_order: float
) -> tuple[float, float]:
    """The gains between an element and one lamp, in float64."""
    x, y, z = lamps.position[a, 0] - at[0], lamps.position[a, 1] - at[1], lamps.position[a, 2] - at[2]
    inverse = 1 / math.sqrt(max(x * x + y * y + z * z, 1e-300))
    at_phone = max(x * normal[0] + y * normal[1] + z * normal[2], 0.0) * inverse
    at_ap = max(_one_away_along(lamps, a, AXIS, (x, y, z)), 0.0) * inverse
    down = _gain(_intensity(lamps.pattern, lamps, a, (x, y, z), inverse), phone, at_phone, inverse)
    return down, _gain(lambertian(led_order, at_phone), ap, at_ap, inverse)


def line_of_sight(
    frames: Array, crowd: Crowd, lamps: Lamps, ap: Optics, phone: Optics, led_order: float
) -> tuple[Array, Array]:
    """Downlink [T, U, E, A] and uplink [T, U, A, E] gains. Both directions share one test for blockage."""
    (blocks, users, elements), aps, boxes = frames.shape[:3], len(lamps.position), box_buffer(crowd)
    gains = np.zeros((blocks, users, elements, aps), np.float32), np.zeros((blocks, users, aps, elements), np.float32)
    _direct_light(frames, crowd, lamps, ap, phone, led_order, boxes, np.empty(len(boxes), np.uint32), *gains)
    return gains


@kernel
def _direct_light(
    frames: Array,
    crowd: Crowd,
    lamps: Lamps,
    ap: Optics,
    phone: Optics,
    led_order: float,
    boxes: Array,
    listed: Array,
    down: Array,
    up: Array,
) -> None:
    blocks, users, elements, aps = down.shape
    for t in range(blocks):
        for u in range(users):
            if math.isnan(crowd.phone[t, u, 0]):
                continue
            count = list_boxes(crowd, t, u, crowd.personal_space_m, boxes)
            for e in range(elements):
                at, normal = row_of(frames, t, u, e, 0), row_of(frames, t, u, e, 3)
                near = list_shading(at, 0.0, lamps, boxes, count, listed)
                for first in range(0, aps, WIDTH):
                    to_lamps = toward_lamps(at, lamps, first)
                    bits = _in_view(to_lamps, normal, lamps, first, ap, phone) & (1 << min(aps - first, WIDTH)) - 1
                    if bits:
                        bits &= lane_bits(unshaded(at, to_lamps, boxes, listed, near) > 0.0)
                    while bits:
                        a, bits = np.uint64(first + lowest_lane(bits)), bits & (bits - 1)
                        down[t, u, e, a], up[t, u, a, e] = _both_ways(at, normal, lamps, a, ap, phone, led_order)


@kernel
def keep_within_walls(frames: Array, phone: Array, walls: Array) -> None:
    """Move an element that pokes through a wall of the outline back towards the phone's centre."""
    for t, u, e in np.ndindex(frames.shape[:3]):
        centre, at = (phone[t, u, 0], phone[t, u, 1], phone[t, u, 2]), row_of(frames, t, u, e, 0)
        offset, share = (at[0] - centre[0], at[1] - centre[1], at[2] - centre[2]), 1.0
        for b in range(len(walls)):
            share = min(share, 0.9 * least(box_entry(spread(centre), spread(offset), walls, b)[0]))
        for axis in range(3 if share < 0.9 else 0):
            frames[t, u, e, 0, axis] = centre[axis] + max(share, 0.0) * offset[axis]
