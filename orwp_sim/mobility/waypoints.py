"""Random waypoints, started in the steady state. A waypoint is a row of x, y, arrival time and departure time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError
from orwp_sim.mobility.floor import Floor

_LEGS_AT_ONCE = 128
_MOST_TRIES = 2000


@dataclass(frozen=True)
class Standing:
    """Someone who stays put."""

    x: float
    y: float
    heading_deg: float

    def waypoints(self, duration_s: float) -> Iterator[Array]:
        """The one place."""
        yield np.array([[self.x, self.y, 0, duration_s]])

    def locate(self, time: Array) -> Array:
        """[3, T]: x, y and heading."""
        return np.repeat([[self.x], [self.y], [self.heading_deg]], len(time), axis=1)


@dataclass(frozen=True)
class RandomWalk:
    """Straight legs at constant speed, each to a uniform point that can be reached without meeting an obstacle."""

    floor: Floor
    speed_m_s: tuple[float, float]
    pause_s: tuple[float, float]
    seed: np.random.SeedSequence

    def waypoints(self, duration_s: float) -> Iterator[Array]:
        """Stretches of waypoints, from the last one left before t = 0 to the first one left after `duration_s`."""
        rng = np.random.default_rng(self.seed)
        stretch = self._first_leg(rng)
        while stretch[-1, 3] <= duration_s:
            yield stretch
            stretch = self._next_legs(rng, stretch[-1])
        yield stretch[: np.searchsorted(stretch[:, 3], duration_s, "right") + 1]

    def _timings(self, rng: np.random.Generator, start: Array, end: Array) -> tuple[Array, Array]:
        walking = np.hypot(*(end - start).T) / rng.uniform(*self.speed_m_s, len(end))
        return walking, rng.uniform(*self.pause_s, len(end))

    def _first_leg(self, rng: np.random.Generator) -> Array:
        """A leg and its pause, drawn in proportion to their duration, with t = 0 at a uniform point of them.

        In the long run, legs are uniform over the pairs of points that see each other, with obstacles too.
        """
        longest = np.hypot(*(self.floor.high - self.floor.low)) / self.speed_m_s[0] + self.pause_s[1]
        for _ in range(_MOST_TRIES):
            start, end = self.floor.free_points(rng, 2 * _LEGS_AT_ONCE).reshape(2, -1, 2)
            walking, pause = self._timings(rng, start, end)
            drawn = np.flatnonzero(rng.uniform(0, longest, len(end)) < walking + pause)
            for i in drawn[self.floor.clear(start[drawn], end[drawn])]:
                left = -rng.uniform(0, walking[i] + pause[i])
                return np.array([[*start[i], left, left], [*end[i], left + walking[i], left + walking[i] + pause[i]]])
        raise InputError(
            "found no first leg to walk; leave wider gaps between obstacles, or narrow the range of speed_m_s"
        )

    def _next_legs(self, rng: np.random.Generator, last: Array) -> Array:
        if self.floor.furnished:
            points = [last[:2]]
            for _ in range(_LEGS_AT_ONCE // 8):
                points.append(self._reachable(rng, points[-1]))
            route = np.array(points)
        else:
            route = np.vstack([last[:2], self.floor.uniform(rng, _LEGS_AT_ONCE)])
        walking, pause = self._timings(rng, route[:-1], route[1:])
        times = last[3] + np.cumsum(np.column_stack([walking, pause])).reshape(-1, 2)
        return np.hstack([route[1:], times])

    def _reachable(self, rng: np.random.Generator, here: Array) -> Array:
        for _ in range(_MOST_TRIES):
            trial = self.floor.uniform(rng, 64)
            if (clear := self.floor.clear(here, trial)).any():
                return trial[clear.argmax()]
        raise InputError(
            f"obstacles leave no space to walk from {here.round(2).tolist()}; widen or close the gap there"
        )


def follow(route: Array, time: Array) -> Array:
    """[3, T]: x, y and heading on a list of waypoints. During a pause the heading stays that of the leg before."""
    leg = np.searchsorted(route[:-1, 3], time, "right") - 1
    (x, y, _, left), (next_x, next_y, arrives, _) = route[:-1].T, route[1:].T
    dx, dy = next_x - x, next_y - y
    done = np.minimum((time - left[leg]) / (arrives - left)[leg], 1)
    return np.array([x[leg] + done * dx[leg], y[leg] + done * dy[leg], (np.degrees(np.arctan2(dy, dx)) % 360)[leg]])
