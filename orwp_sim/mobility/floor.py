"""Where people may stand and walk."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError
from orwp_sim.scenario.outline import contains_lines, contains_points, polygon
from orwp_sim.scenario.schema import Scenario

if TYPE_CHECKING:
    from orwp_sim.mobility.routes import Routes

HEADROOM_M = 2.0
"""People walk under an obstacle whose underside is at least this high, and above their own phone."""
_LEAST_FREE_SHARE = 0.01


class Floor:
    """The room's floor, less a margin along the walls and around the obstacles."""

    def __init__(self, scenario: Scenario, phone_height_m: float = 0) -> None:
        margin = scenario.room.wall_margin_m
        self.low, self.high = np.full(2, margin), np.array(scenario.room.size_m[:2]) - margin
        headroom = max(HEADROOM_M, phone_height_m + 0.1) - 1e-9
        standing = [o for o in scenario.obstacles if o.centre_m[2] - o.size_m[2] / 2 < headroom]
        self._room = scenario.room
        self._standing = tuple(standing)
        self.furnished = bool(standing or scenario.room.outline_m)
        # Complex numbers make the rotation into each obstacle's frame one product.
        self._centre = np.array([complex(*o.centre_m[:2]) for o in standing])
        self._unturn = np.exp(-1j * np.radians([o.rotation_deg for o in standing]))
        self._half = np.array([o.size_m[:2] for o in standing]).reshape(-1, 2).T / 2 + margin

    @property
    def routes(self) -> "Routes":
        """The ways round things. Most runs need none, and so never load Shapely."""
        from orwp_sim.mobility.routes import routes_of

        return routes_of(self._room, self._standing)

    def uniform(self, rng: np.random.Generator, count: int) -> Array:
        """[count, 2] points in the room's box, without regard to the outline or to obstacles."""
        return rng.uniform(self.low, self.high, (count, 2))

    def clear(self, start: Array, end: Array) -> Array:
        """[n]: whether each straight walk misses the outline and, by separating axes, every obstacle."""
        within = True
        if self._room.outline_m:
            import shapely

            floor, ends = polygon(self._room.outline_m, self._room.wall_margin_m), np.broadcast_arrays(start, end)
            still = start is end
            within = (
                contains_points(floor, *start.T)
                if still
                else contains_lines(floor, shapely.linestrings(np.stack(ends, axis=-2)))
            )
        start, end = ((p[..., :1] + 1j * p[..., 1:] - self._centre) * self._unturn for p in (start, end))
        middle, half, (across, along) = (start + end) / 2, (end - start) / 2, self._half
        apart = (abs(middle.real) > across + abs(half.real)) | (abs(middle.imag) > along + abs(half.imag))
        apart |= abs((middle.conj() * half).imag) > across * abs(half.imag) + along * abs(half.real)
        return np.asarray(apart.all(-1) & within)

    def free_points(self, rng: np.random.Generator, count: int) -> Array:
        """[count, 2] points, uniform where people may stand. Call `require_space` first."""
        points = np.empty((0, 2))
        while len(points) < count:
            trial = self.uniform(rng, min(max(count, 32), 1024))
            points = np.concatenate([points, trial[self.clear(trial, trial)] if self.furnished else trial])
        return points[:count]

    @cached_property
    def _free_share(self) -> float:
        trial = self.uniform(np.random.default_rng(0), 2000)
        return float(self.clear(trial, trial).mean())

    def require_space(self) -> None:
        """Refuse a floor on which drawing places at random would all but never succeed."""
        if self.furnished and self._free_share < _LEAST_FREE_SHARE:
            raise InputError(
                f"{'the outline and ' * bool(self._room.outline_m)}obstacles leave no space to walk: "
                f"under {_LEAST_FREE_SHARE:.0%} of the floor is free; "
                "remove or shrink some, or lower room.wall_margin_m, which also applies around them"
            )
