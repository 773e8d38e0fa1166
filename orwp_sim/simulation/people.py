"""A person: a process that follows their course, and the commands that interrupt it."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain

import numpy as np
import simpy
from numpy.typing import ArrayLike

from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import InputError, Uncopyable
from orwp_sim.base.poses import Activity
from orwp_sim.mobility.course import ARRIVAL, Course, Waypoint
from orwp_sim.mobility.recorded.devices import RecordedDevice
from orwp_sim.mobility.recorded.paths import RecordedPath
from orwp_sim.mobility.stops import trip
from orwp_sim.scenario.fields import Conflict, checked, real
from orwp_sim.scenario.people import PLACE, SLOWEST_M_S
from orwp_sim.simulation.clock import At, Process
from orwp_sim.simulation.events import events_between, person_event, waypoint_row
from orwp_sim.simulation.plan import Role, child_seed
from orwp_sim.simulation.stage import Stage
from orwp_sim.trace.layout import EventKind

_FEWEST_FORESEEN = 64
"""Blocks. Locating so many takes hardly longer than locating one."""
_ANY_HEADING = real(-1e9, 1e9)


class Person(Uncopyable):
    """A user or a blocker of a Simulation. They do what the scenario says until a command takes over.

    A command acts at once, shows from the next block on, and ends whatever the last one began. After it the person
    stays as they are until the next command, or `carry_on`. One that cannot be obeyed raises InputError and changes
    nothing. A user's place is that of their phone, and a blocker's is the centre of their body.
    """

    def __init__(self, stage: Stage, role: Role, number: int, name: str) -> None:
        self._stage = stage
        self._env = stage.env
        self._role = role
        self._number = number
        self._name = name
        self._recording = role.mobility.locate if isinstance(role.mobility, RecordedPath) else None
        untold = [np.array([Waypoint(0, 0, 0, math.inf)])]  # the process need not wake for each recorded sample
        self._until_s = max(stage.scenario.duration_s, stage.scenario.block_count * stage.scenario.block_s)
        """An agent's last observation is of the block after the run's end."""
        self._course = Course(untold if self._recording else role.mobility.waypoints(self._until_s), self._recording)
        self._commands = 0
        self._told_s = 0.0
        self._foreseen_from = 0
        self._foreseen = np.empty((4, 0))
        """Where the course leads, from that block on. It outlasts commands to anyone else."""
        self._left_off: Waypoint | None = None
        """While commands are in charge: the waypoint of the scenario's that the first one took them from."""
        self._arrival: tuple[float, simpy.Event] | None = None
        self._process = self._env.start(self._live())

    def _live(self) -> Process:
        env = self._env
        while True:
            with suppress(simpy.Interrupt):  # a command has set another course
                while (waypoint := self._pick_waypoint()).departure > (now := env.now):
                    if waypoint.arrival > now:
                        yield At(env, waypoint.arrival, foreseen=True)
                    elif waypoint.departure < math.inf:
                        yield At(env, waypoint.departure, foreseen=True)
                    else:
                        self._end_walk()
                        break
                yield env.event()

    def _pick_waypoint(self) -> Waypoint:
        """Go on from every waypoint whose time is up. Once someone has been steered, the journal follows them."""
        course = self._course
        now = self._env.now
        while (origin := course.waypoint).departure <= now and course.go_on():
            if self._commands:
                journal = self._stage.journal
                duration_s = self._stage.scenario.duration_s
                journal.waypoint(waypoint_row(self._number, course.waypoint, duration_s))
                for row in () if course.recording else events_between(self._number, origin, course.waypoint):
                    journal.event(row)
        return course.waypoint

    def _end_walk(self) -> None:
        if self._arrival:
            time_s, event = self._arrival
            self._arrival = None
            event.succeed(bool(time_s <= self._env.now))

    def _foresee(self, first: int, count: int) -> Array:
        """[4, T]: x, y, heading and activity in some blocks from now on."""
        start = first - self._foreseen_from
        if not 0 <= start <= self._foreseen.shape[1] - count:
            time = np.arange(first, first + max(count, _FEWEST_FORESEEN)) * self._stage.scenario.block_s
            # A command that only rounding puts after a block's time shows in that block.
            self._foreseen = self._course.locate(np.maximum(time, self._told_s))
            self._foreseen_from = first
            start = 0
        return self._foreseen[:, start : start + count]

    @property
    def _recorded_device(self) -> RecordedDevice | None:
        """While they follow a recording that moves their device."""
        mobility = self._role.mobility
        return mobility.device if self._course.recording and isinstance(mobility, RecordedPath) else None

    def _here(self) -> Waypoint:
        now = self._env.now
        x, y, heading, activity = self._course.at(now)
        return Waypoint(x, y, now, now, heading, activity)

    @property
    def position_m(self) -> tuple[float, float]:
        """x and y now; NaN while away."""
        here = self._here()
        return (math.nan, math.nan) if here.activity == Activity.AWAY else (here.x, here.y)

    @property
    def heading_deg(self) -> float:
        """The way they face now, anticlockwise from +x; NaN while away."""
        here = self._here()
        return math.nan if here.activity == Activity.AWAY else here.heading

    @property
    def activity(self) -> str:
        """What they are doing now: "walking", "standing", "sitting" or "away"."""
        return Activity(int(self._here().activity)).name.lower()

    def walk_to(self, position_m: ArrayLike, speed_m_s: float | None = None) -> simpy.Event:
        """Take the shortest route to [x, y], and stand there. The speed is by default the scenario's.

        Returns an event to wait for. Its value is True on arrival, and False if another command cuts the walk short.
        """
        with self._command("walk_to") as here:
            place = self._place(position_m, Activity.STANDING)
            gait = self._role.gait
            speed = self._rng().uniform(*gait.speed_m_s) if speed_m_s is None else speed_m_s
            speed = checked("speed_m_s", speed, real(SLOWEST_M_S, 100))
            rows = trip(here, gait.route(here[:2], place), speed, None, Activity.STANDING)
        self._take(here, [rows])
        self._arrival = float(rows[-1, ARRIVAL]), self._env.event()
        return self._arrival[1]

    def sit(self, heading_deg: float | None = None) -> None:
        """Sit down on the spot, facing the same way unless another is given."""
        self._settle("sit", Activity.SITTING, heading_deg)

    def stand(self, heading_deg: float | None = None) -> None:
        """Stand still on the spot, facing the same way unless another is given."""
        self._settle("stand", Activity.STANDING, heading_deg)

    def leave(self) -> None:
        """Vanish from the room, where they are. Walk to the door first."""
        self._settle("leave", Activity.AWAY, None)

    def enter(self, position_m: ArrayLike | None = None, heading_deg: float | None = None) -> None:
        """Appear in the room and stand, by default where they left."""
        with self._command("enter", away=True) as here:
            if here.activity != Activity.AWAY:
                raise InputError("is already in the room; use walk_to, or leave first")
            place = here[:2] if position_m is None else self._place(position_m, Activity.STANDING)
            rows = trip(here, np.array([place]), 1, self._heading(heading_deg), Activity.STANDING)
        self._take(here, [rows])

    def carry_on(self) -> None:
        """Hand them back to the scenario.

        A random walker picks a new waypoint. Someone with a place or an itinerary walks back to the stop that they were
        at or heading for, and stays what was left of their time there.
        Someone recorded rejoins the recording at once.
        """
        with self._command("carry_on", away=True) as here:
            if self._left_off is None:
                return
            stretches = self._role.mobility.carry_on(here, self._left_off, self._rng(), self._until_s)
            first = next(stretches)
        self._stage.journal.event(person_event(here.arrival, EventKind.CARRY_ON, self._number, here))
        self._take(here, chain([first], stretches), self._recording)
        self._left_off = None

    def _settle(self, command: str, activity: Activity, heading_deg: float | None) -> None:
        with self._command(command, away=activity == Activity.AWAY) as here:
            if activity not in (Activity.AWAY, here.activity):
                self._place(here[:2], activity)
            rows = trip(here, np.array([here[:2]]), 1, self._heading(heading_deg), activity)
        self._take(here, [rows])

    @contextmanager
    def _command(self, command: str, away: bool = False) -> Iterator[Waypoint]:
        """Gives where the person is, and names them and the time in any refusal."""
        what = f"{self._name}.{command} at {self._env.now:g} s"
        self._stage.require_running(what)
        try:
            if (here := self._here()).activity == Activity.AWAY and not away:
                raise InputError("is away; call enter first")
            yield here
        except InputError as error:
            raise InputError(f"{what}: {error}") from None

    def _place(self, position_m: ArrayLike, activity: Activity) -> tuple[float, float]:
        place: tuple[float, float] = checked("position_m", position_m, PLACE)
        try:
            self._stage.scenario.check_place("", self._role.group, place, activity.name.lower())
        except Conflict as error:
            raise InputError(f"{np.round(place, 3).tolist()} {error}") from None
        return place

    @staticmethod
    def _heading(heading_deg: float | None) -> float | None:
        return None if heading_deg is None else checked("heading_deg", heading_deg, _ANY_HEADING)

    def _rng(self) -> np.random.Generator:
        """A stream for each command, so that no draw depends on how far the lookahead had gone."""
        return np.random.default_rng(child_seed(self._role.seed, self._commands))

    def _take(self, here: Waypoint, stretches: Iterable[Array], locate: Callable[[Array], Array] | None = None) -> None:
        """Leave the present course for another that starts here."""
        waypoint = self._pick_waypoint()
        self._left_off = self._left_off or waypoint._replace(arrival=max(waypoint.arrival, here.arrival))
        self._end_walk()
        self._commands += 1
        self._told_s = here.arrival
        self._stage.journal.command()
        self._stage.journal.cut(self._number, here.x, here.y, here.arrival)
        self._course = Course(chain([np.array([here])], stretches), locate)
        self._foreseen = np.empty((4, 0))
        self._pick_waypoint()
        self._process.interrupt()

    def __repr__(self) -> str:
        x, y = self.position_m
        place = "" if math.isnan(x) else f" at ({x:.2f}, {y:.2f})"
        return f"<Person {self._name}, {self.activity}{place}>"
