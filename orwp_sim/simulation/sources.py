"""The flows of a scenario, with their random streams and their recorded packets, within the limits."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim import limits
from orwp_sim.errors import InputError
from orwp_sim.inputs.packets import Recorded, read_packets
from orwp_sim.log import logger, still_working
from orwp_sim.network.flows import Source, expected_packets, packets_per_s
from orwp_sim.scenario.schema import Scenario
from orwp_sim.scenario.traffic import Flow, PacketTitles

_TRAFFIC = 4
"""The first number of a flow's random stream, after those of `plan.py`."""
_LONGEST_WAIT_S = 3600
"""A recording that starts later than this, or before 0, has a clock of its own."""


def _read(flow: Flow) -> Recorded:
    """On the run's clock."""
    path, columns = Path(str(flow.file)), flow.columns
    given = columns.model_dump(exclude_none=True) if isinstance(columns, PacketTitles) else columns
    with still_working(f"reading {path}"):
        time, sizes = read_packets(path, given, flow.time_unit, flow.unit)
    start_s = flow.start_s
    if start_s is None:
        start_s = 0 if 0 <= time[0] < _LONGEST_WAIT_S else time[0]
    kept = time >= start_s
    if not kept.any():
        raise InputError(f"{path}: its last packet is at {time[-1]:g} s, before start_s; lower start_s")
    if flow.repeat and not np.ptp(time[kept]):
        raise InputError(f"{path}: has packets at only one time, so it has no length to repeat; remove repeat")
    return Recorded(time[kept] - start_s, sizes[kept])


def _recorded(flow: Flow, duration_s: float, cache: dict[Any, Any]) -> Recorded:
    if flow not in cache:
        cache[flow] = _read(flow)
        if not flow.repeat and (last_s := cache[flow].time_s[-1]) < 0.9 * duration_s:
            logger().warning(
                f"{flow.file}: its packets end at {last_s:g} s, and the run goes on to {duration_s:g} s; "
                "set repeat = true to play them again"
            )
    time, sizes = cache[flow]
    count = len(time) if flow.repeat else np.searchsorted(time, duration_s)
    return Recorded(time[:count], sizes[:count])


def make_sources(
    scenario: Scenario, cache: dict[Any, Any], known: Mapping[tuple[int, int], Recorded] | None = None
) -> tuple[Source, ...]:
    """In the order of `Scenario.flows`. Packets that are `known`, by user and flow, are not read from their file."""
    sources = []
    for user, number, flow, group, member in scenario.flows:
        recorded = (known or {}).get((user, number))
        if recorded:
            flow = flow.model_copy(update={"repeat": False})
        elif flow.file:
            recorded = _recorded(flow, scenario.duration_s, cache)
        seed = np.random.SeedSequence(scenario.seed, spawn_key=(_TRAFFIC, group, member, number))
        sources.append(Source(flow, seed, scenario.duration_s, recorded))
    _check_sizes(scenario, sources)
    return tuple(sources)


def packet_files(scenario: Scenario) -> list[Path]:
    """The files that its flows name."""
    return [Path(flow.file) for group in scenario.users for flow in group.traffic or () if flow.file]


def recorded_digest(sources: tuple[Source, ...]) -> str:
    """Changes when recorded packets do; empty without any."""
    recordings = {source.flow: source.recorded for source in sources if source.recorded}
    digest = hashlib.sha256()
    for time, sizes in recordings.values():
        digest.update(time.tobytes() + sizes.tobytes())
    return digest.hexdigest() if recordings else ""


def _within(source: Source, seconds: float) -> float:
    """About the most packets that a flow brings in so much time."""
    mean = min(seconds, source.end_s) / source.period_s
    if not source.recorded or not len(time := source.recorded.time_s):
        return mean
    return max(mean, float((np.searchsorted(time, time + seconds) - np.arange(len(time))).max()))


def _check_sizes(scenario: Scenario, sources: list[Source]) -> None:
    alike = {source.flow: source for source in sources}
    a_block, waiting = (
        {flow: _within(source, seconds or flow.discard_s or 0) for flow, source in alike.items()}
        for seconds in (scenario.block_s, None)
    )
    for count, what, limit, key in (
        (expected_packets(sources), "in the run", limits.PACKETS, "duration_s"),
        (sum(a_block[source.flow] for source in sources), "in one block", limits.PACKETS_A_BLOCK, "block_s"),
        (sum(waiting[source.flow] for source in sources), "that may wait at once", limits.PACKETS_WAITING, "discard_s"),
    ):
        if count > limit:
            raise InputError(
                f"the users' traffic has {packets_per_s(sources):.1e} packets a second, and about {count:.1e} {what}; "
                f"the limit is {limit:.0e}: shorten {key}, lower rate_bit_s, or raise size_bytes"
            )
