"""A sweep's means with 95% intervals."""

import json
import math
from collections import defaultdict
from typing import Any

import numpy as np

from orwp_sim.analysis.statistics import half_width
from orwp_sim.studies.points import Metrics, Point

HEADLINES = {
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


def _interval(values: list[float], least: float, most: float) -> tuple[int, float, float, float]:
    """How many runs have a value, their mean, and its Student interval, cut off at what is possible."""
    kept = np.array([value for value in values if not math.isnan(value)])
    mean = sum(kept.tolist()) / len(kept) if len(kept) else math.nan
    half = half_width(kept) if len(kept) > 1 and math.isfinite(mean) else math.nan
    low, high = np.clip([mean - half, mean + half], least, most).tolist()
    return len(kept), mean, low, high


def mean_rows(settings: list[dict[str, Any]], finished: dict[Point, Metrics]) -> list[dict[str, Any]]:
    """Intervals are across replications, or for a lone run from its batch means.

    The difference from the first setting is taken seed by seed, which cancels the luck that the two share.
    """
    by_setting: dict[int, dict[int, Metrics]] = defaultdict(dict)
    for point, metrics in finished.items():
        by_setting[point.setting][point.replication] = metrics
    rows, first = [], by_setting.get(0, {})
    for setting, runs in by_setting.items():
        for name, (_, *within) in next(iter(runs.values())).items():
            least, most = -math.inf if name.endswith("_db") else 0, 1 if "share" in name or "jain" in name else math.inf
            count, mean, *interval = _interval([metrics[name][0] for metrics in runs.values()], least, most)
            low, high = within if len(runs) == 1 and within else interval
            differences = [runs[r][name][0] - first[r][name][0] for r in runs if name in first.get(r, ())]
            _, *paired = _interval(differences, -most, most)
            row = {"metric": name, "runs": count, "mean": mean, "ci95_low": low, "ci95_high": high}
            rows.append(
                shown(settings[setting])
                | row
                | dict(zip(("difference", "difference_low", "difference_high"), paired, strict=True))
            )
    return rows
