"""Running a scenario, or a trace's recorded motion, into a trace."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, OrwpError
from orwp_sim.interrupts import Interrupt, watching_for_interrupt
from orwp_sim.link.custom import SelectionRule, rule_name
from orwp_sim.log import Progress, logger
from orwp_sim.poses import Poses
from orwp_sim.scenario.fields import checked, tidy_key, whole
from orwp_sim.scenario.loading import FilePath, Source
from orwp_sim.scenario.overrides import changed_keys
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.simulation.pipeline import Advance, Pipeline, usable_cores
from orwp_sim.simulation.plan import Plan, expected_waypoints, make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.simulation.remarks import remarks
from orwp_sim.trace.destination import Destination, claim
from orwp_sim.trace.layout import Identity, trace_bytes
from orwp_sim.trace.reader import (
    Trace,
    as_trace,
    identity_of,
    open_trace,
    read,
    read_poses,
    waypoint_count,
    waypoint_rows,
)
from orwp_sim.trace.writer import TraceWriter

_MOVES_NOBODY = (
    *(f"{table}.*" for table in ("access_points", "device", "body", "channel", "downlink", "uplink", "trace")),
    *("name", "room.reflectivity.*", "obstacles.*.reflectivity"),
)


@dataclass(frozen=True)
class _Job:
    """What to simulate, and where the motion comes from."""

    scenario: Scenario
    rules: Mapping[str, SelectionRule | None]
    recordings_digest: str
    inputs: tuple[Path, ...]
    motion_from: Callable[[int], Advance]
    waypoints: Iterable[Array]
    waypoint_count: int
    blocks: int


def run(
    scenario: Scenario | FilePath,
    path: FilePath | None = None,
    *,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    downlink_rule: SelectionRule | None = None,
    uplink_rule: SelectionRule | None = None,
    progress: Progress | None = None,
) -> Trace:
    """Simulate a scenario, or a scenario file, and return its trace.

    Without `path` the trace goes to the first free outputs/<name>.h5. An existing `path` is replaced only with `force`,
    and only once the new run has finished; `resume` finishes an interrupted one. A rule replaces that link's selection:
    it takes a LinkState and returns source indices. `progress` is told the blocks done and their total.

    Raises InputError for bad input, and OrwpError if the trace cannot be written.
    """
    rules = {"downlink": downlink_rule, "uplink": uplink_rule}
    return run_plan(
        make_plan(scenario), path, force=force, resume=resume, threads=threads, rules=rules, progress=progress
    )


def run_plan(
    plan: Plan, path: FilePath | None, *, rules: Mapping[str, SelectionRule | None] | None = None, **options: Any
) -> Trace:
    """`run` for a plan that is already made."""

    def motion_from(block: int) -> Advance:
        motion = Motion(plan)
        motion.skip(block)
        return motion.advance

    scenario = plan.scenario
    waypoints = (
        np.column_stack([np.full(len(stretch), person), stretch])
        for person, way in enumerate(plan.ways)
        for stretch in way.waypoints(scenario.duration_s)
    )
    count = expected_waypoints(plan)
    job = _Job(
        scenario, rules or {}, plan.recordings_digest, plan.inputs, motion_from, waypoints, count, scenario.block_count
    )
    return _execute(job, path, **options)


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
    """A trace's recorded motion under other device, channel or link settings. The options are those of `run`.

    Raises InputError naming any override that would change the motion.
    """
    old, rules = as_trace(trace), {"downlink": downlink_rule, "uplink": uplink_rule}
    scenario, made = _same_motion(old, overrides or {}), identity_of(old)
    for link in LINKS:
        replaced = rules[link] or f"{link}.selection" in map(tidy_key, overrides or {})
        if made.rules[link] and not replaced:
            raise InputError(
                f"{old.path}: was made with the Python rule {made.rules[link]}, which a trace does not hold; "
                f"pass {link}_rule to orwp_sim.rerun, or set {link}.selection"
            )

    def motion_from(block: int) -> Advance:
        def advance(count: int) -> tuple[Array, Poses]:
            nonlocal block
            rows, block = slice(block, block + count), block + count
            return read(old, "time", rows), read_poses(old, rows)

        return advance

    count = waypoint_count(old)
    job = _Job(scenario, rules, made.recordings_digest, (old.path,), motion_from, waypoint_rows(old), count, old.blocks)
    return _execute(job, path, force=force, resume=resume, threads=threads, progress=progress)


def _same_motion(trace: Trace, overrides: Mapping[str, Any]) -> Scenario:
    def moving(keys: Iterable[str]) -> list[str]:
        return [key for key in keys if not any(fnmatchcase(key, pattern) for pattern in _MOVES_NOBODY)]

    scenario = Source(trace.scenario.model_dump(exclude_none=True), str(trace.path)).scenario(overrides)
    if refused := moving(changed_keys(trace.scenario, scenario)):
        named = moving(map(tidy_key, overrides)) or refused
        raise InputError(
            f"{trace.path}: {', '.join(named)} would change the motion, which rerun keeps; use `orwp-sim run` for that"
        )
    return scenario


def _execute(
    job: _Job,
    path: FilePath | None,
    *,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    batch_blocks: int | None = None,
) -> Trace:
    threads = min(usable_cores(), 8) if threads is None else checked("threads", threads, whole(1, 256))
    identity = Identity(job.scenario, job.recordings_digest, {link: rule_name(job.rules.get(link)) for link in LINKS})
    size = trace_bytes(job.scenario, job.waypoint_count)
    with claim(path, identity, size, force=force, resume=resume, inputs=job.inputs) as destination:
        if job.blocks < job.scenario.block_count and destination.working != destination.final:
            raise InputError(f"{destination.final}: an incomplete trace's rerun replaces no file; choose a new path")
        if not destination.finished:
            try:
                with watching_for_interrupt() as interrupt:
                    _write(job, identity, destination, threads, progress, batch_blocks, interrupt)
            except KeyboardInterrupt:
                raise KeyboardInterrupt(destination.what_is_left()) from None
            except OSError as error:
                if error.errno is None:
                    raise
                raise OrwpError(
                    f"{destination.final}: cannot be written: {error.strerror}; {destination.what_is_left()}"
                ) from error
        return open_trace(destination.final)


def _write(
    job: _Job,
    identity: Identity,
    destination: Destination,
    threads: int,
    progress: Progress | None,
    batch_blocks: int | None,
    interrupt: Interrupt,
) -> None:
    started, scenario = time.perf_counter(), job.scenario
    for remark in remarks(scenario):
        logger().info(remark)
    pipeline = Pipeline(scenario, job.rules)
    with closing(TraceWriter(destination, identity, job.waypoints, pipeline.state)) as writer:
        first = writer.blocks
        logger().info(
            "run resumed" if first else "run started",
            scenario=scenario.name,
            blocks=max(job.blocks - first, 0),
            users=scenario.user_count,
            trace=str(destination.final),
        )
        with closing(
            pipeline.batches(job.motion_from(first), max(job.blocks - first, 0), threads, batch_blocks)
        ) as batches:
            for datasets in batches:
                interrupt.deferred = True  # not before the first batch, which may spend half a minute compiling
                writer.append(datasets)
                if interrupt.requested:
                    writer.checkpoint()
                    raise KeyboardInterrupt
                if progress:
                    progress(writer.blocks, job.blocks)
        writer.finish()
    if interrupt.requested:
        raise KeyboardInterrupt
    logger().info("run finished", seconds=round(time.perf_counter() - started, 2))
