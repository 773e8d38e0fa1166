"""A trace's recorded motion, sent through other settings."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError
from orwp_sim.inputs.packets import Recorded
from orwp_sim.link.custom import SelectionRule, rule_name
from orwp_sim.log import Progress, logger
from orwp_sim.network import flows
from orwp_sim.network.network import Network
from orwp_sim.results import Trace
from orwp_sim.scenario.fields import tidy_key
from orwp_sim.scenario.loading import FilePath, Source
from orwp_sim.scenario.overrides import changed_keys
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.simulation.controller import Controller
from orwp_sim.simulation.engine import Engine
from orwp_sim.simulation.events import event_table
from orwp_sim.simulation.lamps import Switchboard
from orwp_sim.simulation.recorder import Contents, Output, Recorder
from orwp_sim.simulation.sources import make_sources, packet_files, recorded_digest
from orwp_sim.simulation.stage import Scene, Stage
from orwp_sim.trace.layout import Identity, steering_digest
from orwp_sim.trace.reader import (
    TraceFile,
    as_trace,
    chunks,
    event_rows,
    identity_of,
    read,
    read_poses,
    waypoint_count,
    waypoint_rows,
)

_MOVES_NOBODY = (
    *(
        f"{table}.*"
        for table in ("access_points", "device", "body", "channel", "downlink", "uplink", "trace", "events")
    ),
    *("name", "events", "room.reflectivity.*", "obstacles.*.reflectivity", "users.*.traffic", "users.*.traffic.*"),
)


def rerun(
    trace: Trace | FilePath,
    path: FilePath,
    overrides: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    downlink_rule: SelectionRule | None = None,
    uplink_rule: SelectionRule | None = None,
    progress: Progress | None = None,
) -> Trace:
    """A trace's recorded motion under other device, channel, link or traffic settings. The options are those of `run`.

    People do what they did, and access points are switched as they were, unless `events` is overridden.
    Raises InputError naming any override that would change the motion.
    """
    old, rules = as_trace(trace), {"downlink": downlink_rule, "uplink": uplink_rule}
    scenario, made, keys = _same_motion(old, overrides or {}), identity_of(old), list(map(tidy_key, overrides or {}))
    for link in LINKS:
        if made.rules[link] and not (rules[link] or {f"{link}.selection", f"{link}.scheme"} & {*keys}):
            raise InputError(
                f"{old.path}: was made with the Python rule {made.rules[link]}, which a trace does not hold; "
                f"pass {link}_rule to orwp_sim.rerun, or set {link}.selection"
            )
    stage, events, aps = Stage(scenario), event_rows(old), len(scenario.ap_positions)
    board = Switchboard(stage) if any(key.partition(".")[0] == "events" for key in keys) else None
    events = (
        event_table(scenario, events[events[:, 2] >= 0].tolist()) if board else _same_switching(old, scenario, events)
    )

    def foresee(first: int, count: int) -> Scene:
        rows = slice(first, first + count)
        time, on = read(old, "time", rows), read(old, "access_points/on", rows)[:, :aps]
        on = board.foresee(time) if board else np.pad(on, ((0, 0), (0, aps - on.shape[1])), constant_values=True)
        return Scene(time, read_poses(old, rows), on)

    names = {link: rule_name(rules[link]) for link in LINKS}
    steering = steering_digest(partial(read, old), switching=not board) if made.steering_digest else ""
    sources, packets_digest = _sources(old, scenario)
    identity = Identity(
        scenario, made.recordings_digest, names, steering_digest=steering, packets_digest=packets_digest
    )
    inputs = old.path, *packet_files(scenario)
    contents = Contents(identity, inputs, waypoint_rows(old), waypoint_count(old), events, old.blocks, sources)
    recorder = Recorder(Output(path, force, resume, progress), contents, stage.journal)
    new = Engine(Controller(stage, foresee, old.blocks, Network(scenario, rules, sources), recorder, threads)).run()
    assert new
    return new


def _same_motion(trace: TraceFile, overrides: Mapping[str, Any]) -> Scenario:
    def moving(keys: Iterable[str]) -> list[str]:
        return [key for key in keys if not any(fnmatchcase(key, pattern) for pattern in _MOVES_NOBODY)]

    scenario = Source(trace.scenario.model_dump(exclude_none=True), str(trace.path)).scenario(overrides)
    if refused := moving(changed_keys(trace.scenario, scenario)):
        named = moving(map(tidy_key, overrides)) or refused
        raise InputError(
            f"{trace.path}: {', '.join(named)} would change the motion, which rerun keeps; use `orwp-sim run` for that"
        )
    return scenario


def _sources(trace: TraceFile, scenario: Scenario) -> tuple[tuple[flows.Source, ...], str]:
    """And their digest. Recorded packets that the trace holds are taken from it, so their file is not needed."""
    before = {flow[:3] for flow in trace.scenario.flows}
    recorded = [flow[:3] for flow in scenario.flows if flow.settings.file]
    parts: dict[tuple[int, int], list[tuple[Array, Array]]] = {
        flow[:2]: [(np.empty(0), np.empty(0, np.int32))] for flow in recorded if flow in before
    }
    names = [f"packets/{name}" for name in ("user", "flow", "arrival", "size_bytes")]
    for chunk in chunks(trace, names) if parts else ():
        users, numbers, arrival, size = chunk.values()
        for (user, number), found in parts.items():
            own = (users == user) & (numbers == number)
            found.append((arrival[own], size[own]))
    known = {key: Recorded(*map(np.concatenate, zip(*found, strict=True))) for key, found in parts.items()}
    try:
        sources = make_sources(scenario, {}, known)
    except InputError as error:
        raise InputError(f"{trace.path}: {error}") from None
    unchanged = recorded and len(known) == len(recorded)
    return sources, identity_of(trace).packets_digest if unchanged else recorded_digest(sources)


def _same_switching(trace: TraceFile, scenario: Scenario, events: Array) -> Array:
    """The recorded events, for access points that may have moved."""
    switched, positions = events[:, 3] >= 0, np.array(scenario.ap_positions)
    if (last := int(events[:, 3].max(initial=0))) >= len(positions):
        raise InputError(
            f"{trace.path}: access point {last} was switched, and the new scenario has only {len(positions)}; "
            "keep that many, or set events (to [] for none) in place of the recorded switching"
        )
    if switched.any() and scenario.ap_positions != trace.scenario.ap_positions:
        logger().info(
            "access points have moved, and are switched by their numbers as before; set events to change that"
        )
    events[switched, 4:] = positions[events[switched, 3].astype(int), :2]
    return events
