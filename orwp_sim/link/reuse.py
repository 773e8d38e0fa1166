"""Spatial reuse with SM: filling each slot of a block with users who can bear each other's light.

Users are tried in the order of the sharing rule. One is admitted if their sources are free, nobody in the slot drops
to 0 bits, and the slot's weighted sum of rates rises. That is planned on the known channel, and judged on the present.
"""

from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array, decibels, stacked
from orwp_sim.compiled.jit import helper, kernel, stage
from orwp_sim.link.pairs import Workspace, received_share, workspace
from orwp_sim.link.selection import Choice, Rule, meets_target
from orwp_sim.link.whitening import Links, add_interference, links_for, pick_receivers, silence, whiten
from orwp_sim.scenario.links import SLOTS, Link

_SMALL_SLOT, _SECOND_THOUGHTS = 8, 3


class Demand(NamedTuple):
    """What users bring to T blocks, each [T, U]."""

    bits: Array
    """The rate of their choice; 0 with none."""
    expected: Array
    """Whether that meets the target alone on the known channel."""
    works: Array
    """The same on the present channel."""
    ready: Array
    """The point in the block at which a handover's interruption ends."""


class Fairness(NamedTuple):
    """What the sharing rules remember."""

    mean_rate: Array
    """[U]: proportional fair's running mean."""
    queue: Array
    """[U]: the users, the longest unserved first."""
    memory: float
    """The share of `mean_rate` that outlasts a slot; 0 for round robin."""


class Served(NamedTuple):
    """The outcome of T blocks."""

    slot_bits: Array
    """[T, U, SLOTS]; negative where they were sent and lost."""
    share_db: Array
    """[T, U]: the sum over those slots of received over transmit SNR, after whitening."""
    interferer: Array


class _Slot(NamedTuple):
    """Working space. Arrays are by user, but for `members`, `order`, and `trial`, which is by member."""

    members: Array
    order: Array
    weight: Array
    priority: Array
    bits: Array
    trial: Array
    noise: Array
    """[U + 1, R, R]: each member's Σ, and a spare."""
    disturbance: Array
    """The strongest that each user has met in this block."""
    taken: Array
    """[sources]"""
    in_turn: Array
    """0, 1, 2, ...: the columns of a whitened matrix."""
    best: Array
    """[3, U + 1]: the members and the bits of the best filling so far, and those to try leaving out."""


@stage
def _rate(rule: Rule, links: Links, gain: Array, u: int, noise: Array, most: int, slot: _Slot, work: Workspace) -> int:
    """The highest rate up to `most` that meets the target under this noise, or 0."""
    whiten(links, gain, u, noise)
    for option in range(len(rule.rates) - 1, -1, -1):
        bits = rule.rates[option]
        if bits <= most and meets_target(rule, links.white, 0, slot.in_turn, links.source_count[u], bits, work):
            return int(bits)
    return 0


@helper
def _is_free(links: Links, v: int, slot: _Slot) -> bool:
    free = True
    for k in range(0 if links.uplink else links.source_count[v]):
        free &= not slot.taken[links.sources[v, k]]
    return free


@stage
def _improves(
    rule: Rule, links: Links, gain: Array, v: int, alone: int, size: int, slot: _Slot, work: Workspace
) -> bool:
    """Whether to admit v. If so, `trial` holds the members' new rates, and then v's."""
    silence(slot.noise[v])
    heard, spare = 0.0, slot.noise[-1]
    for m in range(size):
        heard += add_interference(links, gain, v, slot.members[m], slot.noise[v])
    slot.trial[size] = _rate(rule, links, gain, v, slot.noise[v], alone, slot, work) if heard > 0 else alone
    profit = slot.weight[v] * slot.trial[size]
    for m in range(size):
        if profit <= 1e-9 * slot.weight[v]:
            return False
        u = slot.members[m]
        for i in range(links.receiver_count[u]):
            for j in range(i + 1):
                spare[i, j] = slot.noise[u, i, j]
        bits = slot.bits[u]
        if add_interference(links, gain, u, v, spare) > 0:
            bits = _rate(rule, links, gain, u, spare, bits, slot, work)
        if not bits:
            return False
        slot.trial[m], profit = bits, profit - slot.weight[u] * (slot.bits[u] - bits)
    return bool(profit > 1e-9 * slot.weight[v])


