"""The union bound, BER ≤ 1/(K log₂K) · ΣΣ hamming · Q(√γ·‖H(s₁ − s₂)‖/2), and the γ at which it meets a target."""

import math

import numpy as np

from orwp_sim.compiled.functions import exp, scaled_erfc
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH, load, set_lanes, splat, total
from orwp_sim.link.pairs import Pairs, Workspace

_NEGLIGIBLE = -22.0
"""A pair whose exponent is this far below the nearest pair's has under 3e-10 of its error probability."""
_LAST_STEP = 1e-2
"""In ln γ. Newton's error after a step is about its square, so the root is good to about 1e-4 dB."""


@stage
def _log_bound(work: Workspace, pairs: Pairs, snr: float) -> tuple[float, float]:
    """ln of the bound less its floor, and the slope of that against ln γ.

    Q(√γ·d/2) = erfc(x)/2 with x² = γd²/8. The nearest pair's exp(−x²) is factored out, so nothing underflows.
    """
    factor = min(snr * pairs.scale / 8, 1e30 / max(pairs.nearest, 1.0))
    tail = density = splat(0.0)
    for k in range(0, pairs.count, WIDTH):
        distance = load(work.distance, k)
        exponent = (pairs.nearest - distance) * factor
        if set_lanes(exponent > _NEGLIGIBLE):
            x = np.sqrt(min(distance * factor, 1e12))
            term = load(work.weight, k) * exp(exponent)
            tail += term * scaled_erfc(x)
            density += term * x
    value = math.log(pairs.share * total(tail) / 2) - factor * pairs.nearest
    return value, -total(density) / (total(tail) * math.sqrt(math.pi))


@helper
def union_bound(work: Workspace, pairs: Pairs, snr: float) -> float:
    """The bound at transmit SNR `snr`, a ratio. It is not capped at 0.5."""
    return pairs.floor + (math.exp(_log_bound(work, pairs, snr)[0]) if pairs.weight else 0.0)


@stage
def required_snr(work: Workspace, pairs: Pairs, target: float, limit: float) -> float:
    """The transmit SNR at which the bound meets the target; infinite if there is none below `limit`.

    A finite limit costs one evaluation for a candidate that cannot beat it. ln BER is convex and nearly straight in γ,
    so Newton steps in γ converge fast; a bracket catches the ones that overshoot.
    """
    if pairs.floor >= target:
        return math.inf
    goal, unit = math.log(target - pairs.floor), 8 / (pairs.scale * pairs.nearest)
    # Q(x) ≤ exp(−x²/2)/2, with every pair as near as the nearest, bounds the root from above.
    low, high = 0.0, unit * (math.log(pairs.share * pairs.weight / 2) - goal)
    snr = limit if limit < high else min(unit * max(-goal - 4, 0.5), high)
    for _ in range(100):
        value, slope = _log_bound(work, pairs, snr)
        if value < goal:
            high = snr
        elif snr == limit:
            return math.inf
        else:
            low = snr
        step = (goal - value) / slope
        if abs(step) < _LAST_STEP:
            return snr * (1 + step)
        snr *= 1 + step
        if not low < snr < high:
            snr = math.sqrt(low * high) if low else high / 8
    return snr
