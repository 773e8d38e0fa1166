"""Working out the channel of coming blocks early, in batches and on several threads.

A block's gains depend on nothing but its scene, and scenes can be foreseen for as long as no command intervenes. One
that does makes the controller discard what was worked out. So no number depends on the batches or on the threads.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from time import perf_counter
from typing import Any, NamedTuple

from orwp_sim.arrays import Array
from orwp_sim.channel.delays import DiffuseDelays
from orwp_sim.channel.model import Channel
from orwp_sim.link.controller import LinkController
from orwp_sim.link.ofdm import Spread
from orwp_sim.scenario.fields import checked, whole
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.stage import Scene
from orwp_sim.trace.layout import POSE_DATASETS

Foresee = Callable[[int, int], Scene]
"""Takes the first block and how many."""

BATCH_S = 0.25
"""Batches shrink to take about this long, so that progress, checkpoints and Ctrl-C stay prompt in `exact` too."""
_BATCH_BLOCKS = 1024
_BATCH_VALUES = 1_000_000
_QUEUE_BYTES = 1_500_000_000
"""Fewer threads are used where their batches would take more memory."""
_BYTES_A_GAIN, _BYTES_A_VIEW, _BYTES_A_BOX = 50, 150_000, 50


class Batch(NamedTuple):
    """Consecutive blocks whose channel is known."""

    datasets: dict[str, Array]
    prepared: dict[str, Any]
    """For each link, as much of its decisions as needs no history."""
    seconds: float
    """What it took."""


def usable_cores() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(given: int | None) -> int:
    """A user's `threads`, checked; by default one a core, up to 8."""
    return min(usable_cores(), 8) if given is None else int(checked("threads", given, whole(1, 256)))


class Lookahead:
    """Hands out the batches of a run in order. `fixed_size` is for tests and the benchmark."""

    def __init__(
        self,
        scenario: Scenario,
        links: Mapping[str, LinkController],
        foresee: Foresee,
        blocks: int,
        threads: int,
        fixed_size: int | None = None,
    ) -> None:
        self._channel, self._links, self._foresee, self._blocks = Channel(scenario), links, foresee, blocks
        self._delays = DiffuseDelays(scenario) if scenario.downlink.access == "ofdm" else None
        photodiodes = scenario.user_count * len(scenario.device.optics)
        gains = photodiodes * len(scenario.ap_positions)
        self._largest = max(1, min(_BATCH_BLOCKS, _BATCH_VALUES // (gains + 8 * scenario.blocker_count)))
        boxes = scenario.user_count + scenario.blocker_count + len(scenario.obstacles)
        in_work = _BYTES_A_GAIN * gains * self._largest + photodiodes * (_BYTES_A_VIEW + _BYTES_A_BOX * boxes)
        self._threads, self._fixed_size = max(1, min(threads, _QUEUE_BYTES // in_work)), fixed_size
        self._pool = ThreadPoolExecutor(self._threads)
        self._size, self._warm = fixed_size or 1, False
        self._pending: deque[Future[Batch]] = deque()
        self._queued_to, self._last_discard = 0, -math.inf

    def take(self, block: int) -> Batch:
        """The batch that starts at this block, which follows the last batch unless that was discarded."""
        # Where commands are frequent, look only twice as far ahead as the last one lies behind; that bounds the waste.
        reach = max(2 * (block - self._last_discard), 1)
        # The first batch may compile, and only on this thread can Ctrl-C stop that.
        if self._threads > 1 and self._warm and reach >= (self._threads + 1) * self._size:
            self._keep_threads_busy(block)
        if self._pending:
            batch = self._pending.popleft().result()
        else:
            batch = self._light(*self._scene(block, int(min(self._size, reach, self._blocks - block))))
        done, self._warm = len(batch.datasets["time"]), True
        self._size = self._fixed_size or max(1, min(self._largest, 256 * done, int(BATCH_S * done / batch.seconds)))
        return batch

    def _keep_threads_busy(self, block: int) -> None:
        first = self._queued_to if self._pending else block
        while (left := self._blocks - first) and len(self._pending) <= self._threads:
            count = min(self._size, left, max(left // self._threads, self._size // 8, 1))  # threads finish together
            self._pending.append(self._pool.submit(self._light, *self._scene(first, count)))
            self._queued_to = first = first + count

    def discard(self, block: int) -> None:
        """Forget what was foreseen from this block on."""
        while self._pending:
            self._pending.pop().cancel()
        self._last_discard = block

    def close(self) -> None:
        """Stop the threads."""
        self._channel.stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _scene(self, first: int, count: int) -> tuple[Scene, float]:
        started = perf_counter()
        return self._foresee(first, count), perf_counter() - started

    def _light(self, scene: Scene, seconds_so_far: float) -> Batch:
        started, (time, poses, on) = perf_counter() - seconds_so_far, scene
        gains = self._channel.gains(poses, on)
        datasets: dict[str, Any] = {path: getattr(poses, field) for field, path in POSE_DATASETS.items()} | {
            "time": time,
            "access_points/on": on,
            "users/present": poses.present,
            "downlink/gain": gains.downlink,
            "downlink/gain_los": gains.downlink_los,
            "downlink/line_of_sight": gains.downlink_los.any(axis=(2, 3)),
            "uplink/gain": gains.uplink,
            "uplink/line_of_sight": gains.uplink.any(axis=(2, 3)),
        }
        if self._delays:
            datasets["downlink/diffuse_delay_s"] = self._delays(self._channel.place(poses)[0])
        prepared = {
            name: link.prepare(
                datasets[f"{name}/gain"], on, Spread(gains.downlink_los, datasets.get("downlink/diffuse_delay_s"))
            )
            for name, link in self._links.items()
        }
        return Batch(datasets, prepared, perf_counter() - started)
