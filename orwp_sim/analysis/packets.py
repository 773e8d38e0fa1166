"""What became of a trace's packets: the summary's figures, and the counts that plots and the player show."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.statistics import BATCHES, TYPICAL_OUTAGE_S, Distribution, batch_mean, share_of
from orwp_sim.arrays import Array, decibels
from orwp_sim.network.records import Fate, Reason
from orwp_sim.scenario.schema import LINKS
from orwp_sim.trace.layout import PACKET_COLUMNS
from orwp_sim.trace.packets import by_user_and_flow
from orwp_sim.trace.reader import TraceFile, chunks

SATISFIED = 0.99
"""A user is satisfied if more than this share of each flow's packets comes in time."""
_PERCENTILES = (50, 95, 99)
_SUMMED = ("bits", "delivered", "delay_s", "counted", "late", "lost")


class Outcomes(NamedTuple):
    """Some packets of one link."""

    user: Array
    flow: Array
    size_bytes: Array
    arrival: Array
    delay_s: Array
    """NaN unless it was delivered."""
    due_s: Array
    """Its deadline."""
    fate: Array
    """A packet that is still queued at the end counts as late here, if its deadline has passed."""
    reason: Array


def outcomes(trace: TraceFile, link: str, start_s: float = 0, end_s: float = math.inf) -> Iterator[Outcomes]:
    """Of the packets that arrive between two times, some at a time."""
    scenario = trace.scenario
    in_time_s = by_user_and_flow(scenario, [flow.settings.in_time_s for flow in scenario.flows])
    rows = slice(None) if end_s == math.inf else slice(*np.searchsorted(trace["packets/arrival"], (start_s, end_s)))
    for chunk in chunks(trace, PACKET_COLUMNS, rows=rows):
        own = np.flatnonzero(chunk["packets/link"] == LINKS.index(link))
        user, _, flow, size, arrival, departure, fate, reason = (values[own] for values in chunk.values())
        due_s = arrival + in_time_s[user, flow]
        fate[(fate == Fate.QUEUED) & (due_s < trace.blocks * scenario.block_s)] = Fate.LATE
        yield Outcomes(user.astype(np.int64), flow, size, arrival, departure - arrival, due_s, fate, reason)


