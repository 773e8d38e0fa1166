"""People who keep to chosen places: one, or the stops of an itinerary."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import InputError
from orwp_sim.base.poses import Activity
from orwp_sim.mobility.course import ACTIVITY, ARRIVAL, DEPARTURE, STOP, Waypoint, along
from orwp_sim.mobility.floor import Floor
from orwp_sim.scenario.fields import Conflict, bounds
from orwp_sim.scenario.links import on_block
from orwp_sim.scenario.people import Stop

Place = tuple[float, float]


@dataclass(frozen=True)
class Gait:
    """How someone gets to a chosen place."""

    floor: Floor
    speed_m_s: tuple[float, float]

    def route(self, start: Place, end: Place) -> Array:
        """[n, 2]. Raises InputError if there is none."""
        if start == end:
            return np.array([end], float)
        if (path := self.floor.routes.between(start, end)) is None:
            ends = (np.round(place, 3).tolist() for place in (end, start))
            raise InputError(
                "no route leads to {} from {}; leave a gap of more than twice room.wall_margin_m, or lower that".format(
                    *ends
                )
            )
        return path


def trip(origin: Waypoint, path: Array, speed_m_s: float, heading_deg: float | None, activity: Activity) -> Array:
    """The waypoints from `origin` along a path, to a stop that is never left and by default faces onwards."""
    rows = np.empty((1, len(origin)))
    arrival = origin.departure
    facing = origin.heading
    if len(path) > 1:
        rows = along(path, origin.departure, speed_m_s)
        dx, dy = path[-1] - path[-2]
        arrival = rows[-1, ARRIVAL]
        facing = math.degrees(math.atan2(dy, dx))
    heading = (facing if heading_deg is None else heading_deg) % 360
    rows[-1] = Waypoint(path[-1, 0], path[-1, 1], arrival, math.inf, heading, float(activity))
    return rows


@dataclass(frozen=True)
class Standing:
    """Someone who stays put, on their feet or seated."""

    gait: Gait
    place: Place
    heading_deg: float
    activity: Activity

    def waypoints(self, duration_s: float) -> Iterator[Array]:
        """The one place."""
        yield np.array([Waypoint(*self.place, 0, math.inf, self.heading_deg, self.activity)])

    def carry_on(self, here: Waypoint, _: Waypoint, rng: np.random.Generator, duration_s: float) -> Iterator[Array]:
        """The way back to it."""
        path = self.gait.route(here[:2], self.place)
        yield trip(here, path, rng.uniform(*self.gait.speed_m_s), self.heading_deg, self.activity)


@dataclass(frozen=True)
class Tour:
    """A group's stops, and the routes between them."""

    gait: Gait
    stops: tuple[Stop, ...]
    repeat: bool
    paths: tuple[Array, ...]
    """To each stop from the one before it."""
    block_s: float

    @classmethod
    def planned(cls, gait: Gait, stops: tuple[Stop, ...], repeat: bool, block_s: float) -> Self:
        """Raises Conflict, naming a stop that cannot be reached."""
        paths = []
        for index in (*range(1, len(stops)), 0):
            start, end = stops[index - 1 if index or repeat else 0].at_m, stops[index].at_m
            try:
                paths.append(gait.route(start, end))
            except InputError as error:
                raise Conflict(f"itinerary.{index}.at_m", f"cannot be reached: {error}") from None
        return cls(gait, stops, repeat, (paths[-1], *paths[:-1]), block_s)

    def rounds(self, duration_s: float) -> float:
        """About how many times it is gone through."""
        if not self.repeat:
            return 1
        length = sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in self.paths)
        stays = sum(np.mean(stop.stay_s) for stop in self.stops)
        return float(duration_s / max(stays + (length and length / np.mean(self.gait.speed_m_s)), 1e-100))


@dataclass(frozen=True)
class Itinerary:
    """One person on a tour. They draw their own speed for each walk, and their own stay at each stop."""

    tour: Tour
    seed: np.random.SeedSequence

    def waypoints(self, duration_s: float) -> Iterator[Array]:
        """A stretch for each stop, from the first to the first one left after `duration_s`."""
        rng = np.random.default_rng(self.seed)
        first = self.tour.stops[0]
        origin = Waypoint(*first.at_m, 0, 0, rng.uniform(0, 360))
        return self._visits(rng, self._visit(rng, origin, 0, np.array([first.at_m])), duration_s)

    def carry_on(
        self, here: Waypoint, left_off: Waypoint, rng: np.random.Generator, duration_s: float
    ) -> Iterator[Array]:
        """Back to the stop that they were at or heading for, to stay what was left of their time there."""
        index = int(left_off.stop)
        path = self.tour.gait.route(here[:2], self.tour.stops[index].at_m)
        stay_s = left_off.departure - left_off.arrival if left_off.is_stop else None
        return self._visits(rng, self._visit(rng, here, index, path, stay_s), duration_s)

    def _visit(
        self, rng: np.random.Generator, origin: Waypoint, index: int, path: Array, stay_s: float | None = None
    ) -> Array:
        tour = self.tour
        stop = self.tour.stops[index]
        rows = trip(origin, path, rng.uniform(*tour.gait.speed_m_s), stop.heading_deg, Activity[stop.activity.upper()])
        rows[:, STOP] = index
        arrival = max(on_block(rows[-1, ARRIVAL], tour.block_s), origin.departure)
        rows[-1, ARRIVAL] = arrival
        if tour.repeat or index + 1 < len(tour.stops):
            stay_s = rng.uniform(*bounds(stop.stay_s)) if stay_s is None else stay_s
            rows[-1, DEPARTURE] = max(on_block(arrival + stay_s, tour.block_s), arrival)
            if not stay_s:
                rows[-1, ACTIVITY] = Activity.STANDING
        return rows

    def _visits(self, rng: np.random.Generator, rows: Array, duration_s: float) -> Iterator[Array]:
        yield rows
        while (last := Waypoint(*rows[-1].tolist())).departure <= duration_s:
            index = (int(last.stop) + 1) % len(self.tour.stops)
            rows = self._visit(rng, last, index, self.tour.paths[index])
            yield rows
