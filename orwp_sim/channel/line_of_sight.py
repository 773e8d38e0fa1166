"""Direct light: h = (m + 1) / (2π d²) · A · cosᵐφ · cos ψ, for ψ within the field of view and nothing in the way."""

import math

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import Crowd, Lamps, Optics, box_buffer, list_boxes, row_of
from orwp_sim.channel.rays import Point, Vector, list_shading, toward_lamps, unshaded
from orwp_sim.compiled.functions import power
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, Lanes, store


@helper
def _gain(sender: Optics, receiver: Optics, cos_sent: float, cos_received: float, distance_squared: float) -> float:
    if not (cos_sent > 0 and cos_received >= receiver.cos_fov):
        return 0.0
    pattern = cos_sent if sender.order == 1 else cos_sent**sender.order
    return float((sender.order + 1) / (2 * math.pi) * receiver.area_m2 * pattern * cos_received / distance_squared)


@kernel
def line_of_sight(frames: Array, crowd: Crowd, lamps: Lamps, ap: Optics, phone: Optics) -> tuple[Array, Array]:
    """Downlink [T, U, E, A] and uplink [T, U, A, E] gains. Both directions share one test for blockage."""
    blocks, users, elements = frames.shape[:3]
    aps = len(lamps.position)
    down = np.zeros((blocks, users, elements, aps), np.float32)
    up = np.zeros((blocks, users, aps, elements), np.float32)
    boxes, clear = box_buffer(crowd), np.empty(lamps.lanes.shape[1], np.float32)
    listed = np.empty(len(boxes), np.uint32)
    for t in range(blocks):
        for u in range(users):
            if math.isnan(crowd.phone[t, u, 0]):
                continue
            count = list_boxes(crowd, t, u, boxes)
            for e in range(elements):
                at, normal = row_of(frames, t, u, e, 0), row_of(frames, t, u, e, 3)
                near = list_shading(at, lamps, boxes, count, listed)
                for a in range(0, len(clear), WIDTH):
                    store(clear, a, unshaded(at, toward_lamps(at, lamps, a), boxes, listed, near))
                for a in range(aps):
                    x, y, z = lamps.position[a, 0] - at[0], lamps.position[a, 1] - at[1], lamps.position[a, 2] - at[2]
                    facing = x * normal[0] + y * normal[1] + z * normal[2]
                    if facing > 0 and clear[a]:
                        squared = x * x + y * y + z * z
                        inverse = 1 / math.sqrt(squared)
                        down[t, u, e, a] = _gain(ap, phone, z * inverse, facing * inverse, squared)
                        up[t, u, a, e] = _gain(phone, ap, facing * inverse, z * inverse, squared)
    return down, up


@helper
def irradiance(to_lamp: Vector, normal: Point, order: float) -> Lanes:
    """W/m² on a surface from each of sixteen lamps of 1 W, with nothing in the way."""
    x, y, z = to_lamp
    inverse = 1.0 / np.sqrt(x * x + y * y + z * z + 1e-8)
    pattern = max(z * inverse, 0.0)
    if order != 1:
        pattern = min(pattern * 1e30, power(pattern, order))  # the first term keeps the unlit side at exactly 0
    facing = max(x * normal[0] + y * normal[1] + z * normal[2], 0.0)
    return (order + 1) / (2 * math.pi) * pattern * facing * inverse * inverse * inverse
