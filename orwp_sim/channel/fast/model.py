"""The tables of a scenario, and the work of each block."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel import geometry
from orwp_sim.channel.fast.balance import (
    Changes,
    Light,
    changes_for,
    count_clear,
    cut_lines,
    light_of,
    settle,
)
from orwp_sim.channel.fast.clothes import CELLS, Clothes, clothes_for, meet_bodies, reflect
from orwp_sim.channel.fast.eyes import SHARING, Eyes, eyes_of
from orwp_sim.channel.fast.gathering import Surfaces, follow, gather
from orwp_sim.channel.fast.lines import Cuts, Lines, cuts_for, lines_of, list_cut
from orwp_sim.channel.fast.mesh import Mesh, mesh_of
from orwp_sim.channel.fast.radiosity import Radiosity, solve
from orwp_sim.channel.fast.shadows import Shaded, cast_shadow, lift_shadows, shaded_zones
from orwp_sim.channel.fast.views import Views, look, views_for
from orwp_sim.channel.geometry import RADIUS, REFLECTIVITY, TOP, Crowd, list_boxes
from orwp_sim.channel.lamps import Lamps, lamps_of
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.compiled.lanes import WIDTH
from orwp_sim.compiled.memory import blank, store
from orwp_sim.compiled.tables import by_banks, row
from orwp_sim.scenario.access_points import AccessPoints
from orwp_sim.scenario.room import Obstacle, Room, Triple
from orwp_sim.scenario.schema import Scenario

_FINER = 1.6
"""How much finer rays and pieces of surface are where the light is uneven."""
_CROWDED_PER_M2 = 0.5
_WIDE_BEAM_DEG = 45
_SMALL_M2 = 20


class _Tables(NamedTuple):
    """All that depends on the room, its lamps and the size of a body."""

    lamps: Lamps
    surfaces: Surfaces
    first: Array
    """[lit patches + 1, A] by banks. All that no lamp lights, such as the ceiling's, share the last row."""
    light: Light
    shaded: Shaded
    lines: Lines


@lru_cache(maxsize=2)
def _solved(
    room: Room, obstacles: tuple[Obstacle, ...], aps: AccessPoints, positions: tuple[Triple, ...], detail: float
) -> tuple[Lamps, Mesh, Radiosity]:
    lamps = lamps_of(aps, positions, room.size_m[2])
    mesh = mesh_of(room, geometry.fixed_boxes(room, obstacles), len(positions), detail)
    return lamps, mesh, solve(mesh, lamps)


@lru_cache(maxsize=2)
def _tables(body: tuple[float, ...], seated_m: float, *room: object) -> _Tables:
    (lamps, mesh, light), box = _solved(*room), np.array(body)
    # Half the lines will do in a bare room with even light, unless it is so small that one body fills much of it.
    plain = room[-1] == 1 and not (len(mesh.targets.boxes) or box[REFLECTIVITY])
    plain &= math.prod(mesh.targets.size[:2]) >= _SMALL_M2
    lines = lines_of(mesh, box[RADIUS], (box[TOP], seated_m), 8 if plain else 16)
    lit = np.append(light.first.any(1), False)
    rows = np.where(lit, np.cumsum(lit) - 1, lit.sum()) + (np.append(mesh.zone_of, len(mesh.zones.area)) << 32)
    first = by_banks(np.pad(light.first[lit[:-1]], ((0, 1), (0, 0))))
    shaded = shaded_zones(mesh.zones, light.zone_first, lamps, box)
    zones = np.pad(np.column_stack([mesh.zones.frame.reshape(-1, 9), mesh.zones.reflectivity]), ((0, 1), (0, 0)))
    patch_of_cell = np.append(mesh.targets.patch_of[: int(mesh.targets.nowhere) + 1], -1).clip(-1)
    surfaces = Surfaces(mesh.targets, rows, np.append(rows, -1)[patch_of_cell], zones.astype(np.float32))
    return _Tables(lamps, surfaces, first, light_of(mesh, light, lines), shaded, lines)


class _Space(NamedTuple):
    """What one call works in."""

    changes: Changes
    views: Views
    boxes: Array
    cuts: Cuts
    gains: Array


