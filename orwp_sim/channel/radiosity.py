"""The light on every surface of the room without people, to all orders of reflection. Solved once per room.

Form factors come from rays, so each row sums to 1 and no energy leaks at corners. The first two reflections are
followed from patch to patch; the smooth remainder is solved between zones. Obstacles are black.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import Lamps
from orwp_sim.channel.line_of_sight import irradiance
from orwp_sim.channel.mesh import Grid, cell_hit, meshes
from orwp_sim.channel.rays import FAR, SKIN_M, cosine_rays, load_vector, shade, spread, turned
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, load, pad, store
from orwp_sim.scenario.room import Room

_RINGS = 12
_ONTO_PATCH = (-3 / 8, -1 / 8, 1 / 8, 3 / 8)


class Radiosity(NamedTuple):
    """Exitance in W/m² per watt of each lamp, on P patches and Z zones. Last axes are padded float32."""

    patches: Grid
    zones: Grid
    zone_of: Array
    """[P]"""
    first: Array
    """[P, A]: light reflected once."""
    later: Array
    """[P, A]: light reflected twice or more."""
    zone_first: Array
    """[Z, A]"""
    zone_total: Array
    """[Z, A]"""
    zone_centre: Array
    """[Z, 3]"""
    zone_response: Array
    """[Z]: exitance per watt that arrives."""
    transfer: Array
    """[Z, Z]: the exitance of the row's zone that follows, by reflections, from unit exitance of the column's."""


@helper
def _vector(frame: Array, p: int, row: int) -> tuple[float, float, float]:
    return frame[p, row, 0], frame[p, row, 1], frame[p, row, 2]


@kernel
def _direct_light(frame: Array, lamps: Lamps, order: float, obstacles: Array) -> Array:
    """[P, A]: irradiance at the origin of each frame."""
    light = np.empty((len(frame), lamps.lanes.shape[1]), np.float32)
    for p in range(len(frame)):
        point, normal = _vector(frame, p, 0), _vector(frame, p, 3)
        shade(point, lamps, obstacles, len(obstacles), FAR, light, p)
        for a in range(0, light.shape[1], WIDTH):
            store(light, (p, a), load(light, (p, a)) * irradiance(point, normal, lamps, a, order))
    return light


@kernel
def _seen_patches(frame: Array, rays: Array, grid: Grid, obstacles: Array) -> Array:
    """[P, rays]: the patch that each ray from each patch meets, or −1."""
    seen = np.empty((len(frame), rays.shape[1]), np.float32)
    for p in range(len(frame)):
        origin, u, v, normal = _vector(frame, p, 0), _vector(frame, p, 1), _vector(frame, p, 2), _vector(frame, p, 3)
        for r in range(0, rays.shape[1], WIDTH):
            direction = turned(load_vector(rays, r), u, v, normal)
            store(seen, (p, r), cell_hit(spread(origin), direction, grid, obstacles, len(obstacles)))
    return seen


def _form_factors(frame: Array, grid: Grid, obstacles: Array) -> sparse.csr_array:
    rays = cosine_rays(_RINGS)
    seen = _seen_patches(frame, rays, grid, obstacles).astype(np.int32)
    lands = seen >= 0
    starts = np.concatenate([[0], np.cumsum(lands.sum(1))]).astype(np.int32)
    shares = np.full(starts[-1], 1 / rays.shape[1], np.float32)
    return sparse.csr_array((shares, seen[lands], starts), shape=(len(frame), len(frame)))


def _mean_direct_light(frame: Array, grid: Grid, lamps: Lamps, order: float, obstacles: Array) -> Array:
    """Averaged over points across each patch, so that a narrow beam or a lamp near a wall keeps its energy."""
    step = np.array(grid.size) / grid.cells
    light = np.zeros((len(frame), lamps.lanes.shape[1]), np.float32)
    for u in _ONTO_PATCH:
        for v in _ONTO_PATCH:
            moved = frame.copy()
            moved[:, 0] += (u * frame[:, 1] + v * frame[:, 2]) * step - SKIN_M / 2 * frame[:, 3]
            light += _direct_light(moved, lamps, order, obstacles)
    return light / len(_ONTO_PATCH) ** 2


def solve_room(room: Room, lamps: Lamps, order: float, obstacles: Array) -> Radiosity:
    """B = ρ(E + F·B), for each lamp's direct irradiance E."""
    patches, zones, zone_of = meshes(room, len(lamps.position))
    reflectivity = patches.reflectivity.astype(np.float32)[:, None]
    form = _form_factors(patches.frame, patches.grid, obstacles)
    first = reflectivity * _mean_direct_light(patches.frame, patches.grid, lamps, order, obstacles)
    second = reflectivity * (form @ first)

    in_zone = sparse.csr_array((np.ones(len(zone_of), np.float32), (np.arange(len(zone_of)), zone_of)))
    zone_mean = sparse.csr_array(in_zone.T * np.float32(len(zones.area) / len(zone_of)))
    to_zones = form @ in_zone
    bounce = zones.reflectivity[:, None] * (zone_mean @ to_zones).toarray()
    identity = np.eye(len(bounce))
    with threadpool_limits(1):  # threaded BLAS rounds differently for each thread count
        response = linalg.inv(identity - bounce)
        from_second_on = (response @ (zone_mean @ second)).astype(np.float32)
    later = second + reflectivity * (to_zones @ from_second_on)
    return Radiosity(
        patches.grid,
        zones.grid,
        zone_of,
        pad(first),
        pad(later),
        pad(zone_mean @ first),
        pad(zone_mean @ (first + later)),
        zones.frame[:, 0].copy(),
        (zones.reflectivity / zones.area).astype(np.float32),
        pad(response - identity),
    )
