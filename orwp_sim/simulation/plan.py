"""Everything a run needs, checked and loaded: the resolved scenario and each person's way through the room."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim import limits
from orwp_sim.errors import InputError
from orwp_sim.log import logger
from orwp_sim.mobility.floor import Floor
from orwp_sim.mobility.recorded.paths import RecordedPath, load_paths
from orwp_sim.mobility.waypoints import RandomWalk, Standing
from orwp_sim.scenario.fields import bounds
from orwp_sim.scenario.loading import FilePath, Source, varied
from orwp_sim.scenario.people import Blockers, UserGroup
from orwp_sim.scenario.schema import Scenario

Way = RandomWalk | Standing | RecordedPath

# The first number of a random stream's key. Changing one changes every seeded result.
_USER_PATH, _USER_WOBBLE, _BLOCKER_PATH = range(3)


@dataclass(frozen=True)
class User:
    """One person with a phone."""

    group: UserGroup
    way: Way
    wobble_seed: np.random.SeedSequence


@dataclass(frozen=True)
class Plan:
    """A run that is ready to start. It needs no file, so it can be sent to another machine."""

    scenario: Scenario
    users: tuple[User, ...]
    blockers: tuple[Way, ...]
    inputs: tuple[Path, ...]
    """The files that were read, which no output may replace."""
    recordings_digest: str
    """Changes when recorded paths do; empty without any."""

    @property
    def ways(self) -> tuple[Way, ...]:
        """Users first, then blockers."""
        return (*(user.way for user in self.users), *self.blockers)


def make_plan(
    source: Scenario | FilePath | Source, overrides: dict[str, Any] | None = None, cache: dict[Any, Any] | None = None
) -> Plan:
    """Validate a scenario in full, with its data files. Plans that share a `cache` read each file once."""
    source = source if isinstance(source, Source) else Source.of(source)
    scenario, cache = source.scenario(overrides), {} if cache is None else cache
    recorded, inputs = {}, [source.path] if source.path else []
    for key, group in _groups(scenario).items():
        if settings := group.trajectories:
            if (settings, scenario.room) not in cache:
                cache[settings, scenario.room] = load_paths(settings, scenario.room)
            recorded[key] = cache[settings, scenario.room]
            inputs.append(Path(settings.file))
    try:
        return _cast(scenario, recorded, tuple(inputs))
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None


def _groups(scenario: Scenario) -> dict[str, UserGroup | Blockers]:
    return {f"users.{index}": group for index, group in enumerate(scenario.users)} | {"blockers": scenario.blockers}


def _cast(scenario: Scenario, recorded: dict[str, list[RecordedPath]], inputs: tuple[Path, ...]) -> Plan:
    scenario = _with_recorded_people(scenario, recorded) if recorded else scenario
    floor, groups = Floor(scenario), _groups(scenario)

    def stream(*key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(scenario.seed, spawn_key=key)

    def way(key: str, member: int, seed: np.random.SeedSequence) -> Way:
        group = groups[key]
        if key in recorded:
            return recorded[key][member]
        if group.walks:
            return RandomWalk(floor, bounds(group.speed_m_s), bounds(getattr(group, "pause_s", 0)), seed)
        rng = np.random.default_rng(seed)
        heading, given = rng.uniform(0, 360), getattr(group, "heading_deg", None)
        x, y = getattr(group, "position_m", None) or floor.free_points(rng, 1)[0]
        return Standing(x, y, heading if given is None else given % 360)

    if any(not (g.trajectories or g.position_m) for g in scenario.users) or (
        scenario.blocker_count and "blockers" not in recorded
    ):
        floor.require_space()
    users = tuple(
        User(group, way(f"users.{g}", member, stream(_USER_PATH, g, member)), stream(_USER_WOBBLE, g, member))
        for g, group in enumerate(scenario.users)
        for member in range(group.count or 0)
    )
    blockers = tuple(way("blockers", member, stream(_BLOCKER_PATH, member)) for member in range(scenario.blocker_count))
    samples = (np.array([path.time, path.x, path.y]).tobytes() for paths in recorded.values() for path in paths)
    plan = Plan(scenario, users, blockers, inputs, hashlib.sha256(b"".join(samples)).hexdigest() if recorded else "")
    if (waypoints := expected_waypoints(plan)) > limits.WAYPOINTS:
        raise InputError(
            f"duration_s and speed_m_s make about {waypoints:.1e} waypoints; the limit is {limits.WAYPOINTS:.0e}"
        )
    return plan


def _with_recorded_people(scenario: Scenario, recorded: dict[str, list[RecordedPath]]) -> Scenario:
    """The files say how many people there are and, unless the scenario does, how long the run is."""
    found: dict[str, Any] = {}
    for key, paths in recorded.items():
        count = _groups(scenario)[key].count
        if count is None:
            if key != "blockers" and len(paths) > limits.USERS:
                raise InputError(
                    f"{key}.trajectories hold {len(paths)} people; set {key}.count to at most {limits.USERS}"
                )
            found[f"{key}.count"] = len(paths)
        elif count > len(paths):
            raise InputError(
                f"{key}.count is {count}, but its trajectories hold {len(paths)} people; lower or remove it"
            )
        elif count < len(paths):
            logger().warning(
                f"{key}.count keeps the first {count} of {len(paths)} recorded people; remove it to keep all"
            )
    end = max(float(path.time[-1]) for paths in recorded.values() for path in paths)
    if end < 0:
        raise InputError("trajectories.start_s is after the end of the recording; lower it")
    if "duration_s" not in scenario.model_fields_set and end > 0:
        found["duration_s"] = end
    elif scenario.duration_s > end + scenario.block_s:
        logger().warning(
            f"the recording ends at {end:g} s, and duration_s goes on to {scenario.duration_s:g} s without it; "
            "remove duration_s to end with it"
        )
    return varied(scenario, found)


def expected_waypoints(plan: Plan) -> int:
    """About how many waypoints the trace will hold. A mean leg is about 0.37 of the floor's diagonal."""
    count = 0.0
    for way in plan.ways:
        if isinstance(way, RandomWalk):
            leg_s = 0.37 * math.dist(way.floor.low, way.floor.high) / np.mean(way.speed_m_s) + np.mean(way.pause_s)
            count += plan.scenario.duration_s / leg_s
        count += len(way.time) if isinstance(way, RecordedPath) else 1
    return round(count)
