"""The union bound, BER ≤ 1/(K log₂K) · ΣΣ hamming · Q(√γ·‖H(s₁ − s₂)‖/2), and the γ at which it meets a target."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from orwp_sim.compiled.functions import exp, scaled_erfc
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH, lane_bits, lowest_lane, splat, total
from orwp_sim.compiled.memory import load
from orwp_sim.link.constellation import pairs_within
from orwp_sim.link.pairs import Pairs, Workspace, share_of_errors

_NEGLIGIBLE = -22.0
"""A pair whose exponent is this far below the nearest pair's has under 3e-10 of its error probability."""
_LAST_STEP = 0.05
"""As a share of γ. The error after a step is about a tenth of its cube, so the root is good to about 1e-4 dB."""


@stage
def _log_bound(work: Workspace, pairs: Pairs, snr: float) -> tuple[float, float, float]:
    """ln of the bound less its floor, γ times its slope in γ, and γ² times its second derivative.

    Q(√γ·d/2) = erfc(x)/2 with x² = γd²/8. The nearest pair's exp(−x²) is factored out, so nothing underflows.
    """
    factor = min(snr * pairs.scale / 8, 1e30 / max(pairs.nearest, 1.0))
    tail = first = second = splat(0.0)
    for start in range(0, pairs.count, 64 * WIDTH):
        matter = 0  # a bit for each sixteen pairs; a branch for each would be mispredicted too often
        for k in range(start, min(start + 64 * WIDTH, pairs.count), WIDTH):
            exponent = (pairs.nearest - load(work.distance, k)) * factor
            matter |= (lane_bits(exponent > _NEGLIGIBLE) > 0) << (k - start) // WIDTH
        while matter:
            k = start + lowest_lane(matter) * WIDTH
            matter &= matter - 1
            distance = load(work.distance, k)
            squared = min(distance * factor, 1e12)
            x = np.sqrt(squared)
            term = load(work.weight, k) * exp((pairs.nearest - distance) * factor)
            tail += term * scaled_erfc(x)
            first += term * x
            second += term * x * (squared + 0.5)
    value = math.log(share_of_errors(pairs.bits) * total(tail) / 2) - factor * pairs.nearest
    per_tail = 1 / (total(tail) * math.sqrt(math.pi))
    slope = -total(first) * per_tail
    return value, slope, total(second) * per_tail - slope * slope


@helper
def union_bound(work: Workspace, pairs: Pairs, snr: float) -> float:
    """The bound at transmit SNR `snr`, a ratio. It is not capped at 0.5."""
    return pairs.floor + (math.exp(_log_bound(work, pairs, snr)[0]) if pairs.nearest < math.inf else 0.0)


@stage
def required_snr(work: Workspace, pairs: Pairs, target: float, limit: float) -> float:
    """The transmit SNR at which the bound meets the target; infinite if there is none, or none up to about `limit`.

    ln BER is convex and nearly straight in γ. So Halley's steps converge in about two, and a bracket catches those that
    overshoot. Every tangent meets the target before the curve does, which ends the search early if that is past the
    limit. The limit changes no finite result.
    """
    if pairs.floor >= target:
        return math.inf
    goal = math.log(target - pairs.floor)
    unit = 8 / (pairs.scale * pairs.nearest)
    # Q(x) ≤ exp(−x²/2)/2, with every pair as near as the nearest, bounds the root from above.
    low, high = 0.0, unit * ((pairs.bits - 2) * math.log(2) - goal)
    snr = min(unit * max(-goal - 4, 0.5), high)
    for _ in range(100):
        value, slope, bend = _log_bound(work, pairs, snr)
        tangent = (goal - value) / slope
        if snr * (1 + tangent) > limit:
            return math.inf
        low, high = (low, snr) if value < goal else (snr, high)
        step = tangent / min(max(1 + tangent * bend / (2 * slope), 0.5), 2.0)
        snr *= 1 + step
        if abs(step) < _LAST_STEP:
            break
        if not low < snr < high:
            snr = math.sqrt(low * high) if low else high / 8
    return snr


@lru_cache(maxsize=256)
def snr_alone(bits: int, target: float) -> float:
    """The γ·‖h‖² at which a single source meets the target. It is the same on every channel, so it is found once."""
    if not bits:
        return math.inf
    weight, steps_squared = pairs_within(2**bits)
    low, high = -60.0, 30.0  # ln γ‖h‖²
    while high - low > 1e-12:
        middle = (low + high) / 2
        errors = weight @ ndtr(-np.sqrt(math.exp(middle) * steps_squared) / (2**bits + 1))
        low, high = (middle, high) if share_of_errors(bits) * errors > target else (low, middle)
    return math.exp(high)
