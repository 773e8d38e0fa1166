"""Every pair of symbols on one set of sources: how far apart they arrive, and in how many bits their labels differ.

The idea. The union bound sums over these pairs, and is evaluated several times for one set. So they are listed once,
each as a squared *distance* ‖H(s₁ − s₂)‖² and a *weight*, its Hamming distance. Pairs that must be equally far apart
are one entry with their weights summed; the `Codebook` has those tables.

The layout. Two parallel float32 lists without gaps. For SM on N sources with M levels they hold

    M² entries for each two sources i < j | M − 1 for each source, one for each step between levels | 16 sentinels

Entries are stored sixteen at a time, although a table need not be a multiple of that. Its last store runs over on
purpose, and the next table or the sentinels overwrite the excess. The excess repeats the table's last entry, so it
does no harm to a minimum.

The invariants, once `list_pairs` returns:
- Distances are relative to the strongest column's squared norm (`unit` is one over that), so float32 holds them. SM's
  also count in steps between levels. `Pairs.scale` undoes both.
- A sentinel has the distance _NEVER and no weight. So a sum may take whole lanes until it has passed `Pairs.count`.
- No distance is zero. Symbols that arrive alike err half the time at any power; they become sentinels, and count in
  `Pairs.floor` instead.
"""

from typing import NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH, Lanes, least, splat, total, where
from orwp_sim.compiled.memory import blank, load, store
from orwp_sim.link.constellation import HAMMING, SECOND_LEVEL, STEP, STEP_SQUARED, Codebook

_ALIKE, _NEVER = 1e-30, 1e30
"""Distances."""
_FAINT = 1e-24
"""A column with a smaller squared norm is too faint to measure another against in float32."""


class Workspace(NamedTuple):
    """Room for one list, which the next overwrites."""

    distance: Array
    weight: Array
    power: Array
    """[sources in use]: each column's squared norm."""


class Pairs(NamedTuple):
    """Describes the list in a workspace."""

    count: int  # type: ignore[assignment]
    bits: int
    scale: float
    """Turns a listed distance into a true one."""
    nearest: float
    """The least listed distance; infinite if all symbols arrive alike."""
    floor: float
    """The bit error ratio that no power removes."""


