"""The links over time, and the distribution of the SNR that they need."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.analysis.plots.style import BLUE, COLOURS, VERMILION, WIFI, draw_cdf, line_style
from orwp_sim.analysis.statistics import Distribution
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.scenario.schema import LINKS
from orwp_sim.trace.reader import TraceFile, carrier_in, chunks, read

_MOST_STEPS = 600
_CDF_TITLES = {
    "required_rx_snr_db": "Required received SNR (dB)",
    "required_tx_snr_db": "Required transmit SNR (dB)",
    "sinr_db": "SINR on the air (dB)",
    "rate": "Your scheme's rate (Mbit/s)",
}
_NO_RATE = 1e-6
"""In Mbit/s. It stands for 0, which has no level in dB."""


def _steps(trace: TraceFile, name: str, user: int, edges: Array, middle: Any = np.mean) -> Array:
    """[3, steps]: the least, the middle and the greatest value of each step; NaN where the user is absent."""
    result = np.full((3, len(edges) - 1), np.nan)
    for step in range(len(edges) - 1):
        rows = slice(edges[step], edges[step + 1])
        values = read(trace, name, rows)[:, user][read(trace, "users/present", rows)[:, user]].astype(float)
        if len(values := values[~np.isnan(values)]):
            result[:, step] = values.min(), middle(values), values.max()
    return result


def _draw_band(axis: Any, time: Array, steps: Array, colour: str, alpha: float, label: str) -> None:
    low, middle, high = steps
    axis.stairs(high, time, baseline=low, fill=True, color=colour, alpha=alpha, linewidth=0)
    axis.stairs(middle, time, baseline=None, color=colour, linewidth=0.8, label=label)


def _draw_sinr(axis: Any, time: Array, sinr: Array, least: float, least_name: str) -> None:
    _draw_band(axis, time, sinr.clip(least - 10), COLOURS[2], 0.4, "SINR")
    axis.axhline(least, color="black", linestyle=":", linewidth=0.9, label=least_name)
    axis.set(ylabel="SINR (dB)")


def _draw_rate(axis: Any, time: Array, rate_bit_s: Array) -> None:
    _draw_band(axis, time, rate_bit_s / 1e6, COLOURS[3], 0.3, "your scheme's rate")
    axis.set(ylabel="Rate (Mbit/s)", ylim=(0, None))


def _draw_snr(axis: Any, time: Array, snr: Array, available: float) -> None:
    finite = np.append(snr[np.isfinite(snr)], available)
    bottom = finite.min() - 1
    top = np.percentile(finite, 99.5).clip(available) + 3
    _draw_band(axis, time, np.minimum(snr, top + 100), BLUE, 0.25, "required")
    axis.axhline(available, color="black", linestyle="--", linewidth=0.9, label="available")
    axis.set(ylim=(bottom, top), ylabel="Transmit SNR (dB)")


def time_series(sheet: Sheet, trace: TraceFile, title: str, blocks: range, user: int) -> Figure:
    """Required SNR, outages and throughput of one user. A long run is drawn in steps of several blocks."""
    scenario = trace.scenario
    stride = -(-len(blocks) // _MOST_STEPS)
    edges = np.append(blocks[::stride], blocks.stop)
    time = edges * scenario.block_s
    canvas, axes = sheet.figure(6, 1, (7, 7.6), 6.2, sharex=True, height_ratios=[3, 1, 1.4] * 2)
    for link, (snr_axis, outage_axis, rate_axis) in zip(LINKS, axes.reshape(2, 3), strict=True):
        outage, rate = (_steps(trace, f"{link}/{name}", user, edges) for name in ("outage", "throughput"))
        carrier = carrier_in(trace, link)
        curve = carrier.timeline_in(scenario, link)
        levels = _steps(trace, f"{link}/{curve.dataset}", user, edges, np.median)
        if curve.is_rate:
            _draw_rate(snr_axis, time, levels)
        elif curve.higher_is_better:
            _draw_sinr(snr_axis, time, levels, carrier.limit_db(scenario, link), curve.limit)
        else:
            _draw_snr(snr_axis, time, levels, carrier.limit_db(scenario, link))
        snr_axis.set_title(link.capitalize(), loc="left")
        outage_axis.stairs(100 * outage[1], time, fill=True, color=VERMILION, label="outage")
        outage_axis.set(ylim=(0, 100), ylabel="Outage\n(%)")
        rate_axis.stairs(rate[1] / 1e6, time, baseline=None, color="black", linewidth=0.8)
        peak = scenario.link(link).peak_bit_s / 1e6
        if curve.is_rate or np.isinf(peak) or not scenario.saturated(link)[user]:
            peak = np.nan_to_num(rate[1]).max() / 1e6 or 1
        if scenario.wifi:
            on_wifi = _steps(trace, f"{link}/on_wifi", user, edges)[1]
            peak = max(peak, np.nan_to_num(rate[1]).max() / 1e6)
            rate_axis.stairs(1.1 * peak * on_wifi, time, fill=True, color=WIFI, alpha=0.35, label="on WiFi")
        rate_axis.set(ylim=(-0.05 * peak, 1.1 * peak), ylabel="Throughput\n(Mbit/s)")
    rate_axis.set(xlim=(time[0], time[-1]), xlabel="Time (s)")
    canvas.align_ylabels()
    steps = f", in steps of {stride} blocks (line: median; band: least to greatest)" if stride > 1 else ""
    return sheet.finish(canvas, axes, f"{title}: user {user}{steps}")


def _levels(trace: TraceFile, link: str, key: str) -> Distribution | None:
    """Of all users, in dB. For the key "rate", those of a user's scheme, in dB over 1 Mbit/s."""
    name = f"{link}/{key}"
    if name not in trace or (key == "rate" and not carrier_in(trace, link).timeline.is_rate):
        return None
    distribution = Distribution()
    for chunk in chunks(trace, [name]):
        distribution.add(decibels(np.maximum(chunk[name] / 1e6, _NO_RATE)) if key == "rate" else chunk[name])
    return distribution


def _panels(traces: Mapping[str, TraceFile], link: str) -> dict[str, list[Distribution | None]]:
    """The levels of each trace, by the keys that any of them has."""
    every = {key: [_levels(trace, link, key) for trace in traces.values()] for key in _CDF_TITLES}
    return {key: curves for key, curves in every.items() if any(curves)}


def snr_cdfs(sheet: Sheet, traces: Mapping[str, TraceFile]) -> Figure:
    """Required SNR of all users, the SINR where there is interference, and the rates of a user's scheme.

    Each trace has a curve.
    """
    panels = [_panels(traces, link) for link in LINKS]
    columns = max(map(len, panels))
    canvas, axes = sheet.grid(2, columns, (3.5 * columns, 5.4), 1.5)
    for link, row, own_panels in zip(LINKS, axes, panels, strict=True):
        for axis in row[len(own_panels) :]:
            axis.set_visible(False)
        for axis, (key, curves) in zip(row, own_panels.items(), strict=False):
            for index, (label, trace) in enumerate(traces.items()):
                if not (levels := curves[index]):
                    continue
                draw_cdf(axis, levels, in_db=key != "rate", label=label, **line_style(index))
                if key == "required_tx_snr_db":
                    available_db = decibels(trace.scenario.tx_snr(link))
                    axis.axvline(available_db, color="0.4", linewidth=0.8, label="available SNR")
            xlabel = textwrap.fill(_CDF_TITLES[key], 20) if sheet.is_narrow else _CDF_TITLES[key]
            axis.set(title=link.capitalize(), xlabel=xlabel)
    return sheet.finish(canvas, axes)
