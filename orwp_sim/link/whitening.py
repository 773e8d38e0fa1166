"""One SM link amid others, whose light it takes for Gaussian noise and whitens.

    Σᵤ = I + γ·Σᵥ Hᵤᵥ·Cᵥ·Hᵤᵥᵀ = L·Lᵀ        H̃ᵤ = L⁻¹·Hᵤᵤ

Hᵤᵥ is the gain from v's sources to u's receivers, and Cᵥ the covariance of v's symbols. H̃ᵤ has the same distances
between symbols as Σᵤ^(−1/2)·Hᵤᵤ, so the union bound of a lone link applies to it.
"""

import math
from typing import NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH
from orwp_sim.compiled.memory import add_row, blank
from orwp_sim.link.constellation import constellation
from orwp_sim.scenario.links import Link, cannot_carry

MOST_RECEIVERS = WIDTH
"""With more than this, a user listens on the strongest that hear their own sources. That can only lower a rate."""


class Links(NamedTuple):
    """Everyone's sources and receivers in one block, and working space."""

    uplink: bool
    covariance: Array
    """[most sources + 1, 2]: for each size of a set, a and b of γ·C = a·I + b·11ᵀ."""
    sources: Array
    """[U, most sources + 1], ascending."""
    source_count: Array
    receivers: Array
    """[U, R]"""
    receiver_count: Array
    white: Array
    """[1, R, most sources]: H̃, with zeros in the rows that are not used."""
    columns: Array
    """[most sources + 1, 16]: some columns of H, each as a row, and then their sum."""
    rest: Array
    """[R, 16]: what elimination has left of Σ."""


def symbol_covariance(link: Link, sources: int) -> tuple[float, float]:
    """a and b of C = a·I + b·11ᵀ, at the rate that varies most. That is the highest, but for zero-based MIMO."""
    mimo = link.selection == "mimo"
    rates = [bits for bits in link.rates if not cannot_carry(bits, sources, mimo)]
    found = [(0.0, 0.0)]
    for bits in rates if not mimo or sources == link.active else ():
        symbols = constellation(sources, bits, link.mimo_levels if mimo else None).symbols
        shared = 0.0 if mimo else -(float(symbols[:, 0].mean()) ** 2)
        found.append((float(symbols[:, 0].var()) - shared, shared))
    return max(found)


def links_for(link: Link, uplink: bool, tx_snr: float, users: int, receivers: int, sources: int) -> Links:
    """Space for so many users."""
    most = min(sources, 1 << link.rates[-1])
    heard = min(receivers, MOST_RECEIVERS)
    covariance = tx_snr * np.array([(0, 0), *(symbol_covariance(link, count) for count in range(1, most + 1))])
    counts = np.zeros((2, users), np.int64)
    return Links(
        uplink,
        covariance,
        np.zeros((users, most + 1), np.int64),
        counts[0],
        np.zeros((users, heard), np.int64),
        counts[1],
        np.zeros((1, heard, most)),
        blank(most + 1, MOST_RECEIVERS, dtype=float),
        blank(heard, MOST_RECEIVERS, dtype=float),
    )


@stage
def pick_receivers(links: Links, gain: Array, u: int) -> None:
    """`gain` is one block's, [U, receivers, sources]."""
    room = links.receivers.shape[1]
    count = 0
    if gain.shape[1] <= room:
        for r in range(room):
            links.receivers[u, r] = r
        count = room
    for r in range(gain.shape[1] if gain.shape[1] > room else 0):
        strength = 0.0
        place = count
        for j in range(links.source_count[u]):
            strength += gain[u, r, links.sources[u, j]]
        if count == room:
            place = 0
            for i in range(1, room):
                place = i if links.columns[0, i] < links.columns[0, place] else place
        if strength > (links.columns[0, place] if count == room else 0.0):
            links.columns[0, place] = strength
            links.receivers[u, place] = r
            count = max(count, place + 1)
    links.receiver_count[u] = count


@helper
def silence(noise: Array) -> None:
    """Σ = I. Like every Σ here, it is [R, 16]."""
    for i in range(len(noise)):
        for j in range(MOST_RECEIVERS):
            noise[i, j] = i == j


@helper
def _take_columns(links: Links, gain: Array, u: int, v: int) -> float:
    """Fill `columns` with Hᵤᵥ, and return the trace of γ·Hᵤᵥ·Cᵥ·Hᵤᵥᵀ."""
    count = np.uint64(links.source_count[v])
    matrix = gain[v if links.uplink else u]
    trace = 0.0
    for i in range(np.uint64(links.receiver_count[u])):
        r = np.uint64(links.receivers[u, i])
        summed = 0.0
        squares = 0.0
        for k in range(count):
            h = links.columns[k, i] = matrix[r, np.uint64(links.sources[v, k])]
            summed += h
            squares += h * h
        links.columns[count, i] = summed
        trace += links.covariance[count, 0] * squares + links.covariance[count, 1] * summed * summed
    return trace


@stage
def add_interference(links: Links, gain: Array, u: int, v: int, noise: Array, louder: Array) -> float:
    """Return how much v's light adds to the trace of u's Σ, `noise`. Unless that is 0, put the sum in `louder`."""
    added = _take_columns(links, gain, u, v)
    count = links.source_count[v]
    columns = links.columns
    for k in range(count + 1 if added else 0):
        variance = links.covariance[count, int(k == count)]
        base = louder if k else noise
        for i in range(links.receiver_count[u]):
            add_row(louder, base, i, variance * columns[np.uint64(k), np.uint64(i)], columns, k)
    return added


@stage
def whiten(links: Links, gain: Array, u: int, noise: Array) -> None:
    """Fill `white`. Gaussian elimination takes one receiver after another out of Σ, and out of each column with it."""
    rest = links.rest
    columns = links.columns
    heard = links.receiver_count[u]
    count = links.source_count[u]
    _take_columns(links, gain, u, u)
    for k in range(heard):
        pivot = np.uint64(k)
        left = rest if k else noise
        inverse = 1 / max(left[pivot, pivot], 1.0)  # a pivot is at least 1, unless rounding has eaten that
        for i in range(k + 1, heard):
            add_row(rest, left, i, -inverse * left[pivot, np.uint64(i)], left, k)
        for s in range(count):
            links.white[0, pivot, np.uint64(s)] = columns[np.uint64(s), pivot] * math.sqrt(inverse)
            add_row(columns, columns, s, -inverse * columns[np.uint64(s), pivot], left, k)
    for i in range(heard, links.white.shape[1]):
        for s in range(count):
            links.white[0, i, s] = 0
