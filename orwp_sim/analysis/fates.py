"""What each packet counts as. The summary, sweeps, exports, plots, the player and the lab all get that from here.

A trace records how a packet ended: it was delivered, it was dropped, its user was away, or it was still queued. A
packet that was offered then has exactly one *outcome*:

    lost        it was dropped
    late        it was delivered after its budget, or it was overdue when its user left or the run ended
    in time     it was delivered within its budget
    abandoned   its user left before it was due
    waiting     the run ended before it was due
"""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.network.records import Fate, Reason
from orwp_sim.scenario.schema import LINKS
from orwp_sim.trace.layout import PACKET_COLUMNS
from orwp_sim.trace.packets import by_user_and_flow, longest_wait_s
from orwp_sim.trace.reader import TraceFile, chunks, read

_VALUES_AT_ONCE = 2_000_000


class Outcome(IntEnum):
    """What a packet counts as."""

    IN_TIME = 0
    LATE = 1
    LOST = 2
    WAITING = 3
    ABANDONED = 4
    NOT_OFFERED = 5
    """Its time came while its user was away."""


class Judged(NamedTuple):
    """Some packets, in order of arrival. The first eight fields are the trace's columns."""

    user: Array
    link: Array
    flow: Array
    size_bytes: Array
    arrival: Array
    departure: Array
    fate: Array
    reason: Array
    """Every packet that is late or lost has one here."""
    outcome: Array
    due_s: Array
    """When it counts as missed, if it is late or lost."""
    ended_s: Array
    """When it left the queue, or when the run ended."""


class _Absences(NamedTuple):
    """Of one user, in order."""

    left_s: Array
    back_s: Array


class _Judge:
    """Takes a trace's packets in order of arrival."""

    def __init__(self, trace: TraceFile) -> None:
        scenario = trace.scenario
        flows = [flow.settings for flow in scenario.flows]
        self._trace = trace
        self._block_s = scenario.block_s
        self._budget_s = by_user_and_flow(scenario, [flow.budget_s or math.inf for flow in flows])
        self._discard_s = by_user_and_flow(scenario, [flow.discard_s or math.inf for flow in flows])
        self._in_time_s = by_user_and_flow(scenario, [flow.in_time_s for flow in flows])
        self._reasons: dict[tuple[int, int, float], Reason] = {}
        """For each queue that was cut short, by link, user and time: why it still held packets."""

    def judge(self, columns: list[Array]) -> Judged:
        user, link, flow, size_bytes, arrival, departure, fate, reason = columns
        budget_s = self._budget_s[user, flow]
        discard_s = self._discard_s[user, flow]
        dropped = fate == Fate.DROPPED
        ended_s = np.where(dropped, arrival + discard_s, departure)
        outcome = np.full(len(user), Outcome.IN_TIME, np.int8)

        queued = fate == Fate.QUEUED
        ended_s[queued] = self._trace.blocks * self._block_s
        outcome[queued] = Outcome.WAITING
        away = np.flatnonzero(fate == Fate.AWAY)
        ended_s[away] = self._left_s(user[away], arrival[away])
        outcome[away] = np.where(ended_s[away] > arrival[away], Outcome.ABANDONED, Outcome.NOT_OFFERED)
        unfinished = np.flatnonzero((outcome == Outcome.WAITING) | (outcome == Outcome.ABANDONED))

        outcome[ended_s - arrival > budget_s] = Outcome.LATE
        outcome[dropped] = Outcome.LOST
        packets = Judged(user, link, flow, size_bytes, arrival, departure, fate, reason, outcome, arrival, ended_s)
        self._judge_unfinished(packets, unfinished, discard_s)
        allowed_s = np.where(outcome == Outcome.LOST, self._in_time_s[user, flow], budget_s)
        return packets._replace(due_s=arrival + allowed_s)

    def _judge_unfinished(self, packets: Judged, rows: Array, discard_s: Array) -> None:
        """Give each its queue's reason. Only the front of a queue can have begun, so others may have expired."""
        if not len(rows):
            return
        expired = packets.arrival + discard_s <= packets.ended_s
        by_queue = rows[np.lexsort((packets.ended_s[rows], packets.user[rows], packets.link[rows]))]
        keys = np.column_stack([packets.link[by_queue], packets.user[by_queue], packets.ended_s[by_queue]])
        for own in np.split(by_queue, 1 + np.flatnonzero(np.diff(keys, axis=0).any(1))):
            first = own[0]
            queue = int(packets.link[first]), int(packets.user[first]), float(packets.ended_s[first])
            behind_the_front = own
            if queue not in self._reasons:
                self._reasons[queue] = self._reason(*queue)
                behind_the_front = own[1:]
            packets.outcome[behind_the_front[expired[behind_the_front]]] = Outcome.LOST
            missed = own[np.isin(packets.outcome[own], (Outcome.LATE, Outcome.LOST))]
            packets.reason[missed] = self._reasons[queue]

    def _reason(self, link: int, user: int, until_s: float) -> Reason:
        """As the scheduler saw it in the block that ends then."""
        after = round(until_s / self._block_s)
        return Reason(read(self._trace, f"{LINKS[link]}/backlog_reason", slice(after - 1, after))[0, user])

    def _left_s(self, user: Array, arrival: Array) -> Array:
        """For packets whose user was away: when that absence began, but not before the packet arrived."""
        left_s = np.empty(len(user))
        for each in np.unique(user).tolist():
            own = user == each
            absences = self._absences[each]
            left_s[own] = absences.left_s[np.searchsorted(absences.back_s, arrival[own], "right")]
        return np.maximum(left_s, arrival)

    @cached_property
    def _absences(self) -> list[_Absences]:
        users = self._trace.scenario.user_count
        changes: list[list[float]] = [[] for _ in range(users)]
        before = np.ones((1, users), bool)
        for chunk in chunks(self._trace, ["time", "users/present"]):
            present = chunk["users/present"]
            for block, user in np.argwhere(present != np.concatenate([before, present[:-1]])).tolist():
                changes[user].append(chunk["time"][block])
            before = present[-1:]
        return [_Absences(np.array([*times[::2], math.inf]), np.array(times[1::2])) for times in changes]


def judged_packets(
    trace: TraceFile,
    link: str | None = None,
    due_from_s: float = 0,
    until_s: float = math.inf,
    values: int = _VALUES_AT_ONCE,
) -> Iterator[Judged]:
    """The packets of one link or of both, about so many `values` at a time.

    With times, it leaves out those that arrive after `until_s`, and most of those that ended before `due_from_s`.
    """
    rows = slice(None)
    if until_s < math.inf:
        rows = slice(*np.searchsorted(trace["packets/arrival"], (due_from_s - longest_wait_s(trace.scenario), until_s)))
    judge = _Judge(trace)
    for chunk in chunks(trace, PACKET_COLUMNS, values, rows):
        own = np.flatnonzero(chunk["packets/link"] == LINKS.index(link)) if link else slice(None)
        yield judge.judge([column[own] for column in chunk.values()])
