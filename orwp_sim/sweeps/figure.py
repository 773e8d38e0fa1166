"""A sweep's means as a figure."""

import math
import re
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.analysis.plots.style import line_style, literal, shared_legend
from orwp_sim.base.words import split_unit
from orwp_sim.scenario.schema import Scenario
from orwp_sim.sweeps.columns import Column, SettingMean
from orwp_sim.sweeps.grid import CASE
from orwp_sim.sweeps.record import SettingRecord, SweepRecord

_MOST_LEGEND_ENTRIES = 16
_MOST_TICKS = 8
_LONG_NUMBER = 1e5
_WORDS = {"device": "phone", "ber": "BER", "aps": "APs", "leds": "LEDs", "led": "LED", "fov": "field of view"}
_WIDE_X, _WIDE_Y = 30, 100
"""An axis is logarithmic where the largest value is this many times the smallest."""
Curves = dict[str, dict[Any, tuple[float, float, float, float]]]
"""By its label, each curve's points by their value: the place along x, the mean, and the two ends of the interval."""


def in_words(key: str) -> str:
    """A key as a label: "users.0.speed_m_s" gives "Users: speed (m/s)"."""
    rest, unit = split_unit(key)
    parts = [part for part in rest.split(".") if part != "0"]
    *tables, name = (" ".join(_WORDS.get(word, word) for word in part.split("_")) for part in parts)
    text = (f"{' '.join(tables)}: " if tables else "") + name + unit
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


def labels_of(settings: list[SettingRecord]) -> list[list[tuple[str, Any]]]:
    """Each setting's labels and values. A count is the room's, unless two settings would then look the same."""
    as_given = [[(in_words(key), value) for key, value in setting.values.items()] for setting in settings]
    counted = [
        [_of_the_room(key, setting.scenario) or pair for key, pair in zip(setting.values, pairs, strict=True)]
        for setting, pairs in zip(settings, as_given, strict=True)
    ]
    labels = [label for label, _ in counted[0]]
    distinct = len(set(map(repr, counted))) == len(counted) and len(set(labels)) == len(labels)
    return counted if distinct else as_given


class _Spot(NamedTuple):
    """Where a setting is drawn."""

    curve: str
    value: Any
    """Along x."""
    is_level: bool
    """Whether the key along x has no effect on it."""


def _spot(setting: SettingRecord, pairs: list[tuple[str, Any]]) -> _Spot:
    """Settings that differ only in a key without effect share a curve."""
    if not pairs:
        return _Spot("", "", False)
    along_x, *others = setting.values
    words = [
        str(value) if key == CASE else f"{label} = {value}"
        for key, (label, value) in zip(others, pairs[1:], strict=True)
        if key not in setting.idle_keys
    ]
    return _Spot(", ".join(words), pairs[0][1], along_x in setting.idle_keys)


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
        elif max(self._values) >= _LONG_NUMBER:
            axis.xaxis.set_major_formatter(EngFormatter(sep=""))
        elif all(isinstance(value, int) for value in self._values):
            axis.locator_params("x", integer=True)


def _draw_curves(axis: Any, curves: Curves, levels: set[str], scale: float, joined: bool) -> None:
    """Points that are not joined by lines stand a little apart, so that their bars do not hide each other.

    Each of the `levels` is one result for all of x, so it is a line with a band, and has no points.
    """
    for index, (label, points) in enumerate(curves.items()):
        if not points:  # it keeps its colour for the other panels
            continue
        x, mean, low, high = np.array(sorted(points.values())).T * [[1], [scale], [scale], [scale]]
        style = line_style(index)
        marker = "osD^v"[index % 5]
        named = literal(label) if 1 < len(curves) <= _MOST_LEGEND_ENTRIES else None
        if label in levels:
            axis.axhline(mean[0], label=named, **style)
            if np.isfinite([low[0], high[0]]).all():
                axis.axhspan(low[0], high[0], color=style["color"], alpha=0.15, linewidth=0)
            axis.update_datalim(np.c_[x, mean])
            axis.autoscale_view()
            continue
        if not joined:
            style["linestyle"] = "none"
            x += 0.35 * ((index + 0.5) / len(curves) - 0.5)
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


def _canvas(sheet: Sheet, panels: int) -> tuple[Figure, Any]:
    """In a journal's column, the panels stand one below the other."""
    columns = 2 if panels == 4 else min(max(panels, 1), 3)
    if sheet.is_narrow:
        columns = 1
    lines = max(math.ceil(panels / columns), 1)
    size = (5.5, 3.7) if panels <= 1 else (3.2 * columns, 2.6 * lines + 0.7)
    return sheet.figure(lines, columns, size, 0.6 + 1.7 * lines)


def figure_of_means(sheet: Sheet, record: SweepRecord, metrics: list[Column], *, titled: bool = True) -> Figure:
    """A panel for each metric. The first varied key runs along x, and each combination of the others is a curve.

    Call it within the sheet's look. A figure of one link that gets a caption is not `titled`.
    """
    labelled = labels_of(record.settings)
    spots = list(map(_spot, record.settings, labelled))
    levels = {spot.curve for spot in spots if spot.is_level}
    x_axis = _XAxis(labelled[0][0][0] if labelled[0] else "", [spot.value for spot in spots])
    rows_of: dict[str, list[SettingMean]] = defaultdict(list)
    for row in record.means:
        if math.isfinite(row.mean):
            rows_of[row.metric].append(row)
    canvas, axes = _canvas(sheet, len(metrics))
    for axis, column in zip(axes.flat, metrics, strict=False):
        curves: Curves = {spot.curve: {} for spot in spots}
        for row in rows_of[column.name]:
            spot = spots[row.setting]
            curves[spot.curve][spot.value] = x_axis.place(spot.value), row.mean, row.ci95_low, row.ci95_high
        _draw_curves(axis, curves, levels, column.metric.unit.scale, x_axis.numeric)
        _scale_y(axis, column, [row.mean for row in rows_of[column.name]])
        x_axis.draw(axis)
        axis.set_ylabel(literal(textwrap.fill(column.metric.title, 22 if sheet.is_narrow else 30)))
        axis.set_title(column.heading if titled else "")
        if sheet.is_narrow:
            axis.label_outer()
    for axis in axes.flat[len(metrics) :]:
        axis.set_visible(False)
    how = f"over {len(record.seeds)} seeds" if len(record.seeds) > 1 else "within one run"
    if titled and len(metrics) == 1:
        axes[0, 0].set_title(f"{metrics[0].heading}: means with 95% intervals, {how}")
    elif titled:
        canvas.suptitle(f"Means with 95% intervals, {how}")
    longest = max(len(spot.curve) for spot in spots)
    shared_legend(canvas, axes, min(max(int(13 * canvas.get_figwidth() / (longest + 8)), 1), 4))
    return canvas


def plot_means(path: Path, record: SweepRecord) -> None:
    """The figure in the sweep's folder."""
    sheet = Sheet()
    with sheet.look():
        sheet.save(figure_of_means(sheet, record, record.columns), path)
