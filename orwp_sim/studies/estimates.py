"""Means over a study's replications, as cells of its table and as curves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.csv_file import Row
from orwp_sim.analysis.plots.style import LineStyle
from orwp_sim.analysis.statistics import half_width
from orwp_sim.base.arrays import Array


class Estimate(NamedTuple):
    """A mean, and half its 95% interval."""

    mean: float
    half: float

    @classmethod
    def of(cls, values: Array) -> "Estimate":
        """Of independent values. One alone gives no interval."""
        return cls(float(values.mean()), half_width(values) if len(values) > 1 else math.nan)

    def cells(self, name: str) -> Row:
        """For a table."""
        return {name: self.mean, f"{name}_ci95": self.half}


def draw_with_band(
    axis: Any, x: Sequence[float], estimates: list[Estimate], scale: float, label: str, style: LineStyle, marker: str
) -> None:
    """A curve of something that cannot be negative."""
    mean, half = scale * np.array(estimates).T
    axis.plot(x, mean, marker=marker, label=label, **style)
    axis.fill_between(x, (mean - half).clip(0), mean + half, color=style["color"], alpha=0.12, linewidth=0)
