"""Coverage maps and impulse responses as figures and CSV."""

import math
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap

from orwp_sim.analysis.csv_file import Row, rows_from, write_rows
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import (
    draw_cells,
    draw_map,
    line_style,
    literal,
    room_height,
    usual_range,
)
from orwp_sim.base.arrays import decibels
from orwp_sim.base.display import Picture
from orwp_sim.channel.response import Response
from orwp_sim.survey.maps import Maps

_MAPS = (
    "power_dbm",
    "best_ap",
    "rx_snr_db",
    "rate_bit_s",
    "outage",
    "throughput_bit_s",
    "sinr_db",
    "wifi_snr_db",
    "wifi_rate_bit_s",
    "illuminance_lx",
    "daylight_dbm",
)
_TINTS = ("#a6cee3", "#fdbf6f", "#b2df8a", "#cab2d6", "#ffff99", "#fb9a99", "#d9d9d9", "#8dd3c7")
_MOST_NUMBERED = 100
_DAYLIGHT = "Daylight on the photodiodes, which is noise"
_HERTZ = np.geomspace(1e5, 3e8, 300)

_OF_A_LINK = ("dc_gain", "direct_gain", "mean_delay_s", "delay_spread_s", "bandwidth_hz")


def _draw_best_ap(axis: Any, maps: Maps) -> None:
    """Neighbouring regions get different tints and a line between them, and the lamps their numbers."""
    best = maps.best_ap
    x, y, _ = maps.scenario.room.size_m
    neighbours: dict[int, set[int]] = {ap: set() for ap in np.unique(best).tolist()}
    for one, other in ((best[1:], best[:-1]), (best[:, 1:], best[:, :-1])):
        for a, b in zip(one[one != other].tolist(), other[one != other].tolist(), strict=True):
            neighbours[a].add(b)
            neighbours[b].add(a)
    tint: dict[int, float] = {-1: np.nan}
    for ap in sorted(neighbours.keys() - {-1}):
        taken = {tint.get(other) for other in neighbours[ap]}
        tint[ap] = next((k for k in range(len(_TINTS)) if k not in taken), 0)
    shown = np.vectorize(tint.get, [float])(best)
    draw_cells(axis, maps.scenario, shown, ListedColormap(_TINTS), -0.5, len(_TINTS) - 0.5)
    edges = [[(i + 1, j), (i + 1, j + 1)] for j, i in np.argwhere(np.diff(best, axis=1))]
    edges += [[(i, j + 1), (i + 1, j + 1)] for j, i in np.argwhere(np.diff(best, axis=0))]
    lines = np.reshape(edges, (-1, 2, 2)) * (x, y) / best.shape[::-1]
    axis.add_collection(LineCollection(list(lines), colors="white", linewidths=0.6, zorder=0.5))
    lamps = maps.scenario.ap_positions
    for ap, lamp in enumerate(lamps if len(lamps) <= _MOST_NUMBERED else ()):
        size = 7 if len(lamps) <= 36 else 5
        axis.annotate(str(ap), lamp[:2], (0, size / 2), textcoords="offset points", ha="center", fontsize=size)


def describe(maps: Maps) -> str:
    """What a map shows, in one line."""
    how = f"{maps.activity}, {maps.samples} poses at each point" if maps.activity else "a level phone, nobody there"
    return f"{maps.scenario.name}: the downlink at a height of {maps.height_m:g} m; {how}"


def describe_lighting(maps: Maps) -> str:
    """The illuminance, in one line."""
    if maps.scenario.is_infrared:
        return "The lamps are infrared, so they give no lux."
    light = "Direct illuminance" if maps.scenario.channel.diffuse == "off" else "Illuminance"
    return (
        f"{light} at {maps.work_plane_m:g} m, away from the walls: mean {maps.mean_illuminance_lx:.0f} lx, "
        f"uniformity {maps.uniformity:.2f}. EN 12464-1 asks for 500 lx in an office."
    )


def describe_targets(maps: Maps) -> str:
    """The shares of the floor that meet the targets of the lab's maps, with values rounded as the lab gets them."""
    lux, outage = (values[~np.isnan(values)].round(2) for values in (maps.illuminance_lx, 100 * maps.outage))
    bright, served = (math.floor(100 * meets.sum() / max(meets.size, 1) + 0.5) for meets in (lux >= 500, outage <= 5))
    return f"{bright}% of the floor has at least 500 lx, and {served}% has at most 5% outage."


def in_a_notebook(name: str, draw: Callable[[Path], None]) -> str | None:
    """A figure as HTML, which leaves no file behind."""
    with TemporaryDirectory() as folder:
        picture = Picture(folder, f"{name}.png")
        draw(picture)
        return picture._repr_html_()


