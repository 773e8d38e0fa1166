"""Lower bounds on the mutual information between the symbols and what is received, in bits a symbol.

Every function takes gains [n, receivers, N], symbols [K, N] and the transmit SNR γ as a ratio, and returns [n].
"""

import math

import numpy as np
from scipy.special import logsumexp

from orwp_sim.base.arrays import Array, stacked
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
def _pairwise_bound(
    gain: Array, selected: Array, rows: Array, symbols: Array, snr: float, work: Array, rate: Array
) -> None:
    """`work` [receivers + 1, K] holds what each lit receiver gets of each symbol, and last each symbol's Σⱼ."""
    size = np.uint64(len(symbols))
    overlap = np.uint64(len(work) - 1)
    for n in rows:
        lit = np.uint64(0)
        for r in range(np.uint64(gain.shape[1])):
            column = np.uint64(0)
            bright = False
            for source in range(np.uint64(gain.shape[2])):
                if selected[n, source]:
                    for k in range(size if gain[n, r, source] else np.uint64(0)):
                        work[lit, k] = gain[n, r, source] * symbols[k, column] + (work[lit, k] if bright else 0.0)
                    column += np.uint64(1)
                    bright = bright or gain[n, r, source] != 0
            lit += np.uint64(bright)
        for k in range(size):
            work[overlap, k] = 1
        lost = 0.0
        product = 1.0
        for k in range(size):
            for other in range(k + np.uint64(1), size):
                distance = 0.0
                for r in range(lit):
                    distance += (work[r, k] - work[r, other]) ** 2
                if snr * distance / 8 < 25:
                    term = math.exp(-snr * distance / 8)
                    work[overlap, k] += term
                    work[overlap, other] += term
            product *= work[overlap, k]
            if product > 1e300 or k + np.uint64(1) == size:  # one logarithm serves many symbols
                lost += math.log2(product)
                product = 1.0
        rate[n] = max(math.log2(size) - lost / size, 0.0)


def pairwise_bound(
    gain: Array, symbols: Array, snr: float, selected: Array | None = None, used: Array | None = None
) -> Array:
    """The Bhattacharyya bound: log₂K − meanᵢ log₂ Σⱼ exp(−γ‖H(sᵢ − sⱼ)‖²/8).

    If they are given, H has only the columns that are `selected` [n, sources], and the bound is 0 where not `used` [n].
    """
    rate = np.zeros(gain.shape[:-2])
    work = np.empty((gain.shape[-2] + 1, len(symbols)))
    gain = stacked(gain)
    selected = np.ones(gain.shape[::2], bool) if selected is None else selected.reshape(gain.shape[::2])
    rows = np.arange(len(gain)) if used is None else used.ravel().nonzero()[0]
    _pairwise_bound(
        gain, selected, rows.astype(np.uint64), np.ascontiguousarray(symbols), float(snr), work, rate.reshape(-1)
    )
    return rate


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
    points = left * singular[:, None]
    variance = singular**2 / len(symbols)
    inverse = 1 / (2 * variance + 1)
    exponents = (points * inverse[:, None]) @ points.swapaxes(1, 2) - _weighted_distances(
        points, variance * inverse
    ) / 2
    return np.log2((2 * variance + 1) / (variance + 1)).sum(1) / 2 - _log2_mean_exp(exponents)
