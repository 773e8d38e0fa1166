"""A sweep's means as a figure."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.style import figure, line_style, literal, shared_legend
from orwp_sim.scenario.schema import LINKS
from orwp_sim.studies.means import headlines, shown

_MOST_LEGEND_ENTRIES = 16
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
_UNCHANGED = 0.01
Rows = list[dict[str, Any]]


def in_words(key: str) -> str:
    """ "users.0.speed_m_s" gives "Users: speed (m/s)"."""
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    parts = [part for part in key.removesuffix(suffix).split(".") if part != "0"]
    *tables, name = (" ".join(_WORDS.get(word, word) for word in part.split("_")) for part in parts)
    text = (f"{' '.join(tables)}: " if tables else "") + name + (f" ({_UNITS[suffix]})" if suffix else "")
    return text[:1].upper() + text[1:]


def _changes(rows: Rows, link: str) -> bool:
    """Whether any figure of a link moves by a hundredth; for the outage, of all blocks."""
    for metric in headlines(rows):
        means = [row["mean"] for row in rows if row["metric"] == f"{link}_{metric}" and math.isfinite(row["mean"])]
        scale = 1 if metric in ("outage_share", "handovers_per_s") else 0
        if means and np.ptp(means) > _UNCHANGED * max(scale, *np.abs(means)):
            return True
    return False


def _label(row: dict[str, Any], keys: list[str]) -> str:
    return ", ".join(f"{in_words(key)} = {row[key]}" for key in keys)


def _draw_curves(axis: Any, curves: dict[str, list[tuple[float, ...]]], scale: float, numeric: bool, log: bool) -> None:
    """Curves stand a little apart in x, so that their bars do not hide each other."""
    places = np.unique([point[0] for points in curves.values() for point in points])
    places = np.log(places) if log else places
    room = min(np.diff(places).min() * 0.35, np.ptp(places) * (0.06 if numeric else 1)) if len(places) > 1 else 0.3
    for index, (label, points) in enumerate(curves.items()):
        if not points:  # it keeps its colour for the other panels
            continue
        x, mean, low, high = np.array(sorted(points)).T * [[1], [scale], [scale], [scale]]
        aside = room * ((index + 0.5) / len(curves) - 0.5)
        style = line_style(index) | {"marker": "osD^v"[index % 5]} | ({} if numeric else {"linestyle": "none"})
        named = literal(label) if 1 < len(curves) <= _MOST_LEGEND_ENTRIES else None
        bars = abs(np.array([mean - low, high - mean]))
        axis.errorbar(x * math.exp(aside) if log else x + aside, mean, bars, capsize=2, label=named, **style)


def plot_means(path: Path, settings: Rows, rows: Rows, replications: int) -> None:
    """The first varied key runs along x, and each combination of the others is a curve."""
    key, *others = list(settings[0]) or [""]
    values = list(dict.fromkeys(shown(setting).get(key, "") for setting in settings))
    labels = dict.fromkeys(_label(shown(setting), others) for setting in settings)
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    log = numeric and 0 < 100 * min(values) <= max(values)
    links = [link for link in LINKS if _changes(rows, link)] or LINKS
    metrics = headlines([row for row in rows if row["metric"].startswith(tuple(links))])
    with figure(path, len(links), len(metrics), (2.6 * max(len(metrics), 3), 2.3 * len(links) + 1.1), sharex=True) as (
        canvas,
        axes,
    ):
        for link, line in zip(links, axes, strict=True):
            for axis, (metric, (title, scale)) in zip(line, metrics.items(), strict=True):
                curves: dict[str, list[tuple[float, ...]]] = {label: [] for label in labels}
                for row in rows:
                    if row["metric"] == f"{link}_{metric}" and math.isfinite(row["mean"]):
                        place = row[key] if numeric else values.index(row.get(key, ""))
                        curves[_label(row, others)].append((place, row["mean"], row["ci95_low"], row["ci95_high"]))
                axis.set_visible(any(curves.values()))
                _draw_curves(axis, curves, scale, numeric, log)
                axis.set(title=link.capitalize(), ylabel=title, xlabel=literal(in_words(key)) * (link == links[-1]))
                # From zero, or over at least 3 dB, so that a change which is slight also looks it.
                low, high = axis.get_ylim()
                spare = max(3 - (high - low), 0) / 2
                axis.set_ylim(*((low - spare, high + spare) if metric.endswith("_db") else (0, max(1.05 * high, 1))))
                axis.set_xscale("log" if log else "linear")
                if not numeric:
                    axis.set_xticks(
                        range(len(values)), [literal(str(value)[:30]) for value in values], rotation=30, ha="right"
                    )
                    axis.set_xlim(-0.5, len(values) - 0.5)
        how = f"over {replications} seeds" if replications > 1 else "by batch means within one run"
        same = "".join(f". The {link} changes by under {_UNCHANGED:.0%}" for link in LINKS if link not in links)
        canvas.suptitle(f"Means with 95% intervals, {how}{same}")
        shared_legend(canvas, axes, 3 if len(others) < 2 else 2)
