"""When a link leaves the sources it holds, and what that costs. Arrays are [T, U, ...]; state carries between calls."""

import math
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.jit import helper, kernel, stage
from orwp_sim.link.bound import required_snr
from orwp_sim.link.pairs import Workspace, level_bits_of, list_pairs, workspace
from orwp_sim.link.selection import Rule, best_rate, members


class Holding(NamedTuple):
    """Each user's state under hysteresis and time to trigger."""

    held: Array
    """[U, sources]"""
    beaten_blocks: Array
    """[U]: for how many blocks in a row the proposal has been better."""


class History(NamedTuple):
    """Each user's past handovers."""

    serving: Array
    """[U, sources]: the last set that was not empty."""
    before: Array
    """[U, sources]: the one before it."""
    blocks_since: Array
    """[U]: since the last handover."""


@helper
def _same(one: Array, i: int, other: Array, j: int) -> bool:
    differ = False
    for source in range(one.shape[1]):
        differ |= one[i, source] != other[j, source]
    return not differ


@helper
def _any(sets: Array, i: int) -> bool:
    found = False
    for source in range(sets.shape[1]):
        found |= sets[i, source]
    return found


@helper
def _overlap(one: Array, i: int, other: Array, j: int) -> bool:
    found = False
    for source in range(one.shape[1]):
        found |= one[i, source] & other[j, source]
    return found


@helper
def _copy(target: Array, i: int, origin: Array, j: int) -> None:
    for source in range(target.shape[1]):
        target[i, source] = origin[j, source]


@stage
def _power_needed(rule: Rule, gain: Array, n: int, chosen: Array, count: int, bits: int, work: Workspace) -> float:
    if count == 0 or bits == 0 or level_bits_of(rule.book, count, bits) < 0:
        return math.inf
    return required_snr(work, list_pairs(rule.book, gain, n, chosen, count, bits, work), rule.target_ber, math.inf)


@kernel
def hold(
    rule: Rule,
    gain: Array,
    off: Array,
    selected: Array,
    bits: Array,
    margin: float,
    wait_blocks: int,
    state: Holding,
) -> None:
    """Replace each proposal by the held set, until proposals have beaten that for more than `wait_blocks` in a row.

    To beat it, a proposal needs `margin` times less transmit power at its own rate; with a margin of 1 it need only
    differ. Transmit power is the measure for every rule, because one source needs the same received SNR however
    far away it is. An empty proposal, a failed link or an absent user, is followed at once, and so is any proposal
    if a held source is `off`. `gain`, `selected` and `bits` have T·U rows; `off` has as many, or none.
    """
    _, receivers, sources = gain.shape
    work, chosen = workspace(receivers, sources, rule.rates[-1]), np.empty(sources + 1, np.int64)
    users = len(state.held)
    for t in range(len(gain) // users):
        for u in range(users):
            n = t * users + u
            rate, differs = bits[n], not _same(selected, n, state.held, u)
            follows = not (differs and _any(selected, n) and _any(state.held, u))
            follows |= len(off) > 0 and _overlap(off, n, state.held, u)
            beaten = not follows
            if beaten and margin > 1:
                staying = _power_needed(rule, gain, n, chosen, members(state.held, u, chosen), rate, work)
                beaten = (
                    margin * _power_needed(rule, gain, n, chosen, members(selected, n, chosen), rate, work) < staying
                )
            state.beaten_blocks[u] = state.beaten_blocks[u] + 1 if beaten else 0
            if follows or state.beaten_blocks[u] > wait_blocks:
                _copy(state.held, u, selected, n)
                state.beaten_blocks[u] = 0
            else:
                _copy(selected, n, state.held, u)
                bits[n] = best_rate(rule, gain, n, chosen, members(selected, n, chosen), work)


@kernel
def count_handovers(
    present: Array, selected: Array, bits: Array, delay_blocks: float, window_blocks: float, state: History
) -> tuple[Array, Array, Array]:
    """[T, U]: handovers, ping-pongs, and the share of each block that is interrupted. `selected` has T·U rows.

    A handover is a set that differs from the last one in use, even across a failed link; a user's first set is none.
    A ping-pong is a handover that undoes the previous one within the window.
    """
    handover, ping_pong = np.zeros(present.shape, np.bool_), np.zeros(present.shape, np.bool_)
    interrupted = np.zeros(present.shape)
    for t in range(len(present)):
        for u in range(present.shape[1]):
            n = t * present.shape[1] + u
            state.blocks_since[u] += 1
            if not present[t, u]:
                _copy(state.serving, u, selected, n)
                state.blocks_since[u] = math.inf
            elif bits[t, u] and not _same(selected, n, state.serving, u):
                if _any(state.serving, u):
                    handover[t, u] = True
                    ping_pong[t, u] = state.blocks_since[u] <= window_blocks and _same(selected, n, state.before, u)
                    state.blocks_since[u] = 0
                _copy(state.before, u, state.serving, u)
                _copy(state.serving, u, selected, n)
            interrupted[t, u] = min(max(delay_blocks - state.blocks_since[u], 0.0), 1.0)
    return handover, ping_pong, interrupted
