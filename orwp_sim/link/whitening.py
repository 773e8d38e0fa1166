"""One SM link amid others, whose light it takes for Gaussian noise and whitens.

    Σᵤ = I + γ·Σᵥ Hᵤᵥ·Cᵥ·Hᵤᵥᵀ = L·Lᵀ        H̃ᵤ = L⁻¹·Hᵤᵤ

Hᵤᵥ is the gain from v's sources to u's receivers, and Cᵥ the covariance of v's symbols. H̃ᵤ has the same distances
between symbols as Σᵤ^(−1/2)·Hᵤᵤ, so the union bound of a lone link applies to it. Only lower triangles are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.link.constellation import constellation
from orwp_sim.scenario.links import Link, cannot_carry

MOST_RECEIVERS = 16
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
    factor: Array
    """[R, R]: L."""
    white: Array
    """[1, R, most sources]: H̃, with zeros in the rows that are not used."""
    column: Array
    """[R]"""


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
    most, heard = min(sources, 1 << link.rates[-1]), min(receivers, MOST_RECEIVERS)
    covariance = tx_snr * np.array([(0, 0), *(symbol_covariance(link, count) for count in range(1, most + 1))])
    counts = np.zeros((2, users), np.int64)
    return Links(
        uplink,
        covariance,
        np.zeros((users, most + 1), np.int64),
        counts[0],
        np.zeros((users, heard), np.int64),
        counts[1],
        np.zeros((heard, heard)),
        np.zeros((1, heard, most)),
        np.zeros(heard),
    )


@stage
def pick_receivers(links: Links, gain: Array, u: int) -> None:
    """`gain` is one block's, [U, receivers, sources]."""
    room, count = links.receivers.shape[1], 0
    if gain.shape[1] <= room:
        for r in range(room):
            links.receivers[u, r] = r
        count = room
    for r in range(gain.shape[1] if gain.shape[1] > room else 0):
        strength, place = 0.0, count
        for j in range(links.source_count[u]):
            strength += gain[u, r, links.sources[u, j]]
        if count == room:
            place = 0
            for i in range(1, room):
                place = i if links.column[i] < links.column[place] else place
        if strength > (links.column[place] if count == room else 0.0):
            links.column[place], links.receivers[u, place], count = strength, r, max(count, place + 1)
    links.receiver_count[u] = count


@helper
def silence(noise: Array) -> None:
    """Σ = I."""
    for i in range(len(noise)):
        for j in range(i + 1):
            noise[i, j] = i == j


@stage
def add_interference(links: Links, gain: Array, u: int, v: int, noise: Array) -> float:
    """Add v's light to u's Σ, and return how much that adds to its trace."""
    count, heard, row = links.source_count[v], links.receiver_count[u], v if links.uplink else u
    own, shared, added = links.covariance[count, 0], links.covariance[count, 1], 0.0
    for i in range(heard):
        one, total = links.receivers[u, i], 0.0
        for k in range(count):
            total += gain[row, one, links.sources[v, k]]
        links.column[i] = total
        for j in range(i + 1 if total else 0):
            other, product = links.receivers[u, j], 0.0
            for k in range(count):
                product += gain[row, one, links.sources[v, k]] * gain[row, other, links.sources[v, k]]
            term = own * product + shared * total * links.column[j]
            noise[i, j] += term
            added += term if i == j else 0.0
    return added


@stage
def whiten(links: Links, gain: Array, u: int, noise: Array) -> None:
    """Fill `white`, by Cholesky's method."""
    factor, white, count = links.factor, links.white, links.source_count[u]
    for i in range(links.receiver_count[u]):
        for j in range(i + 1):
            rest = noise[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            # The diagonal holds inverses. A pivot is at least 1, unless rounding has eaten that.
            factor[i, j] = 1 / math.sqrt(max(rest, 1.0)) if i == j else rest * factor[j, j]
        for s in range(count):
            rest = gain[u, links.receivers[u, i], links.sources[u, s]]
            for k in range(i):
                rest -= factor[i, k] * white[0, k, s]
            white[0, i, s] = rest * factor[i, i]
    for i in range(links.receiver_count[u], white.shape[1]):
        for s in range(count):
            white[0, i, s] = 0
