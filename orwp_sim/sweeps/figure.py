"""A sweep's means as a figure."""

import math
import re
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.style import figure, line_style, literal, shared_legend
from orwp_sim.scenario.schema import Scenario
from orwp_sim.sweeps.columns import Column, SettingMean
from orwp_sim.sweeps.grid import CASE, Setting
from orwp_sim.sweeps.means import shown

_MOST_LEGEND_ENTRIES = 16
_MOST_TICKS = 8
_UNITS = {
    "_m_s": "m/s",
    "_per_m2": "1/m²",
    "_db": "dB",
    "_deg": "°",
    "_hz": "Hz",
    "_cm2": "cm²",
    "_m": "m",
    "_s": "s",
    "_w": "W",
}
_WORDS = {"device": "phone", "ber": "BER", "aps": "APs", "leds": "LEDs", "led": "LED", "fov": "field of view"}
_WIDE_X, _WIDE_Y = 30, 100
"""An axis is logarithmic where the largest value is this many times the smallest."""
Curves = dict[str, list[tuple[float, float, float, float]]]
"""By its label, each curve's points: the place along x, the mean, and the two ends of the interval."""


def in_words(key: str) -> str:
    """A key as a label: "users.0.speed_m_s" gives "Users: speed (m/s)"."""
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    parts = [part for part in key.removesuffix(suffix).split(".") if part != "0"]
    *tables, name = (" ".join(_WORDS.get(word, word) for word in part.split("_")) for part in parts)
    text = (f"{' '.join(tables)}: " if tables else "") + name + (f" ({_UNITS[suffix]})" if suffix else "")
    return text[:1].upper() + text[1:]


def _of_the_room(key: str, room: Scenario) -> tuple[str, int] | None:
    """For a key that sets how many there are of something: the room's whole number, and a label for it."""
    if re.fullmatch(r"access_points(\.groups\.\d+)?\.grid", key):
        return "Lamps in the room", len(room.ap_positions)
    if re.fullmatch(r"users\.\d+\.count", key):
        return "Users in the room", room.user_count
    if re.fullmatch(r"blockers(\.groups\.\d+)?\.count", key):
        return "Blockers in the room", room.blocker_count
    return None


def _labelled(settings: list[Setting], rooms: list[Scenario]) -> list[list[tuple[str, Any]]]:
    """Each setting's labels and values. A count is the room's, unless two settings would then look the same."""
    as_given = [[(in_words(key), value) for key, value in shown(setting).items()] for setting in settings]
    counted = [
        [_of_the_room(key, room) or pair for key, pair in zip(setting, pairs, strict=True)]
        for setting, room, pairs in zip(settings, rooms, as_given, strict=True)
    ]
    labels = [label for label, _ in counted[0]]
    distinct = len(set(map(repr, counted))) == len(counted) and len(set(labels)) == len(labels)
    return counted if distinct else as_given


def _curve_label(pairs: list[tuple[str, Any]]) -> str:
    return ", ".join(str(value) if label == in_words(CASE) else f"{label} = {value}" for label, value in pairs)


class _XAxis:
    """Numbers stand at their values, and anything else stands side by side."""

    def __init__(self, label: str, values: list[Any]) -> None:
        self._label = label
        self._values = list(dict.fromkeys(values))
        self.numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)

    def place(self, value: Any) -> float:
        return float(value if self.numeric else self._values.index(value))

    def draw(self, axis: Any) -> None:
        axis.set_xlabel(literal(self._label))
        if not self.numeric:
            names = [literal(str(value)[:30]) for value in self._values]
            slanted = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 28 else {}
            axis.set_xticks(range(len(names)), names, **slanted)
            axis.set_xlim(-0.5, len(names) - 0.5)
            return
        smallest = min((value for value in self._values if value > 0), default=math.inf)
        if min(self._values) >= 0 and max(self._values) >= _WIDE_X * smallest:
            if min(self._values) > 0:
                axis.set_xscale("log")
            else:
                axis.set_xscale("symlog", linthresh=smallest, linscale=0.5)
            if len(self._values) <= _MOST_TICKS:
                axis.set_xticks(self._values, [f"{value:g}" for value in self._values])
                axis.set_xticks([], minor=True)
        elif all(isinstance(value, int) for value in self._values):
            axis.locator_params("x", integer=True)


