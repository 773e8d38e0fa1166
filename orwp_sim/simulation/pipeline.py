"""Poses → gains → decisions, a batch at a time, on several threads."""

import os
import time as clock
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from orwp_sim.arrays import Array
from orwp_sim.channel.model import Channel
from orwp_sim.link.controller import LinkController
from orwp_sim.link.custom import SelectionRule
from orwp_sim.poses import Poses
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.trace.layout import POSE_DATASETS

Advance = Callable[[int], tuple[Array, Poses]]
"""Gives the times and poses of the next so many blocks."""

_BATCH_S = 0.25
"""Batches shrink to take about this long, so that progress, checkpoints and Ctrl-C stay prompt in `exact` too."""
_BATCH_BLOCKS = 1024
_BATCH_VALUES = 1_000_000


class _Lit(NamedTuple):
    """A batch whose channel is known."""

    datasets: dict[str, Array]
    prepared: dict[str, Any]
    seconds: float


def usable_cores() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pipeline:
    """The channel and both link controllers of a scenario."""

    def __init__(self, scenario: Scenario, rules: Mapping[str, SelectionRule | None] | None = None) -> None:
        self._channel = Channel(scenario)
        self._links = {name: LinkController(scenario, name, (rules or {}).get(name)) for name in LINKS}
        values = (
            scenario.user_count * len(scenario.ap_positions) * len(scenario.device.optics) + 8 * scenario.blocker_count
        )
        self._largest_batch = max(1, min(_BATCH_BLOCKS, _BATCH_VALUES // values))

    @property
    def state(self) -> list[Array]:
        """What the controllers carry from one batch to the next."""
        return [array for link in self._links.values() for array in link.state.values()]

    def _light(self, time: Array, poses: Poses) -> _Lit:
        started = clock.perf_counter()
        gains = self._channel.gains(poses)
        datasets: dict[str, Any] = {"time": time, "users/present": poses.present}
        datasets |= {path: getattr(poses, field) for field, path in POSE_DATASETS.items()}
        datasets |= {
            "downlink/gain": gains.downlink,
            "downlink/gain_los": gains.downlink_los,
            "uplink/gain": gains.uplink,
        }
        datasets["downlink/line_of_sight"] = gains.downlink_los.any(axis=(2, 3))
        datasets["uplink/line_of_sight"] = gains.uplink.any(axis=(2, 3))
        prepared = {name: link.prepare(datasets[f"{name}/gain"]) for name, link in self._links.items()}
        return _Lit(datasets, prepared, clock.perf_counter() - started)

    def _decide(self, lit: _Lit) -> dict[str, Array]:
        data = lit.datasets
        for name, link in self._links.items():
            decided = link.step(data["time"], data[f"{name}/gain"], data["users/present"], lit.prepared[name])
            data |= {f"{name}/{key}": values for key, values in decided.items()}
        return data

    def batches(
        self, advance: Advance, blocks: int, threads: int = 1, batch_blocks: int | None = None
    ) -> Generator[dict[str, Array], None, None]:
        """The datasets of each batch, in order. No number depends on `threads` or on the size of a batch."""
        pending: deque[Future[_Lit]] = deque()
        size, ahead = batch_blocks or 1, 0  # the first batch may compile, and only on this thread can Ctrl-C stop that
        with ThreadPoolExecutor(threads) as pool:
            try:
                while blocks or pending:
                    while blocks and len(pending) < ahead:
                        taken = min(size, blocks, max(blocks // threads, size // 8, 1))  # threads finish together
                        pending.append(pool.submit(self._light, *advance(taken)))
                        blocks -= taken
                    if pending:
                        lit = pending.popleft().result()
                    else:
                        lit = self._light(*advance(min(size, blocks)))
                        blocks -= min(size, blocks)
                    started = clock.perf_counter()
                    datasets = self._decide(lit)
                    done, seconds = len(datasets["time"]), lit.seconds + clock.perf_counter() - started
                    size = batch_blocks or max(1, min(self._largest_batch, 256 * done, int(_BATCH_S * done / seconds)))
                    ahead = threads + 1 if threads > 1 else 0
                    yield datasets
            finally:
                pool.shutdown(cancel_futures=True)
