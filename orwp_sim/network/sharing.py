"""The scheduler: who is on the air, in turns, with reuse, or in OFDM cells.

One loop serves all three. Each cell's block is cut into slots. For each slot the users who want it line up, by the
sharing rule; some are admitted; and they are credited with what they got.

                            slots                                       admitted
    round robin             end where an interruption does              everyone, for equal parts of the slot
    proportional fair       the same, and last 1/32 block at most       the first
    either, with reuse      eighths of a block                          those whom `slots.fill_slot` fits together

Everyone here is saturated, and has no deadline. So earliest deadline is round robin. `serving.py` is for traffic.
"""

import math
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.jit import helper, kernel
from orwp_sim.network.records import Demand
from orwp_sim.network.slots import Reuse, fill_slot, start_block
from orwp_sim.scenario.links import SLOTS, Link

_FAIR_SLOTS = 32
"""Proportional fair decides this often, so that many users need not wait whole blocks for a turn."""


class _Fairness(NamedTuple):
    """The sharing rule, and what it remembers."""

    window_blocks: float
    """Of proportional fair; 0 for round robin."""
    least_mean: float
    """Added to the mean rate, so that a user who has had nothing has a finite weight."""
    mean_rate: Array
    """[U]"""
    queue: Array
    """[U]: the order in which ties are settled. With reuse, those who were served go to the back."""


class _Line(NamedTuple):
    """Working space, each [U]."""

    users: Array
    """Those of the cell at hand."""
    order: Array
    """Those who want the slot at hand, and then those who have it."""
    priority: Array
    """This and the rest are by user."""
    weight: Array
    """What a unit of their rate is worth."""
    part: Array
    """The share of the slot for which they are ready."""
    rate: Array
    """What arrives of theirs in the slot."""


@helper
def list_cell(cell: Array, t: int, first: int, queue: Array, users: Array) -> int:
    """List the users of a cell, if this one is its first. Returns how many."""
    for u in range(first):
        if cell[t, u] == cell[t, first]:
            return 0
    count = 0
    for u in queue:
        users[count] = u
        count += cell[t, u] == cell[t, first]
    return count


@helper
def _stretch(demand: Demand, t: int, start: float, fair: bool, users: Array, reuse: Reuse | None) -> tuple[float, int]:
    """Where the next stretch of equal slots ends, and how many it has."""
    if reuse is not None:
        return 1.0, SLOTS
    end = 1.0
    for u in users:
        if demand.rate[t, u] > 0 and start < demand.ready[t, u] < end:
            end = demand.ready[t, u]
    return end, math.ceil((end - start) * _FAIR_SLOTS) if fair and len(users) > 1 else 1


@helper
def _line_up(
    demand: Demand,
    t: int,
    start: float,
    end: float,
    fairness: _Fairness,
    users: Array,
    line: _Line,
    reuse: Reuse | None,
) -> int:
    """Put those who want a slot in `order`, as far as they can matter. Returns how many."""
    count, room = 0, 1 if fairness.window_blocks and reuse is None else len(users)
    for u in users:
        if demand.rate[t, u] > 0 and demand.ready[t, u] < end:
            part = weight = 1.0 if demand.ready[t, u] <= start else (end - demand.ready[t, u]) / (end - start)
            priority = 1.0
            if fairness.window_blocks:
                weight = part / (fairness.mean_rate[u] + fairness.least_mean)
                priority = weight * demand.rate[t, u]
            if reuse is not None:
                priority *= reuse.expected[t, u]
            line.part[u], line.weight[u], line.priority[u], line.rate[u] = part, weight, priority, demand.rate[t, u]
            place, count = count, min(count + 1, room)
            while place and line.priority[line.order[place - 1]] < priority:
                if place < room:
                    line.order[place] = line.order[place - 1]
                place -= 1
            if place < room:
                line.order[place] = u
    return count


@helper
def _to_the_back(slot_bits: Array, t: int, slot: int, order: Array, queue: Array, users: Array) -> None:
    """Those who had a slot go there in the order of their admission. With reuse, `users` are the whole queue."""
    place = 0
    for u in queue:
        users[place] = u
        place += slot_bits[t, u, slot] == 0
    for k in range(len(queue)):
        queue[k] = users[k] = users[k] if k < place else order[k - place]


@kernel
def _share_air(
    demand: Demand, fairness: _Fairness, line: _Line, reuse: Reuse | None, air_time: Array, throughput: Array
) -> None:
    fair = fairness.window_blocks > 0
    for t in range(len(demand.rate)):
        if reuse is not None:
            start_block(reuse, t)
        for first in range(len(fairness.queue)):
            users, start = line.users[: list_cell(demand.cell, t, first, fairness.queue, line.users)], 0.0
            while len(users) and start < 1:
                end, slots = _stretch(demand, t, start, fair, users, reuse)
                length = (end - start) / slots
                memory = math.exp(-length / fairness.window_blocks) if fair else 0.0
                for slot in range(slots):
                    begins, ends = start + slot * length, end - (slots - 1 - slot) * length
                    admitted = turns = _line_up(demand, t, begins, ends, fairness, users, line, reuse)
                    if reuse is not None:
                        admitted, turns = (
                            fill_slot(reuse, t, slot, not fair, line.order, admitted, line.weight, line.rate),
                            1,
                        )
                        _to_the_back(reuse.slot_bits, t, slot, line.order, fairness.queue, users)
                    for u in users:
                        fairness.mean_rate[u] *= memory
                    for m in range(admitted):
                        u = line.order[m]
                        air_time[t, u] += length * line.part[u] / turns * (line.rate[u] > 0)
                        throughput[t, u] += length * line.part[u] / turns * line.rate[u]
                        fairness.mean_rate[u] += (1 - memory) * line.part[u] * line.rate[u]
                start = end


class Scheduler:
    """Of one link."""

    def __init__(self, link: Link, block_s: float, users: int) -> None:
        window = link.fairness_window_s / block_s if link.sharing == "proportional_fair" else 0.0
        # Reuse adds weights up, so one of them must not swamp the rest.
        self._fairness = _Fairness(
            window, 1e-6 if link.reuse == "spatial" else 1e-12, np.zeros(users), np.arange(users)
        )
        self._line = _Line(*np.zeros((2, users), np.int64), *np.zeros((4, users)))
        self.state: dict[str, Array] = {"mean_rate": self._fairness.mean_rate, "queue": self._fairness.queue}

    def share(self, demand: Demand, reuse: Reuse | None) -> tuple[Array, Array]:
        """[T, U]: each user's share of each block, and their mean rate over it."""
        air_time, throughput = np.zeros((2, *demand.rate.shape))
        _share_air(demand, self._fairness, self._line, reuse, air_time, throughput)
        return air_time, throughput
