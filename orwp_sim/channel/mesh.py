"""The room's six faces, cut into cells of three nested sizes.

Patches hold once-reflected light, zones hold later light and shadows, and regions carry light between reflections.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.rays import SKIN_M, Point, Vector, box_entry, wall_distances
from orwp_sim.compiled.jit import helper
from orwp_sim.compiled.lanes import Lanes, where
from orwp_sim.scenario.room import Room

_REGION_M = 1.25
_MOST_REGIONS = 1200
"""Larger rooms get larger regions, because the table of light between regions is dense."""
_PATCH_M = 0.32
_MOST_PATCH_VALUES = 60_000_000

# Faces in cell order: the axis across each, whether it is the far one, and the axes along it, the faster first.
_FACES = ((2, 0, 0, 1), (2, 1, 0, 1), (0, 0, 1, 2), (0, 1, 1, 2), (1, 0, 0, 2), (1, 1, 0, 2))


class Grid(NamedTuple):
    """A room's size and the number of cells along each axis."""

    size: Point
    cells: tuple[int, int, int]


@dataclass(frozen=True)
class Mesh:
    """The cells of a grid."""

    grid: Grid
    frame: Array
    """[N, 4, 3]: centre, two tangents and the inward normal."""
    area: Array
    reflectivity: Array


def _mesh(room: Room, cells: Array) -> Mesh:
    step, axes = np.array(room.size_m) / cells, np.eye(3)
    colours = room.reflectivity
    frames, areas, reflectivities = [], [], []
    for across, far, fast, slow in _FACES:
        j, i = np.divmod(np.arange(cells[fast] * cells[slow]), cells[fast])
        frame = np.tile([np.zeros(3), axes[fast], axes[slow], (1 - 2 * far) * axes[across]], (len(i), 1, 1))
        frame[:, 0, fast], frame[:, 0, slow] = (i + 0.5) * step[fast], (j + 0.5) * step[slow]
        frame[:, 0, across] = room.size_m[across] - SKIN_M if far else SKIN_M
        frames.append(frame)
        areas.append(np.full(len(i), step[fast] * step[slow]))
        reflectivities.append(np.full(len(i), colours.walls if across < 2 else (colours.floor, colours.ceiling)[far]))
    grid = Grid(room.size_m, tuple(cells.tolist()))
    return Mesh(grid, np.concatenate(frames), np.concatenate(areas), np.concatenate(reflectivities))


def meshes(room: Room, aps: int) -> tuple[Mesh, Mesh, Mesh]:
    """Patches, zones and regions. A region holds 2 × 2 zones, and a zone at least 2 × 2 patches."""
    x, y, z = room.size_m
    side = max(min(_REGION_M, min(x, y, z) / 2), math.sqrt(2 * (x * y + y * z + z * x) / _MOST_REGIONS))
    cells = np.ceil(np.array(room.size_m) / side - 1e-9).astype(int)
    zones = _mesh(room, 2 * cells)
    affordable = math.isqrt(_MOST_PATCH_VALUES // (len(zones.area) * max(aps, 200)))
    split = max(2, min(math.ceil(side / 2 / _PATCH_M), affordable))
    return _mesh(room, 2 * cells * split), zones, _mesh(room, cells)


def parents(fine: Mesh, coarse: Mesh) -> Array:
    """For each fine cell, the coarse one that holds it."""
    cells, split = coarse.grid.cells, fine.grid.cells[0] // coarse.grid.cells[0]
    found, first = [], 0
    for _, _, fast, slow in _FACES:
        face = first + np.arange(cells[slow] * cells[fast]).reshape(cells[slow], cells[fast])
        found.append(face.repeat(split, 0).repeat(split, 1).ravel())
        first += face.size
    return np.concatenate(found)


@helper
def _cell_along(origin: Lanes, direction: Lanes, distance: Lanes, side: float, cells: int) -> Lanes:
    return min(max(np.floor((origin + distance * direction) * (cells / side)), 0.0), cells - 1)


@helper
def cell_hit(origin: Vector, direction: Vector, grid: Grid, boxes: Array, count: int) -> Lanes:
    """The index of the cell where each ray ends, or the number of cells where one of `count` boxes stops it.

    Tables have a last, dark row for that index, so that their loops need no unpredictable branch.
    """
    (nx, ny, nz), size = grid.cells, grid.size
    to_x, to_y, to_z = wall_distances(origin, direction, size)
    distance = min(min(to_x, to_y), to_z)
    i = _cell_along(origin[0], direction[0], distance, size[0], nx)
    j = _cell_along(origin[1], direction[1], distance, size[1], ny)
    k = _cell_along(origin[2], direction[2], distance, size[2], nz)
    level = where(direction[2] > 0.0, nx * ny, 0) + j * nx + i
    across_x = 2 * nx * ny + where(direction[0] > 0.0, ny * nz, 0) + k * ny + j
    across_y = 2 * (nx + nz) * ny + where(direction[1] > 0.0, nx * nz, 0) + k * nx + i
    cell = where(to_z > distance, where(to_x > distance, across_y, across_x), level)
    for b in range(count):
        cell = where(box_entry(origin, direction, boxes, b)[0] < distance, 2 * (nx * ny + ny * nz + nz * nx), cell)
    return cell
