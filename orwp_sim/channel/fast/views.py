"""What each viewpoint sees in one block: its rays, their weights for each photodiode, and where they end."""

from typing import NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.channel.fast.clothes import Clothes, body_cell
from orwp_sim.channel.fast.eyes import (
    AT_ONCE,
    BOUNCES,
    HIGHEST,
    IN_VIEW,
    LEFT,
    LOWEST,
    RIGHT,
    SHARING,
    TOGETHER_M,
    Eyes,
)
from orwp_sim.channel.fast.hits import Targets, box_cell, room_cell, to_room
from orwp_sim.channel.geometry import (
    BOTTOM,
    BOX_COLUMNS,
    FACING,
    FIRST_TANGENT,
    HALF_X,
    HALF_Y,
    POSITION,
    RADIUS,
    SECOND_TANGENT,
    TOP,
    X,
    Y,
)
from orwp_sim.channel.rays import (
    Point,
    Vector,
    box_entry,
    dot,
    faces_from,
    in_box_frame,
    indoors,
    inverse_in_box,
    load_vector,
    passage,
    spread,
    turned,
)
from orwp_sim.compiled.functions import share
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH, Lanes, lane_bits, lowest_lane, splat, total, where
from orwp_sim.compiled.memory import blank, load, store

_CLOSE_M = 0.6
"""A black body whose centre is this close hides different things from each photodiode of a viewpoint."""
# The rows of the rays at hand: direction, origin, length, cell, and the ray of the viewpoint that each descends from.
# Only rays that have gone on have the last and their origin. The viewpoint's own all share the origin in column 0.
WAY, FROM, LENGTH, CELL, SEED = 0, 3, 6, 7, 8
_SPARE = 9
_ROWS = 12
# What a view counts: the rays that `look` cast, those that land far, its near hits, and the boxes that may shade those.
CAST, FAR_RAYS, NEAR_HITS, SHADING_BOXES = range(4)
# A near hit: its place, the normal there, and a weight for each photodiode.
HIT_PLACE, HIT_NORMAL, HIT_WEIGHTS = 0, 3, 6
ZONE_SHIFT = 32
"""One integer says where a ray lands. Its low bits are the row of first light, and those from here on the zone."""


class Views(NamedTuple):
    """What all the viewpoints of a block see. Each has space for its rays and all their bounces."""

    counts: Array
    """[views, 4], with the columns above."""
    weights: Array
    """[views, SHARING, rays]"""
    scale: Array
    """[views, SHARING]: what makes the weights add up to the photodiode's `area_m2`."""
    far_rays: Array
    """[views, rays]: those that land far, and bring light."""
    rows: Array
    """[views, rays]: for each of those, where it lands; see ZONE_SHIFT."""
    nears: Array
    """[views, rays, 10]: its near hits, with the columns above."""
    bounds: Array
    """[views, 2, 3]: the least and greatest of those places."""
    boxes: Array
    """[views, boxes, columns]: those that may shade the near hits; filled only if there is a near hit."""
    rays: Array
    """Working space [_ROWS, rays], with the rows above."""
    at: Array
    """Working space [tiles]: where a tile's rays are among those."""
    tile_at: Array
    """The inverse: the tile of each sixteen rays."""
    in_view: Array
    """Working space [SHARING]: a bit for each of AT_ONCE tiles that a photodiode may see."""
    bits: Array
    """Working space [rays / 64, 2]: which rays land near, and which far."""
    listed: Array
    """Working space [boxes]."""


