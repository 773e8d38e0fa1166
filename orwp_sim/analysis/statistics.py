"""Estimators that need only running sums, so that they work on a trace of any length."""

import math
from typing import Any

import numpy as np
from scipy.special import stdtrit

from orwp_sim.arrays import Array

BATCHES = 32
_FEWEST_BATCHES = 4
_LOWEST_DB, _HIGHEST_DB = -200, 700


def half_width(values: Array) -> float:
    """Half the 95% Student interval of the mean of independent values."""
    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(len(values)))


def batch_mean(totals: Array, counts: Array, most: float = math.inf) -> dict[str, Any]:
    """Σ totals / Σ counts over consecutive batches, with its 95% interval by the method of batch means.

    Neighbouring batches are merged for as long as they are correlated. With too few, there is no interval.
    """
    if not counts.sum():
        return {"mean": None, "ci95": None}
    mean = float(totals.sum() / counts.sum())
    if np.count_nonzero(counts) < _FEWEST_BATCHES:
        return {"mean": mean, "ci95": None}
    residual = (totals - mean * counts)[(counts > 0) | (totals > 0)]
    while len(residual) >= 2 * _FEWEST_BATCHES and residual[1:] @ residual[:-1] > 0.1 * (residual @ residual):
        residual = np.add.reduceat(residual, np.arange(0, len(residual) - 1, 2))
    half = half_width(residual) * len(residual) / float(counts.sum())
    return {"mean": mean, "ci95": [max(mean - half, 0.0), max(min(mean + half, most), mean)]}


def jain_index(values: list[float]) -> float | None:
    """(Σx)² / (n·Σx²): 1 when all get the same, 1/n when one gets all; None when nobody gets anything."""
    squares = sum(value * value for value in values)
    return sum(values) ** 2 / (len(values) * squares) if squares else None


class Distribution:
    """Counts of values in dB, for several series at once. Infinite values count, above all others."""

    def __init__(self, series: int = 1, step_db: float = 0.01) -> None:
        self.step_db = step_db
        self.infinite = np.zeros(series, np.int64)
        self._first, self._counts = 0, np.zeros((series, 0), np.int64)

    def _cover(self, low: int, high: int) -> None:
        """Widen the table to hold the bins from `low` to before `high`."""
        self._first = self._first if self._counts.size else low
        before, after = max(self._first - low, 0), max(high - self._first - self._counts.shape[1], 0)
        if before or after:
            self._first, self._counts = self._first - before, np.pad(self._counts, ((0, 0), (before, after)))

    def add(self, values_db: Array, series: Array | int = 0) -> None:
        """Count values, each in its series. NaN, which marks an absent user, is passed over."""
        series, finite = np.broadcast_to(series, values_db.shape), np.isfinite(values_db)
        np.add.at(self.infinite, series[values_db == np.inf], 1)
        bins = np.rint(np.clip(values_db[finite].astype(float), _LOWEST_DB, _HIGHEST_DB) / self.step_db).astype(int)
        if len(bins):
            self._cover(bins.min(), bins.max() + 1)
            np.add.at(self._counts, (series[finite], bins - self._first), 1)

    def merge(self, other: "Distribution") -> None:
        """Add the counts of another of the same shape."""
        self.infinite += other.infinite
        if width := other._counts.shape[1]:
            self._cover(other._first, other._first + width)
            self._counts[:, other._first - self._first :][:, :width] += other._counts

    def cdf(self, series: int | slice = slice(None)) -> tuple[Array, Array]:
        """Values, and the share at or below each. The last value is inf; both are empty without data."""
        counts = np.append(np.atleast_2d(self._counts[series]).sum(0), self.infinite[series].sum())
        values = np.append((self._first + np.arange(len(counts) - 1)) * self.step_db, np.inf).round(6)
        return (values, counts.cumsum() / counts.sum()) if counts.any() else (values[:0], values[:0])

    def percentile(self, percent: float, series: int | slice = slice(None)) -> float:
        """The least value that this share of all is at or below; NaN without data."""
        values, share = self.cdf(series)
        return float(values[np.searchsorted(share, percent / 100 - 1e-12)]) if len(values) else math.nan

    def medians(self) -> Array:
        """One for each series."""
        return np.array([self.percentile(50, series) for series in range(len(self.infinite))])