def missed_by_block(trace: TraceFile, link: str, blocks: range) -> tuple[Array, Array]:
    """[T, U]: how many packets miss their deadline in each block, and the commonest Reason among them."""
    scenario, block_s = trace.scenario, trace.scenario.block_s
    longest_s = max((flow.settings.in_time_s for flow in scenario.flows), default=0)
    counts = np.zeros((len(blocks), scenario.user_count, len(Reason)), np.int32)
    for some in outcomes(trace, link, blocks.start * block_s - longest_s, blocks.stop * block_s):
        block = (some.due_s // block_s).astype(np.int64) - blocks.start
        missed = np.isin(some.fate, (Fate.LATE, Fate.DROPPED)) & (block >= 0) & (block < len(blocks))
        np.add.at(counts, (block[missed], some.user[missed], some.reason[missed]), 1)
    known = counts[..., 1:]
    return counts.sum(-1), np.where(known.any(-1), 1 + known.argmax(-1), Reason.NONE).astype(np.uint8)


def _seconds_present(trace: TraceFile) -> Array:
    """[U, BATCHES]. No packet arrives after `duration_s`, which may fall within the last block."""
    scenario, seconds, first = trace.scenario, np.zeros((BATCHES, trace.scenario.user_count)), 0
    for chunk in chunks(trace, ["users/present"]):
        blocks = np.arange(first, first := first + len(chunk["users/present"]))
        length_s = np.minimum(scenario.duration_s - blocks * scenario.block_s, scenario.block_s)
        np.add.at(seconds, blocks * BATCHES // trace.blocks, chunk["users/present"] * length_s[:, None])
    return seconds.T


class TrafficTally:
    """Sums over one link's packets, by user and by the batch of time in which they arrived."""

    def __init__(self, trace: TraceFile, link: str) -> None:
        scenario, users = trace.scenario, trace.scenario.user_count
        self._seconds, self._run_s = _seconds_present(trace), trace.blocks * scenario.block_s
        self._sums = {name: np.zeros((users, BATCHES)) for name in _SUMMED}
        self.delays = Distribution(users)
        """In dB over one second."""
        flows = 1 + max((flow.number for flow in scenario.flows), default=0)
        self._fates, self._reasons = (
            np.zeros((users, flows, len(Fate)), np.int64),
            np.zeros((users, len(Reason)), np.int64),
        )
        for some in outcomes(trace, link):
            block = np.minimum(some.arrival / scenario.block_s, trace.blocks - 1).astype(np.int64)
            self._add(some, some.user * BATCHES + block * BATCHES // trace.blocks)

    def _add(self, some: Outcomes, cells: Array) -> None:
        delivered = ~np.isnan(some.delay_s)
        series = {
            "bits": np.where(some.fate == Fate.AWAY, 0, 8.0 * some.size_bytes),
            "delivered": delivered,
            "delay_s": np.where(delivered, some.delay_s, 0),
            "counted": some.fate <= Fate.DROPPED,
            "late": some.fate == Fate.LATE,
            "lost": some.fate == Fate.DROPPED,
        }
        for name, values in series.items():
            sums = self._sums[name]
            sums += np.bincount(cells, values, sums.size).reshape(sums.shape)
        self.delays.add(decibels(np.maximum(some.delay_s, 1e-20)), some.user)
        np.add.at(self._fates, (some.user, some.flow, some.fate), 1)
        np.add.at(self._reasons, (some.user, some.reason), 1)

    def count(self, fate: Fate) -> int:
        """Of all users' packets."""
        return int(self._fates[..., fate].sum())

    def _satisfied(self, user: int) -> bool | None:
        """None for a user without a packet that counts."""
        counted = self._fates[user, :, : Fate.DROPPED + 1].sum(-1)
        in_time = self._fates[user, counted > 0, Fate.IN_TIME] / counted[counted > 0]
        return bool((in_time > SATISFIED).all()) if len(in_time) else None

    def _figures(self, users: slice) -> dict[str, Any]:
        sums, seconds = {name: table[users].sum(0) for name, table in self._sums.items()}, self._seconds[users].sum(0)
        in_one_outage = max(TYPICAL_OUTAGE_S * sums["counted"].sum() / max(seconds.sum(), 1e-300), 1)
        delay = batch_mean(sums["delay_s"], sums["delivered"], seconds=self._run_s, one_event=TYPICAL_OUTAGE_S)
        levels = {f"p{percent}": self.delays.percentile(percent, users) for percent in _PERCENTILES}
        reasons = self._reasons[users, 1:].sum(0)
        return {
            "packets": int(self._fates[users].sum()),
            "offered_bit_s": batch_mean(sums["bits"], seconds, seconds=self._run_s),
            "delay_s": delay | {name: None if math.isnan(db) else 10 ** (db / 10) for name, db in levels.items()},
            **{
                f"{name}_share": batch_mean(
                    sums[name], sums["counted"], 1, seconds=self._run_s, one_event=in_one_outage
                )
                for name in ("late", "lost")
            },
            "reason_share": {
                Reason(1 + index).name.lower(): float(reasons[index] / reasons.sum())
                for index in np.flatnonzero(reasons).tolist()
            },
        }

    def of_user(self, user: int) -> dict[str, Any]:
        """One user's part of the summary."""
        return self._figures(slice(user, user + 1)) | {"satisfied": self._satisfied(user)}

    def overall(self) -> dict[str, Any]:
        """That of all packets together. The offered rate is the mean user's, as the throughput is."""
        verdicts = [verdict for verdict in map(self._satisfied, range(len(self._fates))) if verdict is not None]
        return self._figures(slice(None)) | {"satisfied_share": share_of(sum(verdicts), len(verdicts))}
