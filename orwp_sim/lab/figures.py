"""The figures of a run as the page shows them, and how long a preview is."""

import math
from typing import Any, TypedDict

import numpy as np

from orwp_sim.analysis.metrics import METRICS, PER_SECOND
from orwp_sim.analysis.records import ByMetric, LinkFigures, RunSummary
from orwp_sim.base import limits
from orwp_sim.base.arrays import decibels
from orwp_sim.pages.content import bytes_per_block
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.links import whole_blocks
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import Plan, make_plan
from orwp_sim.trace.reader import TraceFile, read

_PREVIEW_USER_BLOCKS, _PREVIEW_GAINS = 5000, 400_000
"""A preview takes on about so much work, so that it answers at once."""
_FEWEST_BLOCKS = 8
_SCENE_BYTES = 4_000_000
_NOISE_BLOCKS = 500


def preview_s(scenario: Scenario) -> float:
    """How much of a run a preview simulates: a round number of seconds, or all of it."""
    gains = len(scenario.ap_positions) * scenario.element_count
    blocks = max(min(_PREVIEW_USER_BLOCKS, _PREVIEW_GAINS / gains) / scenario.user_count, _FEWEST_BLOCKS)
    seconds = blocks * scenario.block_s
    decade = 10.0 ** math.floor(math.log10(seconds))
    return min(float(f"{seconds // decade * decade:.1g}"), scenario.duration_s)


def preview_of(source: GivenKeys, overrides: Overrides, recordings: dict[Any, Any]) -> Plan:
    """`recordings` keeps the files that have been read."""
    plan = make_plan(source, overrides, recordings)
    if (seconds := preview_s(plan.scenario)) < plan.scenario.duration_s:
        return make_plan(source, overrides | {"duration_s": seconds}, recordings)
    return plan


def scene_blocks(scenario: Scenario, seconds: float) -> range:
    """The first blocks of a run, for the page to play."""
    fitting = min(
        max(_SCENE_BYTES // bytes_per_block(scenario), _FEWEST_BLOCKS), limits.PAGE_BYTES // bytes_per_block(scenario)
    )
    return range(max(min(whole_blocks(seconds, scenario.block_s), scenario.block_count, fitting), 1))


class Figure(TypedDict):
    """A mean, in the unit in which it is shown, with its 95% interval."""

    key: str
    """By which lessons and controls name it."""
    label: str
    unit: str
    mean: float | None
    interval: list[float] | None
    better: str | None
    headline: bool
    """The others show only where a lesson asks for them."""


class Measures(TypedDict):
    """What the page needs to explain a jump."""

    noiseDb: float | None
    isNoiseFixed: bool


class Numbers(TypedDict):
    """Those of the scripts' `Result`."""

    figures: list[Figure]
    users: list[list[Figure]]
    measures: Measures
    seconds: float
    seed: str
    """JavaScript's numbers cannot hold every seed."""


def _figure(key: str, metric_key: str, entry: ByMetric, label: str = "", headline: bool = True) -> Figure:
    metric = METRICS[metric_key]
    value = entry[metric_key]
    scale = metric.unit.scale
    return Figure(
        key=key,
        label=label or metric.name,
        unit="a second" if metric.unit is PER_SECOND else metric.unit.symbol,
        mean=value["mean"] and scale * value["mean"],
        interval=value["ci95"] and [scale * end for end in value["ci95"]],
        better=metric.better,
        headline=headline,
    )


def _of_packets(scenario: Scenario, entry: LinkFigures) -> list[Figure]:
    budgets = [flow.settings.budget_s for flow in scenario.flows if flow.settings.link == "downlink"]
    if not budgets:
        return []
    # Without a budget nothing is ever late, not even on a dead link.
    return [_figure("late", "late_or_lost_share" if all(budgets) else "in_time_share", entry["traffic"])]


def _of_the_signal(entry: LinkFigures) -> list[Figure]:
    """Only spatial modulation has these."""
    median = entry.get("required_rx_snr_db", {}).get("p50")
    if not isinstance(median, float):
        return []
    lamps = sum(int(count) * share for count, share in entry["source_count_share"].items())
    return [
        Figure(key="lamps", label="Lamps at a time", unit="", mean=lamps, interval=None, better=None, headline=False),
        Figure(
            key="received",
            label="Light that must arrive",
            unit="dB",
            mean=median,
            interval=None,
            better="lower",
            headline=False,
        ),
    ]


def figures_of(found: RunSummary, scenario: Scenario) -> list[Figure]:
    """Of all users, from a run's summary. With WiFi, the light's own outage stands beside the service."""
    down = found["downlink"]["overall"]
    up = found["uplink"]["overall"]
    has_wifi = scenario.wifi is not None
    trouble = "no_service_share" if has_wifi else "outage_share"
    rate = "total_throughput_bit_s" if scenario.user_count > 1 else "throughput_bit_s"
    of_packets = _of_packets(scenario, down)
    return [
        _figure("service", "no_service_share", down, "Time without data", headline=has_wifi),
        _figure("outage", "outage_share", down, "Outage of the light" if has_wifi else ""),
        _figure("throughput", rate, down, "" if scenario.user_count > 1 else "Throughput"),
        _figure("handovers", "handovers_per_s", down),
        *of_packets,
        _figure(
            "uplink", trouble, up, f"{'No data' if has_wifi else 'Outage'}, uplink", headline=has_wifi or not of_packets
        ),
        *([_figure("wifi", "on_wifi_share", down, "Time on WiFi", headline=not of_packets)] if has_wifi else []),
        *_of_the_signal(down),
    ]


def _of_one_user(entry: LinkFigures, scenario: Scenario) -> list[Figure]:
    return [
        *([_figure("service", "no_service_share", entry, "No data")] if scenario.wifi else []),
        _figure("outage", "outage_share", entry),
        _figure("throughput", "throughput_bit_s", entry, "Throughput"),
        *(_of_packets(scenario, entry) or [_figure("handovers", "handovers_per_s", entry)]),
    ]


def _measures(trace: TraceFile) -> Measures:
    noise = read(trace, "downlink/noise_psd", slice(_NOISE_BLOCKS))
    known = noise[noise > 0]
    return Measures(
        noiseDb=float(decibels(np.median(known))) if known.size else None,
        isNoiseFixed=trace.scenario.channel.noise == "constant",
    )


def results_of(trace: TraceFile, found: RunSummary) -> Numbers:
    """From a trace and its summary."""
    scenario = trace.scenario
    return {
        "figures": figures_of(found, scenario),
        "users": [_of_one_user(entry, scenario) for entry in found["downlink"]["users"]],
        "measures": _measures(trace),
        "seconds": scenario.duration_s,
        "seed": str(scenario.seed),
    }
