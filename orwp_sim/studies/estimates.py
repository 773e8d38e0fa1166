"""Means over a study's replications, as cells of its table and as curves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.csv_file import Row
from orwp_sim.analysis.plots.style import LineStyle, line_style
from orwp_sim.analysis.statistics import half_width
from orwp_sim.base.arrays import Array
from orwp_sim.sweeps.sweep import SweepResult


class Estimate(NamedTuple):
    """A mean, and half its 95% interval."""

    mean: float
    half: float

    @classmethod
    def of(cls, values: Array) -> "Estimate":
        """Of independent values. One alone gives no interval."""
        return cls(float(values.mean()), half_width(values) if len(values) > 1 else math.nan)


def as_row(case: Any, estimates: Mapping[str, Estimate]) -> Row:
    """For a table. The `case` is a named tuple."""
    row: Row = case._asdict()
    for name, (mean, half) in estimates.items():
        row |= {name: mean, f"{name}_ci95": half}
    return row


def draw_with_band(
    axis: Any, x: Sequence[float], estimates: list[Estimate], scale: float, label: str, style: LineStyle, marker: str
) -> None:
    """A curve of something that cannot be negative."""
    mean, half = scale * np.array(estimates).T
    axis.plot(x, mean, marker=marker, label=label, **style)
    axis.fill_between(x, (mean - half).clip(0), mean + half, color=style["color"], alpha=0.12, linewidth=0)


def row_of(result: SweepResult, case: str, metric: str, varied: Mapping[str, object]) -> dict[str, Any]:
    """Of a sweep's table of means."""
    wanted = {"case": case, "metric": metric, **varied}
    return next(row for row in result.means if all(row[key] == value for key, value in wanted.items()))


def draw_intervals(
    axis: Any, labels: list[str], series: dict[str, list[dict[str, Any]]], scale: float, paired: bool = False
) -> None:
    """A line for each label, with a point for each series' row of means. If `paired`, it shows their differences."""
    columns = ("difference", "difference_low", "difference_high") if paired else ("mean", "ci95_low", "ci95_high")
    for index, (name, rows) in enumerate(series.items()):
        middle, low, high = scale * np.array([[row[column] for column in columns] for row in rows], float).T
        place = np.arange(len(rows)) + 0.5 * ((index + 0.5) / len(series) - 0.5)
        look = {"fmt": "osD"[index], "color": line_style(index)["color"], "markersize": 4, "capsize": 2}
        axis.errorbar(middle, place, xerr=abs(np.array([middle - low, high - middle])), label=name, **look)
    axis.set_yticks(range(len(labels)), labels)
    axis.set_ylim(len(labels) - 0.5, -0.5)