def views_for(eyes: Eyes, users: int, boxes: int) -> Views:
    """Space for so many users."""
    views = users * eyes.members.shape[1]
    rays = (1 + BOUNCES) * eyes.rays.shape[1] + WIDTH
    return Views(
        np.zeros((views, 4), np.int64),
        blank(views, SHARING, rays),
        np.zeros((views, SHARING), np.float32),
        np.zeros((views, rays), np.uint32),
        np.zeros((views, rays), np.int64),
        np.zeros((views, rays, HIT_WEIGHTS + SHARING), np.float32),
        np.zeros((views, 2, 3), np.float32),
        np.zeros((views, boxes, BOX_COLUMNS), np.float32),
        blank(_ROWS, rays),
        np.zeros(eyes.tiles.shape[1], np.int64),
        np.zeros(eyes.tiles.shape[1], np.int64),
        np.zeros(SHARING, np.int64),
        np.zeros((rays // 64 + 1, 2), np.int64),
        np.zeros(boxes, np.uint32),
    )


@helper
def vector_at(rays: Array, first: int, r: int) -> Vector:
    """Three rows of sixteen rays."""
    return load(rays, (first, r)), load(rays, (first + 1, r)), load(rays, (first + 2, r))


@helper
def meet_room(origin: Vector, rays: Array, start: int, end: int, targets: Targets) -> None:
    """`room_hit` for rays from one origin. The processor overlaps the turns of two short loops better than one's."""
    for r in range(start, end, WIDTH):
        far, beyond_x, beyond_y = to_room(origin, vector_at(rays, WAY, r), targets)
        store(rays, (LENGTH, r), far)
        store(rays, (_SPARE, r), beyond_x)
        store(rays, (_SPARE + 1, r), beyond_y)
    for r in range(start, end, WIDTH):
        way = vector_at(rays, WAY, r)
        beyond_x = load(rays, (_SPARE, r))
        beyond_y = load(rays, (_SPARE + 1, r))
        store(rays, (CELL, r), room_cell(origin, way, load(rays, (LENGTH, r)), beyond_x, beyond_y, targets))


@helper
def stop_at(
    origin: Vector, rays: Array, r: int, boxes: Array, b: int, bodies: int, targets: Targets, clothes: Clothes | None
) -> None:
    """End sixteen rays at a box where they meet it first. The cells of bodies that reflect follow `nowhere`."""
    way = vector_at(rays, WAY, r)
    far = load(rays, (LENGTH, r))
    cell = load(rays, (CELL, r))
    entries = box_entry(origin, way, boxes, b)
    if lane_bits(entries[0] < far):
        own = splat(targets.nowhere)
        if b >= bodies:
            own = box_cell(origin, way, entries, boxes, b, targets.grids[b - bodies])
        elif clothes is not None:
            own = body_cell(origin, way, entries, boxes, b) + (targets.nowhere + 1)
        nearer = where(entries[0] < far, 1.0, 0.0)
        store(rays, (LENGTH, r), (1.0 - nearer) * far + nearer * entries[0])
        store(rays, (CELL, r), cell + nearer * (where(entries[0] > 0.0, own, targets.nowhere) - cell))


@helper
def _is_close(clothes: Clothes | None, point: Point, boxes: Array, b: int, bodies: int) -> bool:
    return (
        clothes is None and b < bodies and (boxes[b, X] - point[0]) ** 2 + (boxes[b, Y] - point[1]) ** 2 < _CLOSE_M**2
    )


@helper
def _viewpoint(frames: Array, members: Array, size: Point) -> Point:
    x = 0.0
    y = 0.0
    z = 0.0
    count = 0
    for e in members:
        if e >= 0:
            x, y, z = x + frames[e, POSITION, 0], y + frames[e, POSITION, 1], z + frames[e, POSITION, 2]
            count += 1
    x, y, z = indoors((x / count, y / count, z / count), size)
    return np.float32(x), np.float32(y), np.float32(z)


@helper
def _row(frames: Array, e: int, which: int) -> Point:
    return np.float32(frames[e, which, 0]), np.float32(frames[e, which, 1]), np.float32(frames[e, which, 2])


@helper
def _rows(frames: Array, members: Array, which: int) -> tuple[Point, ...]:
    """A row of each member's frame. A place that no photodiode takes repeats the first."""
    one = members[0]
    two = members[1]
    three = members[2]
    four = members[3]
    return (
        _row(frames, one, which),
        _row(frames, max(two, one), which),
        _row(frames, max(three, one), which),
        _row(frames, max(four, one), which),
    )


@helper
def _weight(eyes: Eyes, way: Vector, normal: Point) -> Lanes:
    cos = dot(way, normal)
    return max(cos, 0.0) * share(cos * eyes.sharpness + (0.5 - eyes.cos_fov * eyes.sharpness))


@helper
def _tiles_in_view(eyes: Eyes, first: int, frame: tuple[Point, ...], normal: Point) -> int:
    """A bit for each of AT_ONCE tiles."""
    bits = 0
    for group in range(0, AT_ONCE, WIDTH):
        axes = load_vector(eyes.tiles, first + group)
        axes = turned(axes, frame[0], frame[1], frame[2]) if eyes.turning else axes
        bits |= lane_bits(dot(axes, normal) > load(eyes.tiles, (IN_VIEW, first + group))) << group
    return bits


@stage
def look(
    frames: Array,
    members: Array,
    eyes: Eyes,
    boxes: Array,
    targets: Targets,
    clothes: Clothes | None,
    views: Views,
    view: int,
) -> None:
    """Weigh and cast the rays that a viewpoint's photodiodes have in view.

    `frames` are one phone's, and `boxes` are the bodies, then the room's.
    """
    point = _viewpoint(frames, members, targets.size)
    normals = _rows(frames, members, FACING)
    frame = _row(frames, members[0], FIRST_TANGENT), _row(frames, members[0], SECOND_TANGENT), normals[0]
    rays = views.rays
    weights = views.weights[view]
    bodies = len(boxes) - len(targets.boxes)
    used = 0
    sums = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for axis in range(3):
        rays[FROM + axis, 0] = point[axis]
    for first in range(0, eyes.tiles.shape[1], AT_ONCE):
        in_view = 0
        for k in range(SHARING):
            views.in_view[k] = _tiles_in_view(eyes, first, frame, normals[k]) if members[k] >= 0 else 0
            in_view |= views.in_view[k]
        bits = in_view
        used_before = used
        while bits:
            tile = first + lowest_lane(bits)
            bits &= bits - 1
            way = load_vector(eyes.rays, tile * WIDTH)
            way = turned(way, frame[0], frame[1], frame[2]) if eyes.turning else way
            a, b = _weight(eyes, way, normals[0]), _weight(eyes, way, normals[1])
            c = _weight(eyes, way, normals[2])
            d = _weight(eyes, way, normals[3])
            sums = sums[0] + a, sums[1] + b, sums[2] + c, sums[3] + d
            store(weights, (0, used), a)
            store(weights, (1, used), b)
            store(weights, (2, used), c)
            store(weights, (3, used), d)
            store(rays, (WAY, used), way[0])
            store(rays, (WAY + 1, used), way[1])
            store(rays, (WAY + 2, used), way[2])
            views.at[np.uint64(tile)] = used
            views.tile_at[np.uint64(used // WIDTH)] = tile
            used += WIDTH
        meet_room(spread(point), rays, used_before, used, targets)
        for box in range(len(boxes) - 1 if in_view else -1, -1, -1):  # the room's first: they may hide a close body
            close = _is_close(clothes, point, boxes, box, bodies)
            slack = np.float32(TOGETHER_M if close else 0.0)
            bits = in_view & _may_meet(eyes.tiles, first, point, slack, boxes, box)
            if close:
                _hide_from_each(
                    _rows(frames, members, POSITION), views.in_view, rays, views.at[first:], bits, boxes, box, weights
                )
            while bits and not close:
                r = views.at[np.uint64(first + lowest_lane(bits))]
                bits &= bits - 1
                stop_at(spread(point), rays, r, boxes, box, bodies, targets, clothes)
    views.counts[view, CAST] = used
    for k in range(SHARING):
        views.scale[view, k] = eyes.area_m2 / (total(sums[k]) + 1e-30)


@helper
def _may_meet(tiles: Array, first: int, point: Point, slack: Lanes, boxes: Array, b: int) -> int:
    """A bit for each of AT_ONCE tiles whose rays may meet a box, from anywhere within `slack` of a point."""
    x, y = in_box_frame(boxes[b, X] - point[0], boxes[b, Y] - point[1], boxes, b)
    half_x = boxes[b, HALF_X] + slack
    half_y = boxes[b, HALF_Y] + slack
    zero = np.float32(0)
    bits = 0
    gap_x, gap_y = max(abs(x) - half_x, zero), max(abs(y) - half_y, zero)
    near = np.sqrt(gap_x * gap_x + gap_y * gap_y)
    far = near + np.float32(2) * (boxes[b, RADIUS] + slack)
    for group in range(first, first + AT_ONCE, WIDTH):
        left_x, left_y = in_box_frame(load(tiles, (LEFT, group)), load(tiles, (LEFT + 1, group)), boxes, b)
        right_x, right_y = in_box_frame(load(tiles, (RIGHT, group)), load(tiles, (RIGHT + 1, group)), boxes, b)
        left = x * left_x + y * left_y + half_x * abs(left_x) + half_y * abs(left_y)
        right = x * right_x + y * right_y + half_x * abs(right_x) + half_y * abs(right_y)
        lowest = load(tiles, (LOWEST, group))
        highest = load(tiles, (HIGHEST, group))
        over = min(lowest * near, lowest * far) - (boxes[b, TOP] + slack - point[2])
        under = (boxes[b, BOTTOM] - slack - point[2]) - max(highest * near, highest * far)
        bits |= lane_bits(max(max(over, under), -min(left, right)) < 1e-5) << (group - first)
    return bits


@stage
def _hide_from_each(
    places: tuple[Point, ...], in_view: Array, rays: Array, at: Array, tiles: int, boxes: Array, b: int, weights: Array
) -> None:
    """In the tiles whose bits are set, zero each photodiode's weights for the rays that, from it, meet a body."""
    bits = tiles
    while bits:
        r = at[np.uint64(lowest_lane(bits))]
        bits &= bits - 1
        for axis, inverse in enumerate(inverse_in_box(vector_at(rays, WAY, r), boxes, b)):
            store(rays, (_SPARE + axis, r), inverse)
    for k in range(SHARING):
        faces = faces_from(places[k], boxes, b)
        bits = tiles & in_view[k]
        while bits:
            r = at[np.uint64(lowest_lane(bits))]
            bits &= bits - 1
            entry, leaving, _, _ = passage(faces, vector_at(rays, _SPARE, r))
            misses = share((max(entry, 0.0) - min(leaving, load(rays, (LENGTH, r)))) * 1e30)
            store(weights, (k, r), load(weights, (k, r)) * misses)
