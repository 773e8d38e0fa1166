"""Dividing a link's air time among users who take turns: in the whole room, or in each OFDM cell."""

import math

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.jit import helper, kernel

_SLOTS_PER_BLOCK = 32
"""Proportional fair decides this often, so that many users need not wait whole blocks for a turn."""


@helper
def _fair_slots(
    rate: Array, ready: Array, t: int, start: float, end: float, window: float, mean: Array, air: Array
) -> None:
    """Give each slot to the ready user with the highest rate over their running mean throughput."""
    slots = math.ceil((end - start) * _SLOTS_PER_BLOCK)
    length = (end - start) / slots
    memory = math.exp(-length / window)
    for _ in range(slots):
        winner, best = -1, 0.0
        for u in range(len(mean)):
            if ready[t, u] <= start and rate[t, u] > best * (mean[u] + 1e-12):
                winner, best = u, rate[t, u] / (mean[u] + 1e-12)
            mean[u] *= memory
        if winner >= 0:
            air[t, winner] += length
            mean[winner] += (1 - memory) * rate[t, winner]


@kernel
def share_air(rate: Array, ready: Array, fair_window_blocks: float, mean: Array) -> Array:
    """[T, U]: each user's share of each block.

    `rate` is 0 for a user who cannot be served, and `ready` is the point in the block at which a handover's
    interruption ends. A window of 0 means round robin. `mean` is proportional fair's state.
    """
    blocks, users = rate.shape
    air = np.zeros((blocks, users))
    for t in range(blocks):
        start = 0.0
        while start < 1:  # one pass for each stretch in which the same users are ready
            end, waiting = 1.0, 0
            for u in range(users):
                if rate[t, u] > 0 and ready[t, u] > start:
                    end = min(end, ready[t, u])
                waiting += rate[t, u] > 0 and ready[t, u] <= start
            if fair_window_blocks and users > 1:
                _fair_slots(rate, ready, t, start, end, fair_window_blocks, mean, air)
            else:
                for u in range(users):
                    if rate[t, u] > 0 and ready[t, u] <= start:
                        air[t, u] += (end - start) / waiting
            start = end
    return air


@kernel
def share_cells(rate: Array, ready: Array, cell: Array, fair_window_blocks: float, mean: Array) -> Array:
    """`share_air` among the users of each cell [T, U]."""
    air = np.zeros(rate.shape)
    users, own = np.empty(rate.shape[1], np.int64), np.empty((3, rate.shape[1]))
    for t, first in np.ndindex(rate.shape):
        count = 0
        for u in range(rate.shape[1]):
            if cell[t, u] == cell[t, first]:
                users[count], own[0, count], own[1, count], own[2, count] = u, rate[t, u], ready[t, u], mean[u]
                count += 1
        if users[0] == first:
            shares = share_air(
                own[0, :count].reshape(1, count), own[1, :count].reshape(1, count), fair_window_blocks, own[2, :count]
            )
            if count == 1 and fair_window_blocks:  # `share_air` keeps no mean for a lone user
                own[2, 0] += (1 - math.exp(-1 / fair_window_blocks)) * (shares[0, 0] * own[0, 0] - own[2, 0])
            for k in range(count):
                air[t, users[k]], mean[users[k]] = shares[0, k], own[2, k]
    return air