@helper
def _light_up(
    crowd: Crowd, t: int, users: range, tables: _Tables, eyes: Eyes, clothes: Clothes | None, space: _Space, gain: Array
) -> None:
    """The gains of some users who have looked, and who share the legs before the last."""
    lamps, light, lines, changes = tables.lamps, tables.light, tables.lines, space.changes
    boxes = space.boxes[: list_boxes(crowd, t, users.start, 0.0, space.boxes)]
    bodies = boxes[: len(boxes) - len(crowd.obstacles)]
    cut = space.cuts.cut[: list_cut(lines, bodies, space.cuts)]
    count_clear(lines, cut, 1 - crowd.body[REFLECTIVITY], changes)
    if clothes is not None:
        meet_bodies(light, lines, bodies, cut, clothes)
    for bank in range(len(tables.first)):  # one bank's tables fit the processor's cache
        for b in range(len(bodies)):
            cast_shadow(tables.shaded, lamps, bank, bodies, b, changes.lit)
        cut_lines(light, lines, bank, cut, changes)
        if clothes is not None:
            reflect(light, lamps, bank, boxes, len(bodies), cut, clothes, changes)
        settle(light, bank, 0 if clothes is None else len(bodies) * CELLS, changes)
        for u in users:
            for eye in range(0 if math.isnan(crowd.phone[t, u, 0]) else len(eyes.members)):
                gather(tables.first[bank], lamps, bank, changes, space.views, u * len(eyes.members) + eye, space.gains)
                for k in range(SHARING):
                    if eyes.members[eye, k] >= 0:
                        store(gain, (t, u, eyes.members[eye, k], bank * WIDTH), row(space.gains, k))
        lift_shadows(tables.shaded, bank, changes.lit)


@kernel
def _diffuse_light(
    frames: Array, crowd: Crowd, tables: _Tables, eyes: Eyes, clothes: Clothes | None, space: _Space, gain: Array
) -> None:
    (blocks, users), targets = frames.shape[:2], tables.surfaces.targets
    together = users if crowd.self_blockage else 1  # users share the earlier legs, unless each leaves out their body
    for t in range(blocks):
        for leader in range(0, users, together):
            present = False
            for u in range(leader, leader + together):
                if not math.isnan(crowd.phone[t, u, 0]):
                    boxes, present = space.boxes[: list_boxes(crowd, t, u, crowd.personal_space_m, space.boxes)], True
                    for eye in range(len(eyes.members)):
                        view = u * len(eyes.members) + eye
                        look(frames[t, u], eyes.members[eye], eyes, boxes, targets, clothes, space.views, view)
                        follow(eyes, boxes, tables.surfaces, clothes, space.views, view)
            if present:
                _light_up(crowd, t, range(leader, leader + together), tables, eyes, clothes, space, gain)


def _uneven(scenario: Scenario, people: int) -> bool:
    """A crowd lets light through narrow gaps, and any lamp but a wide one that points down may make bright spots."""
    aps = scenario.access_points
    downlights = (aps.half_angle_deg or 0) >= _WIDE_BEAM_DEG and not (np.array(aps.direction) * [1, 1, 0]).any()
    return people > _CROWDED_PER_M2 * scenario.room.floor_m2 or not downlights or np.max(aps.direction) > 0


class FastDiffuse:
    """The tables for one room, body and phone, and for so many people."""

    def __init__(self, scenario: Scenario, people: int) -> None:
        detail = _FINER if _uneven(scenario, people) else 1.0
        room = scenario.room, scenario.obstacles, scenario.access_points, scenario.ap_positions, detail
        body = geometry.body_box(scenario)
        self._tables = _tables(
            tuple(body.tolist()), float(np.float32(scenario.body.seated_height_m or body[TOP])), *room
        )
        self._reflectivity = self._tables.surfaces.zones[:-1, -1] if scenario.body.reflectivity else None
        self._eyes = eyes_of(geometry.element_frames(scenario)[:, 0], geometry.optics(scenario.device), detail)

    def __call__(self, frames: Array, crowd: Crowd) -> Array:
        """[T, U, E, A padded] gains. Each call has working space of its own, so threads may share the tables."""
        tables, people = self._tables, crowd.people.shape[1]
        boxes = geometry.box_buffer(crowd)
        clothes = None if self._reflectivity is None else clothes_for(self._reflectivity, people, len(boxes))
        space = _Space(
            changes_for(tables.light, people * CELLS * bool(clothes)),
            views_for(self._eyes, frames.shape[1], len(boxes)),
            boxes,
            cuts_for(tables.lines, people),
            blank(SHARING, WIDTH),
        )
        gain = np.zeros((*frames.shape[:3], tables.lamps.lanes.shape[1]), np.float32)
        _diffuse_light(frames, crowd, tables, self._eyes, clothes, space, gain)
        return gain
