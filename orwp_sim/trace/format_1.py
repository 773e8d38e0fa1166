"""The datasets that format 1 lacks, worked out from those it has. Nobody changed activity then, and no lamp was off."""

from collections.abc import Callable

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.poses import Activity
from orwp_sim.scenario.schema import Scenario
from orwp_sim.trace.layout import WAYPOINT_COLUMNS

Read = Callable[[str, slice], Array]


def lamps_on(scenario: Scenario, read: Read, rows: slice) -> Array:
    """Some rows of `access_points/on`."""
    return np.ones((len(read("time", rows)), len(scenario.ap_positions)), bool)


class Activities:
    """People sit if their group does, stand during a waypoint's pause, and otherwise walk."""

    def __init__(self, scenario: Scenario, read: Read) -> None:
        self._read, self._users = read, scenario.user_count
        self._sitters = np.array(
            [group.activity == "sitting" for group in scenario.users for _ in range(group.count or 0)]
        )
        person, _, arrival, departure = (read(name, slice(None)) for name in WAYPOINT_COLUMNS)
        self._pauses = np.column_stack([person, arrival, departure])[departure > arrival]

    def of(self, group: str, rows: slice) -> Array:
        """Some rows of the activity of "users" or "blockers"."""
        time, heading = self._read("time", rows), self._read(f"{group}/heading", rows)
        activity = np.full(heading.shape, Activity.WALKING, np.int8)
        person = self._pauses[:, 0].astype(int) - (group == "blockers") * self._users
        start, end = np.searchsorted(time, self._pauses[:, 1:].T)
        for i in np.flatnonzero((start < end) & (person >= 0) & (person < heading.shape[1])):
            activity[start[i] : end[i], person[i]] = Activity.STANDING
        if group == "users":
            activity[:, self._sitters] = Activity.SITTING
        activity[np.isnan(heading)] = Activity.AWAY
        return activity
