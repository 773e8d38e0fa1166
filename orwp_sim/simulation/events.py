"""The rows that a trace's tables of waypoints and events get from people's ways and a scenario's switching."""

import math
from collections.abc import Iterator

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.mobility.course import ARRIVAL, DEPARTURE, Waypoint
from orwp_sim.mobility.stops import Itinerary
from orwp_sim.poses import Activity
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import Plan
from orwp_sim.trace.journal import in_order
from orwp_sim.trace.layout import EventKind

Row = tuple[float, float, float, float, float, float]
"""Time, kind, person, access point, x and y."""

_TAKING_UP: dict[float, EventKind] = {
    Activity.STANDING: EventKind.STAND,
    Activity.SITTING: EventKind.SIT,
    Activity.AWAY: EventKind.LEAVE,
}


def person_event(time_s: float, kind: EventKind, person: int, at: Waypoint) -> Row:
    """Something that someone does."""
    return time_s, kind, person, -1, at.x, at.y


def switch_event(scenario: Scenario, time_s: float, ap: int, on: bool) -> Row:
    """An access point is switched. WiFi's are numbered after the lamps here, and from 0 in the row."""
    if (radio := ap - len(scenario.ap_positions)) >= 0:
        x, y, _ = scenario.wifi_positions[radio]
        return time_s, EventKind.WIFI_ON if on else EventKind.WIFI_OFF, -1, radio, x, y
    x, y, _ = scenario.ap_positions[ap]
    return time_s, EventKind.SWITCH_ON if on else EventKind.SWITCH_OFF, -1, ap, x, y


def events_between(person: int, origin: Waypoint | None, target: Waypoint) -> Iterator[Row]:
    """What happens from leaving one waypoint to settling at the next. Random waypoints and corners are no events."""
    walks = origin is not None and target.arrival > origin.departure
    if origin and origin.activity == Activity.AWAY and (walks or target.activity != Activity.AWAY):
        yield person_event(origin.departure, EventKind.ENTER, person, origin if walks else target)
    if origin and origin.is_stop and walks:
        yield person_event(origin.departure, EventKind.WALK, person, origin)
    if target.is_stop and walks:
        yield person_event(target.arrival, EventKind.ARRIVE, person, target)
    if target.is_stop and target.departure > target.arrival:
        yield person_event(target.arrival, _TAKING_UP[target.activity], person, target)


def waypoint_table(person: int, waypoints: Array, duration_s: float) -> Array:
    """Rows of person, x, y, arrival and departure. Someone who stays departs when the run ends."""
    rows = np.column_stack([np.full(len(waypoints), person), waypoints[:, : DEPARTURE + 1]])
    if waypoints[-1, DEPARTURE] == math.inf:
        rows[-1, -1] = max(waypoints[-1, ARRIVAL], duration_s)
    return rows


def planned_waypoints(plan: Plan) -> Iterator[Array]:
    """Stretches of that table, for a run that nobody steers."""
    duration_s = plan.scenario.duration_s
    for person, mobility in enumerate(plan.mobilities):
        for stretch in mobility.waypoints(duration_s):
            yield waypoint_table(person, stretch, duration_s)


def switchings(scenario: Scenario) -> list[tuple[float, int, bool]]:
    """The time, the access point and its new state, for all of a scenario's events in order."""
    lamps = len(scenario.ap_positions)
    return [
        (event.at_s, ap, on)
        for event in sorted(scenario.events, key=lambda event: event.at_s)
        for on, aps, radios in ((False, event.switch_off, event.wifi_off), (True, event.switch_on, event.wifi_on))
        for ap in (*aps, *(lamps + radio for radio in radios))
    ]


def event_table(scenario: Scenario, people: list[Row]) -> Array:
    """A scenario's switching and some people's events, up to the end of the run."""
    rows = np.array([*(switch_event(scenario, *each) for each in switchings(scenario)), *people]).reshape(-1, 6)
    return in_order(rows[rows[:, 0] < scenario.duration_s])


def planned_events(plan: Plan) -> Array:
    """The table of events, for a run that nobody steers."""
    rows: list[Row] = []
    for person, mobility in enumerate(plan.mobilities):
        origin = None
        for stretch in mobility.waypoints(plan.scenario.duration_s) if isinstance(mobility, Itinerary) else ():
            for target in map(Waypoint._make, stretch.tolist()):
                rows += events_between(person, origin, target)
                origin = target
    return event_table(plan.scenario, rows)