def draw_coverage(maps: Maps, path: Path) -> None:
    """A figure of all the maps."""
    scenario = maps.scenario
    mean, median = ("Mean r", "Median r") if maps.activity else ("R", "R")
    panels = [
        (f"{mean}eceived power, all lamps", maps.power_dbm, "dBm"),
        (f"{median}eceived SNR of the chosen lamps", maps.rx_snr_db, "dB"),
        (f"{mean}ate with all the air time", maps.rate_bit_s / 1e6, "Mbit/s"),
        ("Outage probability", 100 * maps.outage, "%"),
    ]
    if maps.margin_db is not None:  # with SM, a link that uses one lamp has the highest SNR, and is not the best
        panels[1] = "Power to spare at the lowest rate", maps.margin_db, "dB"
    if maps.sinr_db is not None:
        panels[1] = "Median SINR on the air", maps.sinr_db, "dB"
    if maps.throughput_bit_s is not None:
        panels.append((f"Mean throughput as one of {scenario.user_count} users", maps.throughput_bit_s / 1e6, "Mbit/s"))
    if maps.wifi_snr_db is not None and maps.wifi_rate_bit_s is not None:
        panels += [
            ("WiFi's SNR", maps.wifi_snr_db, "dB"),
            ("WiFi's rate with all the air", maps.wifi_rate_bit_s / 1e6, "Mbit/s"),
        ]
    if maps.daylight_dbm is not None:
        panels.append((_DAYLIGHT, maps.daylight_dbm, "dBm"))
    if not scenario.is_infrared:
        panels.append((f"Illuminance at {maps.work_plane_m:g} m, nobody there", maps.illuminance_lx, "lx"))
    lines = len(panels) // 3 + 1
    size = 12, lines * (room_height(scenario, 2.9) + 0.95)
    dpi = 140  # plenty at this width, and drawing is most of a small room's time
    with figure(path, lines, 3, size, f"{literal(describe(maps))}. Yellow is good.", dpi=dpi) as axes:
        first, *others = axes.flat
        _draw_best_ap(first, maps)
        first.set_title("Strongest access point")
        for axis, (title, values, unit) in zip(others, panels, strict=False):
            low, high = usual_range(values)
            is_outage = unit == "%"
            limits = (0, max(high, 1)) if is_outage else (low, high)
            draw_map(axis, scenario, values, unit, limits, higher_is_better=not (is_outage or title == _DAYLIGHT))
            axis.set_title(title)
        for axis in others[len(panels) :]:
            axis.set_visible(False)


def write_coverage(maps: Maps, folder: Path, suffix: str) -> list[Path]:
    """A figure of all the maps, and a row for each point."""
    path = folder / f"coverage.{suffix}"
    draw_coverage(maps, path)
    rows = [
        {"x_m": round(float(maps.x_m[i]), 6), "y_m": round(float(maps.y_m[j]), 6), "height_m": maps.height_m}
        | {name: getattr(maps, name)[j, i].item() for name in _MAPS if getattr(maps, name) is not None}
        for j, i in np.argwhere(~np.isnan(maps.outage))
    ]
    return [path, write_rows(folder / "coverage.csv", rows)]


def _link_rows(response: Response) -> list[Row]:
    """A row for each access point and photodiode."""
    ap, element = np.indices(response.dc_gain.T.shape).reshape(2, -1)
    return rows_from({"ap": ap, "element": element} | {name: getattr(response, name).T.ravel() for name in _OF_A_LINK})


def draw_response(response: Response, ap: int, title: str, path: Path) -> None:
    """A figure of one access point's responses in time and in frequency."""
    time_ns = response.time_s * 1e9
    gain = response.gain[:, ap]
    spectrum = response.frequency_response(_HERTZ)[:, ap]
    dc = response.dc_gain[:, ap]
    direct = response.direct_gain[:, ap]
    delay_s = response.direct_delay_s[:, ap]
    with figure(path, 1, 2, (9, 3.8), literal(title)) as ((left, right),):
        for e in np.flatnonzero(dc).tolist():
            style = line_style(e)
            diffuse = gain[e].copy()
            diffuse[min(int(delay_s[e] / response.bin_s), len(diffuse) - 1)] -= direct[e]
            label = f"photodiode {e}: {direct[e] / dc[e]:.0%} direct"
            left.step(time_ns, diffuse.clip(0) / response.bin_s, where="mid", linewidth=0.9, label=label, **style)
            if direct[e]:
                arrow = {"marker": "^", "markevery": [1], "markersize": 7, "linewidth": 0.8, "color": style["color"]}
                # The arrows come at almost the same time, so each has its own height.
                left.axvline(delay_s[e] * 1e9, ymax=0.96 - 0.3 * e / len(dc), zorder=3 + e, **arrow)
            right.semilogx(_HERTZ / 1e6, decibels(abs(spectrum[e] / dc[e]) ** 2), **style)
        end_ns = time_ns[np.searchsorted(gain.sum(0).cumsum(), 0.99 * dc.sum())]
        left.set(xlim=(0, 1.1 * end_ns + 5), ylim=(0, None), xlabel="Time (ns)", ylabel="Reflected light, h(t) (1/s)")
        left.set_title("Impulse response (arrows: when the direct light comes)" if dc.any() else "No light arrives")
        right.axhline(-3, color="0.5", linewidth=0.8)
        right.set(xlabel="Frequency (MHz)", ylabel="|H(f) / H(0)|² (dB)", title="Frequency response (line: −3 dB)")
        right.set(xscale="log", xlim=_HERTZ[[0, -1]] / 1e6, ylim=(max(min(right.get_ylim()[0], -4), -30), 1))


def write_response(response: Response, ap: int, title: str, folder: Path, suffix: str) -> list[Path]:
    """A figure and two tables of one access point's responses, and a table of every link's figures."""
    path = folder / f"response.{suffix}"
    draw_response(response, ap, title, path)
    spectrum = response.frequency_response(_HERTZ)[:, ap]
    in_time = {f"gain_{e}": values for e, values in enumerate(response.gain[:, ap])}
    parts = {f"{part}_{e}": getattr(values, part) for e, values in enumerate(spectrum) for part in ("real", "imag")}
    return [
        path,
        write_rows(folder / "impulse.csv", rows_from({"time_s": response.time_s} | in_time)),
        write_rows(folder / "frequency.csv", rows_from({"frequency_hz": _HERTZ} | parts)),
        write_rows(folder / "links.csv", _link_rows(response)),
    ]