@helper
def _available(ready: float, number: int) -> float:
    return min(max(number + 1 - ready * SLOTS, 0.0), 1.0)


@stage
def _line_up(demand: Demand, t: int, number: int, fairness: Fairness, slot: _Slot) -> int:
    """Put those who want the slot in `order`, and return how many. Ties keep the order of the queue."""
    count = 0
    for u in fairness.queue:
        share = _available(demand.ready[t, u], number)
        if demand.bits[t, u] and share > 0:
            slot.weight[u] = share / (fairness.mean_rate[u] + 1e-6) if fairness.memory else share
            slot.priority[u] = demand.expected[t, u] * (slot.weight[u] * demand.bits[t, u] if fairness.memory else 1.0)
            place, count = count, count + 1
            while place and slot.priority[slot.order[place - 1]] < slot.priority[u]:
                slot.order[place], place = slot.order[place - 1], place - 1
            slot.order[place] = u
    return count


@stage
def _fill(
    rule: Rule,
    links: Links,
    gain: Array,
    demand: Demand,
    t: int,
    waiting: int,
    left_out: int,
    slot: _Slot,
    work: Workspace,
) -> int:
    """Returns how many `members` there are. One who expects an outage gets only a slot that nobody else wants."""
    size = 0
    slot.taken.fill(False)
    for v in slot.order[:waiting]:
        if v == left_out or (size and not (demand.expected[t, v] and _is_free(links, v, slot))):
            continue
        if _improves(rule, links, gain, v, demand.bits[t, v], size, slot, work):
            for m in range(size):
                add_interference(links, gain, slot.members[m], v, slot.noise[slot.members[m]])
                slot.bits[slot.members[m]] = slot.trial[m]
            slot.members[size], slot.bits[v], size = v, slot.trial[size], size + 1
            for k in range(links.source_count[v]):
                slot.taken[links.sources[v, k]] = True
    return size


@stage
def _best_fill(
    rule: Rule, links: Links, gain: Array, demand: Demand, t: int, waiting: int, kept: int, slot: _Slot, work: Workspace
) -> int:
    """In a small slot one early member can keep out several others, so it is also filled without each of the first.

    The first `kept` members stay whatever it costs: under round robin, the one whose turn it is.
    """
    best, best_size, attempts, attempt, left_out = -1.0, 0, 0, 0, -1
    while attempt <= attempts:
        size, value = _fill(rule, links, gain, demand, t, waiting, left_out, slot, work), 0.0
        for u in slot.members[:size]:
            value += slot.weight[u] * slot.bits[u] * demand.expected[t, u]
        if not attempt and size < min(waiting, _SMALL_SLOT):
            attempts = min(size - kept, _SECOND_THOUGHTS)
            for m in range(attempts):
                slot.best[2, m] = slot.members[kept + m]
        if value > best * (1 + 1e-9):
            best, best_size = value, size
            for m in range(size):
                slot.best[0, m], slot.best[1, m] = slot.members[m], slot.bits[slot.members[m]]
        left_out, attempt = slot.best[2, attempt], attempt + 1
    for m in range(best_size):
        slot.members[m], slot.bits[slot.best[0, m]] = slot.best[0, m], slot.best[1, m]
    return best_size


@helper
def _loudest(links: Links, gain: Array, u: int, v: int) -> int:
    """What to call an interferer: a user on the uplink, and on the downlink the source of theirs that u hears most."""
    best, most = v, -1.0
    for source in links.sources[v, : 0 if links.uplink else links.source_count[v]]:
        power = 0.0
        for r in range(gain.shape[1]):
            power += gain[u, r, source] ** 2
        if power > most:
            best, most = source, power
    return best


