"""The light of a trace's blocks, worked out again from its poses, lamps and mirrors. A channel rule is left out."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.base.poses import FREE, RESTS
from orwp_sim.channel.line_of_sight import Direct
from orwp_sim.channel.records import Aiming, Gains, Placed
from orwp_sim.channel.route import Route
from orwp_sim.scenario.schema import Scenario
from orwp_sim.trace.layout import MIRROR_ORDERS
from orwp_sim.trace.reader import TraceFile, read, read_lights, read_poses


class RecordedLight:
    """For one trace."""

    def __init__(self, trace: TraceFile) -> None:
        self._trace = trace

    @cached_property
    def route(self) -> Route:
        """Of its scenario."""
        return Route(self._trace.scenario)

    def placed(self, rows: slice) -> Placed:
        """Some consecutive blocks, with each steered mirror as it was."""
        trace = self._trace
        aiming = None
        if trace.scenario.mirror_arrays:
            earlier = read_poses(trace, slice(max(rows.start - trace.scenario.aim_delay_blocks, 0), rows.start))
            user, lamp = (read(trace, name, rows) for name in ("mirrors/user", "mirrors/lamp"))
            aiming = self.route.aiming(user, lamp, earlier)
        return self.route.placed(read_poses(trace, rows), read_lights(trace, rows), aiming)

    def gains(self, rows: slice) -> Gains:
        """Of some consecutive blocks."""
        return self.route(self.placed(rows)).gains

    def bends(self, placed: Placed, direct: Direct) -> Array:
        """[T, U, A, 4]: where most of each lamp's specular light is reflected, and its share of that lamp's light.

        The share leaves diffuse light out, and is 0 for a lamp that has no such path.
        """
        paths = self.route.room.flat_paths(placed.frames, placed.crowd)
        if self.route.mirrors:
            paths = chain(paths, self.route.mirrors.paths(direct.downlink, placed, by_mirror=False))
        total = direct.downlink.sum(2)
        found = np.zeros((*total.shape, 4), np.float32)
        for path in paths:
            gain = path.gain.sum(2)
            total += gain
            bend_m = np.take_along_axis(path.bend_m, path.gain.argmax(2)[:, :, None, :, None], 2)[:, :, 0]
            is_stronger = gain > found[..., 3]
            found[is_stronger] = np.concatenate([bend_m, gain[..., None]], axis=-1)[is_stronger]
        found[..., 3] /= np.where(total > 0, total, 1)
        return found

    def beams(self, placed: Placed) -> Array:
        """[T, U, arrays, 4]: the place at which an array aims for a user, and its commonest lamp; or else NaN."""
        beams = np.full((*placed.user.shape, len(self._trace.scenario.mirror_arrays), 4), np.nan, np.float32)
        for index, aimed in enumerate(self.route.mirrors.aims(placed) if self.route.mirrors else ()):
            block, mirror = np.nonzero(aimed.lamp != RESTS)
            counts = np.zeros((*placed.user.shape, placed.on.shape[1]), int)
            np.add.at(counts, (block, aimed.slot[block, mirror], aimed.lamp[block, mirror]), 1)
            is_served = counts.any(-1)
            beams[is_served, index] = np.column_stack([aimed.known_m[is_served], counts.argmax(-1)[is_served]])
        return beams


def offers_in(scenario: Scenario, recorded: Callable[[str], Array]) -> Aiming | None:
    """The orders under which mirrors would act as they did, if a block were a little different.

    `recorded` gives some rows of a dataset. A mirror keeps its user. One that rested takes a user of the mirrors beside
    it, and is free if they all rested.
    """
    if not scenario.mirror_arrays:
        return None
    served = recorded("mirrors/user")
    ordered_user, ordered_lamp = map(recorded, MIRROR_ORDERS)
    offered = served.copy()
    for mirrors in scenario.mirrors_by_array:
        own = served[:, mirrors]
        offered[:, mirrors] = np.where(own == RESTS, own.max(1, keepdims=True), own)
    return Aiming(np.where((ordered_user == FREE) & (offered != RESTS), offered, ordered_user), ordered_lamp)