def workspace(sources: int, most_bits: int) -> Workspace:
    """For any set of the sources, at up to `most_bits` a symbol."""
    distance, weight = blank(2, 4**most_bits // 2 + WIDTH)
    return Workspace(distance, weight, np.empty(sources))


@helper
def bit_count(number: int) -> int:
    """How many bits of a number are set."""
    count = 0
    while number:
        number &= number - 1
        count += 1
    return count


@helper
def level_bits_of(book: Codebook, sources: int, bits: int) -> int:
    """log₂ of the PAM order with which a set of sources sends `bits` a symbol, or −1 if it cannot."""
    if book.mimo:
        return bits // sources if bits % sources == 0 else -1
    return max(bits - bit_count(sources - 1), -1)


@helper
def share_of_errors(bits: int) -> float:
    """What a unit of weight adds to the bit error ratio if its pair always errs. A pair stands for both its orders."""
    return 2 / (bits << bits)


@helper
def column_product(gain: Array, n: int, one: int, other: int) -> float:
    """The scalar product of two columns of gain[n]."""
    product = 0.0
    for r in range(np.uint64(gain.shape[1])):
        product += gain[np.uint64(n), r, np.uint64(one)] * gain[np.uint64(n), r, np.uint64(other)]
    return product


@helper
def _put(work: Workspace, at: int, distance: Lanes, weight: Lanes) -> None:
    store(work.distance, at, distance)
    store(work.weight, at, weight)


@helper
def _list_sm(
    book: Codebook, gain: Array, n: int, chosen: Array, sources: int, level_bits: int, unit: float, work: Workspace
) -> tuple[int, float]:
    """Returns the count and the least distance.

    With hⱼ = (1 + β)·hᵢ + r and r ⟂ hᵢ, levels a and b lie ‖a·hᵢ − b·hⱼ‖² = ‖hᵢ‖²(a − b − βb)² + ‖r‖²b² apart.
    β and ‖r‖² come from products in float64. What is left has no cancellation, so float32 lanes are accurate even for
    the nearly equal columns of a screen receiver.
    """
    order = 1 << level_bits
    count = 0
    nearest = splat(_NEVER)
    across = book.across_start[level_bits]
    within = book.within_start[level_bits]
    for i in range(sources - 1):
        own = work.power[i] * unit
        per_own = 1 / own if own > _FAINT else 0.0
        for j in range(i + 1, sources):
            shared = column_product(gain, n, chosen[i], chosen[j]) * unit if per_own else 0.0
            beta = (shared - own) * per_own
            r_squared = max(work.power[j] * unit - shared - beta * shared, 0.0)
            source_bits = bit_count(i ^ j)
            for k in range(0, order * order, WIDTH):
                level = load(book.across, (SECOND_LEVEL, across + k))
                along = load(book.across, (STEP, across + k)) - beta * level
                distance = own * along * along + r_squared * level * level
                _put(work, count + k, distance, load(book.across, (HAMMING, across + k)) + source_bits)
                nearest = min(nearest, distance)
            count += order * order
    for i in range(sources):
        for k in range(0, order - 1, WIDTH):
            distance = work.power[i] * unit * load(book.within, (STEP_SQUARED, within + k))
            _put(work, count + k, distance, load(book.within, (HAMMING, within + k)))
            nearest = min(nearest, distance)
        count += order - 1
    return count, least(nearest)


@helper
def _list_mimo(
    book: Codebook, gain: Array, n: int, chosen: Array, sources: int, level_bits: int, unit: float, work: Workspace
) -> tuple[int, float]:
    """An entry for each difference of two symbols."""
    start = book.steps_start[level_bits]
    end = book.steps_start[level_bits + 1]
    nearest = _NEVER
    for p in range(start, end):
        distance = 0.0
        for r in range(gain.shape[1]):
            received = 0.0
            for j in range(sources):
                received += gain[n, r, chosen[j]] * book.steps[j, p]
            distance += received * received * unit
        work.distance[p - start] = distance
        work.weight[p - start] = book.steps[sources, p]
        nearest = min(nearest, distance)
    return end - start, nearest


@helper
def _take_out_alike(work: Workspace, count: int) -> tuple[float, float]:
    """Returns their weight, and the least distance that is left."""
    taken = splat(0.0)
    nearest = splat(_NEVER)
    for k in range(0, count, WIDTH):
        distance = load(work.distance, k)
        weight = load(work.weight, k)
        alike = where(distance < _ALIKE, 1.0, 0.0)
        _put(work, k, distance + alike * _NEVER, weight - alike * weight)
        taken += alike * weight
        nearest = min(nearest, distance + alike * _NEVER)
    return total(taken), least(nearest) if least(nearest) < _NEVER / 2 else np.inf


@stage
def list_pairs(book: Codebook, gain: Array, n: int, chosen: Array, sources: int, bits: int, work: Workspace) -> Pairs:
    """List the pairs of the columns chosen[:sources] of gain[n]. A column's place in `chosen` is its label."""
    strongest = 1e-300
    level_bits = level_bits_of(book, sources, bits)
    alike = 0.0
    for j in range(sources):
        work.power[j] = column_product(gain, n, chosen[j], chosen[j])
        strongest = max(strongest, work.power[j])
    if book.mimo:
        count, nearest = _list_mimo(book, gain, n, chosen, sources, level_bits, 1 / strongest, work)
        scale = strongest
    else:  # SM's tables count in steps between levels
        count, nearest = _list_sm(book, gain, n, chosen, sources, level_bits, 1 / strongest, work)
        scale = strongest * 4 / ((1 << level_bits) + 1) ** 2
    _put(work, count, splat(_NEVER), splat(0.0))
    if nearest < _ALIKE:
        alike, nearest = _take_out_alike(work, count)
    return Pairs(count, bits, scale, nearest, share_of_errors(bits) * alike / 2)


@helper
def received_share(gain: Array, n: int, chosen: Array, sources: int) -> float:
    """Received over transmit SNR: Σᵢ (meanⱼ hᵢⱼ)²."""
    share = 0.0
    for r in range(np.uint64(gain.shape[1])):
        row = 0.0
        for j in range(np.uint64(sources)):
            row += gain[np.uint64(n), r, np.uint64(chosen[j])]
        share += row * row
    return share / (sources * sources)