@stage
def _judge(
    rule: Rule,
    links: Links,
    gain: Array,
    demand: Demand,
    t: int,
    number: int,
    size: int,
    slot: _Slot,
    work: Workspace,
    out: Served,
) -> None:
    noise = slot.noise[-1]
    for u in slot.members[:size]:
        silence(noise)
        worst, most, bits, count = -1, 0.0, slot.bits[u], links.source_count[u]
        for v in slot.members[:size]:
            added = add_interference(links, gain, u, v, noise) if v != u else 0.0
            if added > most:
                worst, most = v, added
        whiten(links, gain, u, noise)
        arrives = demand.works[t, u]
        if worst >= 0:
            arrives = meets_target(rule, links.white, 0, slot.in_turn, count, bits, work)
        out.slot_bits[t, u, number] = bits if arrives else -bits
        out.share_db[t, u] += 10 * np.log10(received_share(links.white, 0, slot.in_turn, count))
        if (bits < demand.bits[t, u] or (demand.works[t, u] and not arrives)) and most > slot.disturbance[u]:
            slot.disturbance[u], out.interferer[t, u] = most, _loudest(links, gain, u, worst)


@stage
def _remember(demand: Demand, t: int, number: int, size: int, fairness: Fairness, slot: _Slot, out: Served) -> None:
    """The members go to the back of the queue, in the order in which they were admitted."""
    place = 0
    for k in range(len(fairness.queue)):
        u = fairness.queue[k]
        bits = out.slot_bits[t, u, number]
        got = max(bits, 0) * _available(demand.ready[t, u], number)
        fairness.mean_rate[u] += (1 - fairness.memory) * (got - fairness.mean_rate[u])
        if not bits:
            fairness.queue[place], place = u, place + 1
    for m in range(size):
        fairness.queue[place + m] = slot.members[m]


@kernel
def _schedule(
    rule: Rule,
    links: Links,
    known: Array,
    present: Array,
    selected: Array,
    demand: Demand,
    fairness: Fairness,
    slot: _Slot,
    out: Served,
) -> None:
    """Gains are [T, U, receivers, sources]."""
    work = workspace(links.white.shape[1], links.white.shape[2], rule.rates[-1])
    for t in range(len(known)):
        slot.disturbance.fill(0)
        for u in range(known.shape[1]):
            links.source_count[u] = 0
            for source in range(known.shape[3]):
                links.sources[u, links.source_count[u]] = source
                links.source_count[u] += selected[t, u, source]
            pick_receivers(links, known[t], u)
        for number in range(SLOTS):
            waiting = _line_up(demand, t, number, fairness, slot)
            size = _best_fill(rule, links, known[t], demand, t, waiting, int(not fairness.memory), slot, work)
            _judge(rule, links, present[t], demand, t, number, size, slot, work, out)
            _remember(demand, t, number, size, fairness, slot, out)


class Reuse:
    """The scheduler of one link. It keeps working space but no history."""

    def __init__(self, link: Link, uplink: bool, rule: Rule, users: int, receivers: int, sources: int) -> None:
        self._rule, self._links = rule, links_for(link, uplink, rule.tx_snr, users, receivers, sources)
        whole, real, heard = np.zeros((4, users), np.int64), np.zeros((3, users)), len(self._links.column)
        noise, taken = np.zeros((users + 1, heard, heard)), np.zeros(sources, bool)
        self._slot = _Slot(
            whole[0],
            whole[1],
            real[0],
            real[1],
            whole[2],
            whole[3],
            noise,
            real[2],
            taken,
            np.arange(sources),
            np.zeros((3, users + 1), np.int64),
        )

    def serve(
        self, known: Array, present: Array, choice: Choice, demand: Demand, fairness: Fairness
    ) -> dict[str, Array]:
        """The datasets that come of sharing, with throughput in bits a symbol."""
        shape = demand.bits.shape
        out = Served(np.zeros((*shape, SLOTS), np.int8), np.zeros(shape), np.full(shape, -1, np.int16))
        gains = [stacked(gain).reshape(gain.shape) for gain in ((known,) if known is present else (known, present))]
        _schedule(self._rule, self._links, gains[0], gains[-1], choice.selected, demand, fairness, self._slot, out)
        length = np.clip(np.arange(1, SLOTS + 1) - demand.ready[..., None] * SLOTS, 0, 1) / SLOTS
        slots = np.count_nonzero(out.slot_bits, axis=-1)
        return {
            "air_time": (length * (out.slot_bits > 0)).sum(-1),
            "throughput": (length * out.slot_bits.clip(0)).sum(-1),
            "sinr_db": decibels(self._rule.tx_snr) + out.share_db / np.where(slots, slots, np.nan),
            "slot_bits": out.slot_bits,
            "interferer": out.interferer,
        }
