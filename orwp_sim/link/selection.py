"""The selection rules, and how good a selection is on a channel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array, stacked
from orwp_sim.compiled.jit import helper, kernel, stage
from orwp_sim.link.bound import required_snr, union_bound
from orwp_sim.link.constellation import Codebook, Constellation, codebook, constellation
from orwp_sim.link.pairs import Workspace, level_bits_of, list_pairs, ones, received_share, workspace
from orwp_sim.scenario.schema import Scenario

LEAST_RECEIVED, LEAST_SENT, EACH_ALONE, STRONGEST = range(4)


class Rule(NamedTuple):
    """A link's settings, as kernels read them."""

    kind: int
    active: int
    by_norm: bool
    """Whether sources rank by their column's norm (uplink) or its sum (downlink)."""
    rates: Array
    """Bits a symbol, ascending."""
    tx_snr: float
    target_ber: float
    book: Codebook


@dataclass(frozen=True)
class Choice:
    """The sources in use and the bits they send. No source and 0 bits is a failed link."""

    selected: Array
    """[..., sources]"""
    bits: Array


@dataclass(frozen=True)
class Quality:
    """How a choice does on a channel. SNRs are ratios."""

    pam_order: Array
    required_tx_snr: Array
    received_share: Array
    """Received over transmit SNR."""
    ber: Array
    """The union bound at the link's transmit SNR, capped at 0.5."""

    @property
    def required_rx_snr(self) -> Array:
        """Infinite wherever the required transmit SNR is, in the dark too."""
        return self.required_tx_snr * np.where(np.isinf(self.required_tx_snr), 1, self.received_share)


@helper
def members(selected: Array, n: int, chosen: Array) -> int:
    """List the sources that are set in selected[n], ascending, and return how many."""
    count = 0
    for source in range(selected.shape[1]):
        chosen[count] = source
        count += selected[n, source]
    return count


@helper
def _rank(gain: Array, off: Array, n: int, by_norm: bool, strength: Array, ranked: Array) -> int:
    """Put the strongest sources in `ranked`, ties to the lower index. Returns how many are on; 0 in the dark."""
    strength.fill(0)
    for r in range(gain.shape[1]):
        for source in range(len(strength)):
            strength[source] += gain[n, r, source] ** 2 if by_norm else gain[n, r, source]
    usable = len(strength)
    for source in range(len(strength) if len(off) else 0):
        strength[source] -= off[n, source]
        usable -= off[n, source]
    for source in range(len(strength)):
        place = min(source, len(ranked))
        while place > 0 and strength[ranked[place - 1]] < strength[source]:
            if place < len(ranked):
                ranked[place] = ranked[place - 1]
            place -= 1
        if place < len(ranked):
            ranked[place] = source
    return min(usable, len(ranked)) if strength[ranked[0]] > 0 else 0


@stage
def _take_strongest(ranked: Array, count: int, chosen: Array) -> None:
    """The first `count` of `ranked` in ascending index, which is the order of their labels."""
    for i in range(count):
        place = 0
        for j in range(count):
            place += ranked[j] < ranked[i]
        chosen[place] = ranked[i]


@stage
def meets_target(rule: Rule, gain: Array, n: int, chosen: Array, count: int, bits: int, work: Workspace) -> bool:
    """Whether a set of sources can send `bits` a symbol at the link's power."""
    if count == 0 or level_bits_of(rule.book, count, bits) < 0:
        return False
    return union_bound(work, list_pairs(rule.book, gain, n, chosen, count, bits, work), rule.tx_snr) <= rule.target_ber


