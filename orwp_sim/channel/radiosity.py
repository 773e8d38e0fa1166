"""The light on every surface of the room without people, to all orders of reflection. Solved once per room.

Form factors come from rays, so each row sums to 1 and no energy leaks at corners. The first two reflections are
followed from patch to patch; the smooth remainder is solved between regions. Obstacles are black.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import Lamps
from orwp_sim.channel.line_of_sight import irradiance
from orwp_sim.channel.mesh import Grid, cell_hit, meshes, parents
from orwp_sim.channel.rays import SKIN_M, cosine_rays, list_shading, load_vector, spread, toward_lamps, turned, unshaded
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH, pad, store
from orwp_sim.compiled.tables import by_runs
from orwp_sim.scenario.room import Room

_RINGS = 12
_ONTO_PATCH = (-3 / 8, -1 / 8, 1 / 8, 3 / 8)


class Radiosity(NamedTuple):
    """Exitance in W/m² per watt of each lamp. Tables with a column for each lamp are stored `by_runs`.

    There are P patches, Z zones and R regions; each count includes a last, dark one that blocked rays end on.
    """

    patches: Grid
    zones: Grid
    zone_of: Array
    """[P]"""
    region_of: Array
    """[Z]"""
    first_row: Array
    """[P]: a patch's row in `first`. All that no lamp lights, such as the ceiling's, share the last."""
    first: Array
    """[lit patches + 1, A]: light reflected once."""
    zone_first: Array
    """[Z, A]"""
    zone_later: Array
    """[Z, A]: light reflected twice or more, which is smooth enough for zones."""
    first_power: Array
    """[1, A]: the once-reflected watts of the whole room."""
    zone_centre: Array
    """[Z − 1, 3]"""
    zone_area: Array
    """[Z − 1]"""
    zone_response: Array
    """[Z]: exitance per watt that arrives."""
    transfer: Array
    """[R, R]: the row's exitance that follows, by reflections, from unit exitance of one zone in the column."""


@helper
def _vector(frame: Array, p: int, row: int) -> tuple[float, float, float]:
    return frame[p, row, 0], frame[p, row, 1], frame[p, row, 2]


@kernel
def _direct_light(frame: Array, lamps: Lamps, order: float, obstacles: Array) -> Array:
    """[P, A]: irradiance at the origin of each frame."""
    light = np.empty((len(frame), lamps.lanes.shape[1]), np.float32)
    listed = np.empty(len(obstacles), np.uint32)
    for p in range(len(frame)):
        point, normal = _vector(frame, p, 0), _vector(frame, p, 3)
        near = list_shading(point, lamps, obstacles, len(obstacles), listed)
        for a in range(0, light.shape[1], WIDTH):
            to_lamp = toward_lamps(point, lamps, a)
            store(light, (p, a), unshaded(point, to_lamp, obstacles, listed, near) * irradiance(to_lamp, normal, order))
    return light


@kernel
def _seen_patches(frame: Array, rays: Array, grid: Grid, obstacles: Array) -> Array:
    """[P, rays]: the patch that each ray from each patch meets, or P where an obstacle stops it."""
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
    lands = seen < len(frame)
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


def _averaging(parent: Array) -> sparse.csr_array:
    """The matrix that takes the mean over the cells of each parent."""
    share = np.full(len(parent), (parent.max() + 1) / len(parent), np.float32)
    return sparse.csr_array((share, (parent, np.arange(len(parent)))))


def _with_dark_row(table: Array) -> Array:
    return by_runs(np.vstack([table, np.zeros(table.shape[1], table.dtype)]))


def solve_room(room: Room, lamps: Lamps, order: float, obstacles: Array) -> Radiosity:
    """B = ρ(E + F·B), for each lamp's direct irradiance E."""
    patches, zones, regions = meshes(room, len(lamps.position))
    reflectivity = patches.reflectivity.astype(np.float32)[:, None]
    form = _form_factors(patches.frame, patches.grid, obstacles)
    first = reflectivity * _mean_direct_light(patches.frame, patches.grid, lamps, order, obstacles)
    second = reflectivity * (form @ first)

    zone_of = parents(patches, zones)
    zone_mean, region_mean = _averaging(zone_of), _averaging(parents(patches, regions))
    to_regions = form @ region_mean.T.sign()
    bounce = regions.reflectivity[:, None] * (region_mean @ to_regions).toarray()
    identity = np.eye(len(bounce))
    with threadpool_limits(1):  # threaded BLAS rounds differently for each thread count
        response = linalg.inv(identity - bounce)
        from_second_on = (response @ (region_mean @ second)).astype(np.float32)
    later, lit = second + reflectivity * (to_regions @ from_second_on), first.any(1)
    return Radiosity(
        patches.grid,
        zones.grid,
        np.append(zone_of, len(zones.area)).astype(np.uint32),
        np.append(parents(zones, regions), len(regions.area)).astype(np.uint32),
        np.where(np.append(lit, False), np.cumsum(np.append(lit, False)) - 1, lit.sum()).astype(np.uint32),
        _with_dark_row(first[lit]),
        _with_dark_row(zone_mean @ first),
        _with_dark_row(zone_mean @ later),
        by_runs((patches.area[:, None] * first).sum(0, keepdims=True)),
        zones.frame[:, 0].astype(np.float32),
        zones.area.astype(np.float32),
        np.append(zones.reflectivity / zones.area, 0).astype(np.float32),
        pad(np.pad(response - identity, (0, 1)) * (len(regions.area) / len(zones.area))),
    )
