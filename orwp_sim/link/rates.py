"""Lower bounds on the mutual information between the symbols and what is received, in bits a symbol.

Every function takes gains [n, receivers, N], symbols [K, N] and the transmit SNR γ as a ratio, and returns [n].
"""

import math

import numpy as np
from scipy.special import logsumexp

from orwp_sim.arrays import Array, stacked
from orwp_sim.compiled.jit import kernel


def received_points(gain: Array, symbols: Array, snr: float | Array) -> Array:
    """[n, K, D]: the noiseless received symbols, in units of the noise's deviation.

    D is at most N: noise outside the span of the columns tells a detector nothing.
    """
    gain = gain.astype(float)
    if gain.shape[1] > gain.shape[2]:
        gain = np.asarray(np.linalg.qr(gain, mode="r"))
    return np.sqrt(snr * np.ones(len(gain)))[:, None, None] * (symbols @ gain.swapaxes(1, 2))


@kernel
def _pairwise(gain: Array, symbols: Array, snr: float) -> Array:
    blocks, receivers, sources = gain.shape
    size = len(symbols)
    rate, points, overlap = np.empty(blocks), np.empty((receivers, size)), np.empty(size)
    for n in range(blocks):
        lit = 0
        for r in range(receivers):
            bright = False
            for k in range(size):
                points[lit, k] = 0
                for j in range(sources):
                    points[lit, k] += gain[n, r, j] * symbols[k, j]
                bright |= points[lit, k] != 0
            lit += bright
        overlap.fill(1)
        bits = math.log2(size)
        for k in range(size):
            for other in range(k + 1, size):
                distance = 0.0
                for r in range(lit):
                    distance += (points[r, k] - points[r, other]) ** 2
                if snr * distance / 8 < 25:
                    term = math.exp(-snr * distance / 8)
                    overlap[k] += term
                    overlap[other] += term
            bits -= math.log2(overlap[k]) / size
        rate[n] = max(bits, 0.0)
    return rate


def pairwise_bound(gain: Array, symbols: Array, snr: float) -> Array:
    """The Bhattacharyya bound: log₂K − meanᵢ log₂ Σⱼ exp(−γ‖H(sᵢ − sⱼ)‖²/8)."""
    return _pairwise(stacked(gain), np.ascontiguousarray(symbols), float(snr))


def _log2_mean_exp(exponents: Array) -> Array:
    return (logsumexp(exponents, axis=(1, 2)) - 2 * math.log(exponents.shape[1])) / math.log(2)


def _weighted_distances(points: Array, weights: Array) -> Array:
    return sum(
        (
            weights[:, d, None, None] * (points[:, :, None, d] - points[:, None, :, d]) ** 2
            for d in range(points.shape[2])
        ),
        np.zeros(1),
    )


def first_bound(gain: Array, symbols: Array, snr: float) -> Array:
    """Theorem 1's L₁ with the appendix's exponent, exp(−d²/4σ²). Not clipped at 0."""
    points = received_points(gain, symbols, snr)
    overlap = _log2_mean_exp(-_weighted_distances(points, np.ones_like(points[:, 0])) / 4)
    return -gain.shape[1] / 2 * (math.log2(math.e) - 1) - overlap


def second_bound(gain: Array, symbols: Array, snr: float) -> Array:
    """Theorem 1's L₂ with centred symbols and their true covariance C, on C's axes. Not clipped at 0."""
    left, singular, _ = np.linalg.svd(received_points(gain, symbols - symbols.mean(0), snr), full_matrices=False)
    points, variance = left * singular[:, None], singular**2 / len(symbols)
    inverse = 1 / (2 * variance + 1)
    exponents = (points * inverse[:, None]) @ points.swapaxes(1, 2) - _weighted_distances(
        points, variance * inverse
    ) / 2
    return np.log2((2 * variance + 1) / (variance + 1)).sum(1) / 2 - _log2_mean_exp(exponents)