@helper
def _hopeless(rule: Rule, gain: Array, n: int, sources: Array, bits: int, snr: float, work: Workspace) -> bool:
    """Whether a large set misses the target at `snr` on its four weakest sources' pairs alone, which are few.

    Those four, at the set's PAM order, make a smaller constellation. A pair's labels differ there in at most twice as
    many bits as in the set's, so its bound, rescaled and halved, is below the set's.
    """
    if len(sources) <= 4 or snr == math.inf:
        return False
    few = bits - ones(len(sources) // 4 - 1)
    bound = union_bound(work, list_pairs(rule.book, gain, n, sources[-4:], len(sources[-4:]), few, work), snr)
    return bound * (few << few) / (bits << bits) / 2 > rule.target_ber


@helper
def _cheapest_count(
    rule: Rule, gain: Array, n: int, ranked: Array, usable: int, bits: int, chosen: Array, work: Workspace
) -> int:
    """The power of two of strongest sources that needs the least SNR, received or sent. Ties go to fewer."""
    best, cost = 0, math.inf
    for doublings in range(bits + 1):
        count = 1 << doublings
        if count > usable:
            break
        _take_strongest(ranked, count, chosen)
        share = received_share(gain, n, chosen, count) if rule.kind == LEAST_RECEIVED else 1.0
        if _hopeless(rule, gain, n, ranked[:count], bits, cost / share, work):
            continue
        pairs = list_pairs(rule.book, gain, n, chosen, count, bits, work)
        needed = share * required_snr(work, pairs, rule.target_ber, cost / share)
        if needed < cost:
            best, cost = count, needed
    return best


@helper
def _power_of_two_within(limit: int) -> int:
    count = 1
    while 2 * count <= limit:
        count *= 2
    return count


@helper
def _most_that_pass_alone(rule: Rule, gain: Array, n: int, ranked: Array, bits: int, work: Workspace) -> int:
    """The paper's Algorithm 2: the largest set whose weakest source would meet the target alone."""
    count = _power_of_two_within(min(len(ranked), 1 << bits))
    while count:
        weakest = ranked[count - 1 : count]
        if meets_target(rule, gain, n, weakest, len(weakest), bits, work):
            break
        count //= 2
    return count


@kernel
def _choose(rule: Rule, gain: Array, off: Array) -> tuple[Array, Array]:
    blocks, receivers, sources = gain.shape
    selected, sent = np.zeros((blocks, sources), np.bool_), np.zeros(blocks, np.int64)
    work, strength = workspace(receivers, sources, rule.rates[-1]), np.empty(sources)
    ranked = np.empty(rule.active if rule.kind == STRONGEST else min(sources, 1 << rule.rates[-1]), np.int64)
    chosen = np.empty_like(ranked)
    for n in range(blocks):
        usable = _rank(gain, off, n, rule.by_norm, strength, ranked)
        if usable < (rule.active if rule.book.mimo else 1):
            continue
        for option in range(len(rule.rates) - 1, -1, -1):
            bits, count = rule.rates[option], rule.active if rule.book.mimo else _power_of_two_within(usable)
            if rule.kind == EACH_ALONE:
                count = _most_that_pass_alone(rule, gain, n, ranked, bits, work)
            elif rule.kind != STRONGEST:
                count = _cheapest_count(rule, gain, n, ranked, usable, bits, chosen, work)
            _take_strongest(ranked, count, chosen)
            if option == 0 or meets_target(rule, gain, n, chosen, count, bits, work):
                break
        for j in range(count):
            selected[n, chosen[j]], sent[n] = True, bits
    return selected, sent


@stage
def best_rate(rule: Rule, gain: Array, n: int, chosen: Array, count: int, work: Workspace) -> int:
    """The highest rate at which a set meets the target, or else the lowest that it can carry."""
    lowest = 0
    for option in range(len(rule.rates) - 1, -1, -1):
        bits = rule.rates[option]
        if count and level_bits_of(rule.book, count, bits) >= 0:
            lowest = bits
            if option and meets_target(rule, gain, n, chosen, count, bits, work):
                break
    return lowest


@kernel
def _rates_of(rule: Rule, gain: Array, selected: Array) -> Array:
    blocks, receivers, sources = gain.shape
    sent, chosen = np.zeros(blocks, np.int64), np.empty(sources + 1, np.int64)
    work = workspace(receivers, sources, rule.rates[-1])
    for n in range(blocks):
        sent[n] = best_rate(rule, gain, n, chosen, members(selected, n, chosen), work)
    return sent


@kernel
def _judge(rule: Rule, gain: Array, selected: Array, bits: Array) -> tuple[Array, Array, Array, Array]:
    blocks, receivers, sources = gain.shape
    order, needed = np.zeros(blocks, np.int16), np.full(blocks, np.inf)
    share, ber = np.zeros(blocks), np.full(blocks, 0.5)
    work, chosen = workspace(receivers, sources, rule.rates[-1]), np.empty(sources + 1, np.int64)
    for n in range(blocks):
        count = members(selected, n, chosen)
        if count:
            pairs = list_pairs(rule.book, gain, n, chosen, count, bits[n], work)
            order[n] = 1 << level_bits_of(rule.book, count, bits[n])
            needed[n] = required_snr(work, pairs, rule.target_ber, math.inf)
            share[n] = received_share(gain, n, chosen, count)
            ber[n] = min(union_bound(work, pairs, rule.tx_snr), 0.5)
    return order, needed, share, ber


def off_rows(off: Array | None) -> Array:
    """[..., sources] as kernels take it: a row for each matrix, or no rows while every source is on."""
    return np.empty((0, 0), bool) if off is None else np.ascontiguousarray(off).reshape(-1, off.shape[-1])


class Selector:
    """One link's rule, applied to gains of shape [..., receivers, sources]. It keeps no state."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        link, uplink = scenario.link(name), name == "uplink"
        kinds = {"asm": EACH_ALONE if uplink else LEAST_RECEIVED, "min_power": LEAST_SENT, "considerate": LEAST_SENT}
        self.mimo_levels = link.mimo_levels if link.selection == "mimo" else None
        book = codebook(link.rates[-1], link.active if self.mimo_levels else 0, link.mimo_levels)
        kind = kinds.get(link.selection, STRONGEST)
        self.rule = Rule(kind, link.active, uplink, np.array(link.rates), scenario.tx_snr(name), link.target_ber, book)
        if link.access == "ofdm":
            # One bit on one source errs at Q(√γ·‖h‖/3). At this γ, it meets the target where a subcarrier gets a bit.
            cells = scenario.downlink
            scale = cells.channels / cells.clipping_ratio**2 * 9 * NormalDist().inv_cdf(link.target_ber) ** 2
            self.rule = self.rule._replace(
                kind=STRONGEST, active=1, by_norm=True, tx_snr=self.rule.tx_snr * scale / cells.snr_gap
            )

    def choose(self, gain: Array, off: Array | None = None) -> Choice:
        """What the rule picks. Sources that are `off` [..., sources] are no candidates."""
        selected, bits = _choose(self.rule, stacked(gain), off_rows(off))
        return Choice(selected.reshape(*gain.shape[:-2], gain.shape[-1]), bits.reshape(gain.shape[:-2]))

    def with_rate(self, gain: Array, selected: Array) -> Choice:
        """Given sets, each at its best rate."""
        bits = _rates_of(self.rule, stacked(gain), selected.reshape(-1, gain.shape[-1]))
        return Choice(selected, bits.reshape(gain.shape[:-2]))

    def judge(self, gain: Array, choice: Choice) -> Quality:
        """How a choice does on these gains, which need not be the ones it was made on."""
        parts = _judge(
            self.rule, stacked(gain), choice.selected.reshape(-1, gain.shape[-1]), choice.bits.ravel().astype(np.int64)
        )
        return Quality(*(part.reshape(gain.shape[:-2]) for part in parts))

    def by_constellation(self, gain: Array, choice: Choice) -> Iterator[tuple[Array, Array, Constellation]]:
        """For each constellation in use: where it is used, the chosen columns there [n, receivers, N], and itself."""
        counts = choice.selected.sum(-1)
        for count in np.unique(counts[counts > 0]).tolist():
            for bits in np.unique(choice.bits[counts == count]).tolist():
                used = (counts == count) & (choice.bits == bits)
                chosen = gain.swapaxes(-1, -2)[choice.selected & used[..., None]].reshape(-1, count, gain.shape[-2])
                yield used, chosen.swapaxes(1, 2), constellation(count, bits, self.mimo_levels)
