"""Direct light: h = intensity · A · cos ψ / d², for ψ within the field of view and nothing in the way."""

import math

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import Crowd, Optics, box_buffer, list_boxes, row_of
from orwp_sim.channel.lamps import AXIS, C0, C90, Lamps, lambertian, measured
from orwp_sim.channel.rays import Point, Vector, box_entry, dot, list_shading, spread, toward_lamps, unshaded
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, lane_bits, least, lowest_lane


@helper
def _away_along(lamps: Lamps, a: int, which: int, to_lamp: Point) -> float:
    x, y, z = to_lamp
    return float(-(x * lamps.frame[a, which, 0] + y * lamps.frame[a, which, 1] + z * lamps.frame[a, which, 2]))


@helper
def _intensity(pattern: Array | None, lamps: Lamps, a: int, to_lamp: Point, inverse: float) -> float:
    axis = _away_along(lamps, a, AXIS, to_lamp)
    if pattern is None:
        return lambertian(lamps.order, axis * inverse)
    return measured(pattern, _away_along(lamps, a, C0, to_lamp), _away_along(lamps, a, C90, to_lamp), axis)


@helper
def _gain(intensity: float, receiver: Optics, cos_received: float, distance_squared: float) -> float:
    return intensity * receiver.area_m2 * cos_received / distance_squared if cos_received >= receiver.cos_fov else 0.0


@helper
def _ahead(to_lamps: Vector, normal: Point) -> int:
    """A bit for each lamp that is not behind an element, by more than float32 could get wrong."""
    return int(lane_bits(dot(to_lamps, normal) > -1e-3))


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
                    bits = _ahead(to_lamps, normal) & lane_bits(unshaded(at, to_lamps, boxes, listed, near) > 0.0)
                    bits &= (1 << min(aps - first, WIDTH)) - 1
                    while bits:
                        a, bits = first + lowest_lane(bits), bits & (bits - 1)
                        x, y, z = (
                            lamps.position[a, 0] - at[0],
                            lamps.position[a, 1] - at[1],
                            lamps.position[a, 2] - at[2],
                        )
                        facing, squared = x * normal[0] + y * normal[1] + z * normal[2], x * x + y * y + z * z
                        if facing > 0:
                            inverse = 1 / math.sqrt(squared)
                            at_phone, at_ap = facing * inverse, _away_along(lamps, a, AXIS, (x, y, z)) * inverse
                            sent = _intensity(lamps.pattern, lamps, a, (x, y, z), inverse)
                            down[t, u, e, a] = _gain(sent, phone, at_phone, squared)
                            up[t, u, a, e] = _gain(lambertian(led_order, at_phone), ap, at_ap, squared)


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
