"""A sweep's means with 95% intervals, as rows and as a figure."""

import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.style import figure, line_style, literal, shared_legend
from orwp_sim.analysis.statistics import half_width
from orwp_sim.scenario.schema import LINKS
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
_MOST_LEGEND_ENTRIES = 16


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


def plot_means(path: Path, settings: list[dict[str, Any]], rows: list[dict[str, Any]], replications: int) -> None:
    """The first varied key runs along x, and each combination of the others is a curve."""
    key, *others = list(settings[0]) or [""]
    values = list(dict.fromkeys(shown(setting).get(key, "") for setting in settings))
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    metrics = headlines(rows)
    with figure(path, 2, len(metrics), (2.5 * len(metrics), 5.2), sharex=True) as (canvas, axes):
        for link, line in zip(LINKS, axes, strict=True):
            for axis, (metric, (title, scale)) in zip(line, metrics.items(), strict=True):
                curves = defaultdict(list)
                for row in rows:
                    if row["metric"] == f"{link}_{metric}" and math.isfinite(row["mean"]):
                        place = row[key] if numeric else values.index(row.get(key, ""))
                        curves[describe({other: row[other] for other in others})].append(
                            (place, row["mean"], row["ci95_low"], row["ci95_high"])
                        )
                for index, (label, points) in enumerate(curves.items()):
                    x, mean, low, high = np.array(sorted(points)).T * [[1], [scale], [scale], [scale]]
                    style = (
                        line_style(index) | {"marker": "osD^v"[index % 5]} | ({} if numeric else {"linestyle": "none"})
                    )
                    x = x if numeric else x + 0.3 * ((index + 0.5) / len(curves) - 0.5)
                    named = literal(label) if 1 < len(curves) <= _MOST_LEGEND_ENTRIES else None
                    axis.errorbar(x, mean, abs(np.array([mean - low, high - mean])), capsize=2, label=named, **style)
                axis.set(title=link.capitalize(), ylabel=title, xlabel=literal(key) if link == LINKS[-1] else "")
                axis.ticklabel_format(axis="y", useOffset=False)
                if numeric and min(values) > 0 and max(values) >= 100 * min(values):
                    axis.set_xscale("log")
                if not numeric:
                    axis.set_xticks(
                        range(len(values)), [literal(str(value)[:30]) for value in values], rotation=30, ha="right"
                    )
                    axis.set_xlim(-0.5, len(values) - 0.5)
        canvas.suptitle(
            "Means with 95% intervals, "
            + (f"over {replications} seeds" if replications > 1 else "by batch means within one run")
        )
        shared_legend(canvas, axes, 3)