def _draw_curves(axis: Any, curves: Curves, scale: float, joined: bool) -> None:
    """Points that are not joined by lines stand a little apart, so that their bars do not hide each other."""
    for index, (label, points) in enumerate(curves.items()):
        if not points:  # it keeps its colour for the other panels
            continue
        x, mean, low, high = np.array(sorted(points)).T * [[1], [scale], [scale], [scale]]
        style = line_style(index)
        marker = "osD^v"[index % 5]
        if not joined:
            style["linestyle"] = "none"
            x += 0.35 * ((index + 0.5) / len(curves) - 0.5)
        named = literal(label) if 1 < len(curves) <= _MOST_LEGEND_ENTRIES else None
        axis.errorbar(x, mean, abs(np.array([mean - low, high - mean])), capsize=2, marker=marker, label=named, **style)


def _scale_y(axis: Any, column: Column, means: list[float]) -> None:
    """From zero, or over at least 3 dB, so that a slight change also looks slight."""
    low, high = axis.get_ylim()
    if column.metric.key.endswith("_db"):
        spare = max(3 - (high - low), 0) / 2
        axis.set_ylim(low - spare, high + spare)
    elif not column.link:  # nothing is known of a metric of the user's
        axis.set_ylim(min(low, 0), max(high, 0))
    elif 0 < _WIDE_Y * min(means) <= max(means):
        axis.set(yscale="log", ylim=(min(means) * column.metric.unit.scale / 3, 1.5 * high))
    else:
        axis.set_ylim(0, max(1.05 * high, 1))


def plot_means(
    path: Path,
    settings: list[Setting],
    rooms: list[Scenario],
    rows: list[SettingMean],
    metrics: list[Column],
    replications: int,
) -> None:
    """A panel for each metric. The first varied key runs along x, and each combination of the others is a curve."""
    labelled = [pairs or [("", "")] for pairs in _labelled(settings, rooms)]
    x_axis = _XAxis(labelled[0][0][0], [pairs[0][1] for pairs in labelled])
    rows_of: dict[str, list[SettingMean]] = defaultdict(list)
    for row in rows:
        if math.isfinite(row.mean):
            rows_of[row.metric].append(row)
    columns = 2 if len(metrics) == 4 else min(max(len(metrics), 1), 3)
    lines = max(math.ceil(len(metrics) / columns), 1)
    size = (5.5, 3.7) if len(metrics) <= 1 else (3.2 * columns, 2.6 * lines + 0.7)
    with figure(path, lines, columns, size) as (canvas, axes):
        for axis, column in zip(axes.flat, metrics, strict=False):
            curves: Curves = {_curve_label(pairs[1:]): [] for pairs in labelled}
            for row in rows_of[column.name]:
                (_, value), *others = labelled[row.setting]
                point = x_axis.place(value), row.mean, row.ci95_low, row.ci95_high
                curves[_curve_label(others)].append(point)
            _draw_curves(axis, curves, column.metric.unit.scale, x_axis.numeric)
            _scale_y(axis, column, [row.mean for row in rows_of[column.name]])
            x_axis.draw(axis)
            axis.set(title=column.heading, ylabel=literal(textwrap.fill(column.metric.title, 30)))
        for axis in axes.flat[len(metrics) :]:
            axis.set_visible(False)
        how = f"over {replications} seeds" if replications > 1 else "within one run"
        if len(metrics) == 1:
            axes[0, 0].set_title(f"{metrics[0].heading}: means with 95% intervals, {how}")
        else:
            canvas.suptitle(f"Means with 95% intervals, {how}")
        longest = max(len(_curve_label(pairs[1:])) for pairs in labelled)
        shared_legend(canvas, axes, min(max(int(13 * size[0] / (longest + 8)), 1), 4))
