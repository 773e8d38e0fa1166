"""The squared distance ‖H(s₁ − s₂)‖² and the Hamming weight of every pair of symbols, for one set of sources."""

import math
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.jit import helper, kernel, stage
from orwp_sim.compiled.lanes import WIDTH, least, load, splat, store, total, where
from orwp_sim.link.constellation import Codebook

_ZERO, _UNUSED = 1e-30, 1e30
_FAINT = 1e-24
"""A column with a smaller squared norm is too faint to measure another against in float32."""


class Workspace(NamedTuple):
    """Arrays that one kernel call reuses from block to block."""

    distance: Array
    weight: Array
    columns: Array
    """[sources in use, receivers], scaled to a largest gain of 1 so that float32 holds the distances."""
    norms: Array


class Pairs(NamedTuple):
    """Describes the first `count` pairs of a workspace."""

    count: int  # type: ignore[assignment]
    scale: float
    """Turns a stored distance into a true one."""
    share: float
    """Turns a stored weight into its share of the bit error ratio."""
    nearest: float
    """The least stored distance above zero."""
    weight: float
    """The sum of the weights at distances above zero."""
    floor: float
    """The bit error ratio that no power removes, from symbols that arrive alike."""


@kernel
def workspace(receivers: int, sources: int, most_bits: int) -> Workspace:
    """Space for any set of the sources at up to `most_bits` a symbol."""
    size, used = 4**most_bits // 2 + 2 * WIDTH, min(sources, 2**most_bits)
    return Workspace(
        np.empty(size, np.float32), np.empty(size, np.float32), np.empty((used, receivers)), np.empty(used)
    )


@helper
def ones(number: int) -> int:
    """How many bits of a number are set."""
    count = 0
    while number:
        number &= number - 1
        count += 1
    return count


@helper
def _dot(columns: Array, i: int, j: int) -> float:
    product = 0.0
    for r in range(columns.shape[1]):
        product += columns[i, r] * columns[j, r]
    return product


@helper
def _spatial_pairs(book: Codebook, sources: int, level_bits: int, work: Workspace) -> int:
    """With hⱼ = (1 + β)·hᵢ + r and r ⟂ hᵢ, ‖m·hᵢ − n·hⱼ‖² = ‖hᵢ‖²(m − n − βn)² + ‖r‖²n².

    β and ‖r‖² come from the Gram matrix in float64. What is left has no cancellation, so float32 lanes are accurate
    even for the nearly equal columns of a screen receiver.
    """
    order, count = 1 << level_bits, 0
    same, cross = book.same_start[level_bits], book.cross_start[level_bits]
    for i in range(sources):
        own = work.norms[i] = _dot(work.columns, i, i)
        for k in range(0, order - 1, WIDTH):
            store(work.distance, count + k, own * load(book.same, (0, same + k)))
            store(work.weight, count + k, load(book.same, (1, same + k)))
        count += order - 1
    for i in range(sources - 1):
        own = work.norms[i]
        inverse = 1 / own if own > _FAINT else 0.0
        for j in range(i + 1, sources):
            shared = _dot(work.columns, i, j)
            beta = (shared - own) * inverse
            rest, flipped = max(work.norms[j] - shared - beta * shared, 0.0), ones(i ^ j)
            if own <= _FAINT:
                rest = work.norms[j]
            for k in range(0, order * order, WIDTH):
                n = load(book.cross, (1, cross + k))
                along = load(book.cross, (0, cross + k)) - beta * n
                store(work.distance, count + k, own * along * along + rest * n * n)
                store(work.weight, count + k, load(book.cross, (2, cross + k)) + flipped)
            count += order * order
    return count


@helper
def _mimo_pairs(book: Codebook, sources: int, level_bits: int, work: Workspace) -> int:
    start, end = book.steps_start[level_bits], book.steps_start[level_bits + 1]
    for p in range(start, end):
        distance = 0.0
        for r in range(work.columns.shape[1]):
            received = 0.0
            for j in range(sources):
                received += work.columns[j, r] * book.steps[j, p]
            distance += received * received
        work.distance[p - start], work.weight[p - start] = distance, book.steps[sources, p]
    return int(end - start)


@helper
def level_bits_of(book: Codebook, sources: int, bits: int) -> int:
    """log₂ of the PAM order with which a set of sources sends `bits` a symbol, or −1 if it cannot."""
    if book.mimo:
        return bits // sources if bits % sources == 0 else -1
    return max(bits - ones(sources - 1), -1)


@stage
def list_pairs(book: Codebook, gain: Array, n: int, chosen: Array, sources: int, bits: int, work: Workspace) -> Pairs:
    """Fill the workspace for the columns chosen[:sources], in ascending order, of gain[n]."""
    largest = 1e-150
    for j in range(sources):
        for r in range(gain.shape[1]):
            largest = max(largest, abs(gain[n, r, chosen[j]]))
    for j in range(sources):
        for r in range(gain.shape[1]):
            work.columns[j, r] = gain[n, r, chosen[j]] * (1 / largest)
    level_bits = level_bits_of(book, sources, bits)
    if book.mimo:
        count, unit = _mimo_pairs(book, sources, level_bits, work), largest
    else:
        count, unit = _spatial_pairs(book, sources, level_bits, work), largest * 2 / ((1 << level_bits) + 1)
    store(work.distance, count, _UNUSED)
    store(work.weight, count, 0.0)
    nearest, apart, alike = splat(_UNUSED), splat(0.0), splat(0.0)
    for k in range(0, count, WIDTH):
        distance, weight = load(work.distance, k), load(work.weight, k)
        zero = where(distance < _ZERO, 1.0, 0.0)
        alike += zero * weight
        distance, weight = distance + zero * _UNUSED, weight - zero * weight
        nearest, apart = min(nearest, distance), apart + weight
        store(work.distance, k, distance)
        store(work.weight, k, weight)
    share = 2 / (bits << bits)  # each pair stands for both of its orders
    return Pairs(count, unit * unit, share, least(nearest), total(apart), share * total(alike) / 2)


@helper
def received_share(gain: Array, n: int, chosen: Array, sources: int) -> float:
    """Received over transmit SNR: Σᵢ (meanⱼ hᵢⱼ)²."""
    share = 0.0
    for r in range(gain.shape[1]):
        row = 0.0
        for j in range(sources):
            row += gain[n, r, chosen[j]]
        share += math.pow(row / sources, 2)
    return share
