"""A sweep's means with 95% intervals."""

import json
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.statistics import half_width
from orwp_sim.studies.points import Metrics, Point

HEADLINES = {
    "satisfied_share": ("Satisfied\nusers (%)", 100),
    "late_share": ("Late\npackets (%)", 100),
    "lost_share": ("Lost\npackets (%)", 100),
    "delay_s": ("Mean\ndelay (ms)", 1000),
    "no_service_share": ("No service (%)", 100),
    "on_wifi_share": ("On WiFi (%)", 100),
    "outage_share": ("Outage (%)", 100),
    "throughput_bit_s": ("Throughput\nper user (Mbit/s)", 1e-6),
    "total_throughput_bit_s": ("Total (Mbit/s)", 1e-6),
    "handovers_per_s": ("Handovers (1/s)", 1),
    "median_required_rx_snr_db": ("Median required\nreceived SNR (dB)", 1),
    "median_sinr_db": ("Median SINR (dB)", 1),
}
"""The metrics of the table and the figure, with their titles and scales."""


def headlines(rows: list[dict[str, Any]]) -> dict[str, tuple[str, float]]:
    """Those that some run has. The total is left out where it is the lone user's throughput."""
    means: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        means[row["metric"].partition("_")[2]].append(row["mean"])
    if np.allclose(means["total_throughput_bit_s"], means["throughput_bit_s"], equal_nan=True):
        del means["total_throughput_bit_s"]
    if not means["on_wifi_share"]:
        means["no_service_share"] = []
    if means["late_share"] or means["on_wifi_share"]:  # these figures take the place of the SNRs
        means["median_required_rx_snr_db"] = means["median_sinr_db"] = []
    return {name: entry for name, entry in HEADLINES.items() if means.get(name) or name == "outage_share"}


def shown(setting: dict[str, Any]) -> dict[str, Any]:
    """A setting's values as cells of a table; lists and tables become text."""
    return {
        key: value if isinstance(value, str | int | float) else json.dumps(value, default=str)
        for key, value in setting.items()
    }


def describe(setting: dict[str, Any]) -> str:
    """A setting in one line."""
    return ", ".join(f"{key}={value}" for key, value in shown(setting).items())


class _Estimate(NamedTuple):
    runs: int
    """How many have a value."""
    mean: float
    low: float = math.nan
    high: float = math.nan
    varies: bool = True
    """False if several runs all gave the same value."""


def _student(values: list[float], least: float, most: float) -> _Estimate:
    """The interval is cut off at what is possible. Values that are all the same give none."""
    kept = np.array([value for value in values if not math.isnan(value)])
    mean = sum(kept.tolist()) / len(kept) if len(kept) else math.nan
    if len(kept) < 2 or not math.isfinite(mean):
        return _Estimate(len(kept), mean)
    if np.ptp(kept) <= 1e-12 * abs(mean):
        return _Estimate(len(kept), mean, varies=False)
    half = half_width(kept)
    return _Estimate(len(kept), mean, max(mean - half, least), min(mean + half, most))


def _pooled(runs: list[list[float]], least: float, most: float) -> tuple[float, float]:
    """The interval of one run as long as all of these together. Each is the same mean, and its own interval.

    The doubt about an event that never happened falls with the time watched, as in Wilson's interval. Other doubt
    falls with its square root.
    """
    count, (mean, low, high) = len(runs), np.mean(runs, axis=0).tolist()
    if not (math.isclose(mean, low) or math.isclose(mean, high)):
        return mean - (mean - low) / math.sqrt(count), mean + (high - mean) / math.sqrt(count)
    down, up = (
        reach / (count - (count - 1) * reach / room) if reach > 0 and room > 0 else 0
        for reach, room in ((mean - low, mean - least), (high - mean, most - mean))
    )
    return mean - down, mean + up


def _estimate(runs: list[list[float]], least: float, most: float) -> _Estimate:
    """Each run is a value, and perhaps the ends of its own interval."""
    found, with_intervals = _student([run[0] for run in runs], least, most), [run for run in runs if len(run) == 3]
    if len(runs) == 1 and with_intervals:
        return found._replace(low=runs[0][1], high=runs[0][2])
    if not found.varies and with_intervals:
        return _Estimate(found.runs, found.mean, *_pooled(with_intervals, least, most), varies=False)
    return found


def _difference(pairs: list[float], own: _Estimate, first: _Estimate, most: float) -> _Estimate:
    """Two settings in which nothing ever happened may still differ by as much as either is uncertain."""
    found = _student(pairs, -most, most)
    if own.varies or first.varies:
        return found
    return found._replace(low=own.low - first.high, high=own.high - first.low)


def mean_rows(settings: list[dict[str, Any]], finished: dict[Point, Metrics]) -> list[dict[str, Any]]:
    """Intervals are across replications, or from the runs' own if there is one run or all gave the same value.

    The difference from the first setting is taken seed by seed, which cancels the luck that the two share.
    """
    by_setting: dict[int, dict[int, Metrics]] = defaultdict(dict)
    for point, metrics in finished.items():
        by_setting[point.setting][point.replication] = metrics
    rows, first = [], by_setting.get(0, {})
    for setting, runs in by_setting.items():
        for name in next(iter(runs.values())):
            least, most = -math.inf if name.endswith("_db") else 0, 1 if "share" in name or "jain" in name else math.inf
            own, base = (
                _estimate([run[name] for run in each.values() if name in run], least, most) for each in (runs, first)
            )
            pairs = [runs[r][name][0] - first[r][name][0] for r in runs if name in first.get(r, ())]
            change = _difference(pairs, own, base, most)
            if setting == 0 and change.runs > 1:
                change = change._replace(low=0.0, high=0.0)
            rows.append(
                shown(settings[setting])
                | {"metric": name, "runs": own.runs, "mean": own.mean, "ci95_low": own.low, "ci95_high": own.high}
                | {"difference": change.mean, "difference_low": change.low, "difference_high": change.high}
            )
    return rows
