"""What SM's assumption of a flat channel costs: a walker's links, with symbols sent through the traced responses.

Symbols are rectangular and the receiver integrates over each, starting with the earliest direct light of the set. An
arrival that is τ later then leaves τ/T of itself in the next symbol. The transmit SNR stays the scenario's at every
symbol rate, so that only the channel's spread shows.
"""

from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.base.arrays import Array
from orwp_sim.channel.response import Response
from orwp_sim.link.constellation import Constellation, constellation
from orwp_sim.link.monte_carlo import nearest_point_ber
from orwp_sim.link.selection import Selector
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles
from orwp_sim.studies.paper.samples import random_stream, walked
from orwp_sim.survey.responses import impulse_response
from orwp_sim.sweeps.executors import Task

RATES_HZ = (1e6, 2e6, 5e6, 10e6, 20e6, 50e6, 100e6)
RECEIVERS = ("flat channel", "ideal decision feedback", "no equaliser")
_SYMBOLS = 4000
_PARTS = 4


def taps(response: Response, aps: Array, symbol_s: float) -> Array:
    """[taps, E, len(aps)]: the share of a symbol's light that falls into its own and each later symbol."""
    late = (response.time_s - response.direct_delay_s[:, aps].min()).clip(0) / symbol_s
    share = (1 - abs(late - np.arange(int(late[-1]) + 2)[:, None])).clip(0)
    return np.asarray(np.einsum("kt,eat->kea", share, response.gain[:, aps]))


def _bers(channel: Array, signal: Constellation, snr: float, sent: Array, noise: Array) -> list[float]:
    """One for each of RECEIVERS. Each knows its channel, and takes away the mean light of earlier symbols."""
    points = np.sqrt(snr) * signal.symbols @ channel.swapaxes(1, 2)
    echoes = sum(np.roll((tap - tap.mean(0))[sent], k, axis=0) for k, tap in enumerate(points[1:], 1))
    receivers = (points.sum(0), 0), (points[0], 0), (points[0], echoes)
    return [nearest_point_ber(signal, known, sent, known[sent] + extra + noise) for known, extra in receivers]


def _outages(scenario: Scenario, count: int, part: int) -> Array:
    """[poses, rates, receivers]"""
    poses = walked(scenario, 500)
    selector = Selector(scenario, "downlink")
    rng = random_stream(scenario, part)
    rows = []
    for t in np.linspace(0, len(poses.heading) - 1, count).astype(int)[part::_PARTS]:
        others = np.column_stack([poses.blocker_position[t], poses.blocker_heading[t]])
        pose = poses.position[t, 0], poses.heading[t, 0], poses.orientation[t, 0]
        response = impulse_response(scenario, *pose, others)
        choice, _ = selector.decide(response.dc_gain[None])
        if not len(aps := np.flatnonzero(choice.selected[0])):
            rows.append(np.full((len(RATES_HZ), len(RECEIVERS)), 0.5))
            continue
        signal = constellation(len(aps), int(choice.bits[0]))
        draws = rng.integers(len(signal.labels), size=_SYMBOLS), rng.standard_normal((_SYMBOLS, len(response.gain)))
        channels = (taps(response, aps, 1 / rate) for rate in RATES_HZ)
        rows.append(np.array([_bers(channel, signal, selector.rule.tx_snr, *draws) for channel in channels]))
    return np.array(rows) > selector.rule.target_ber


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return {
        (layout, part): partial(_outages, setup.scenario(layout, "walking"), setup.size(400, 24), part)
        for layout in setup.layouts
        for part in range(_PARTS)
    }


def _percent(results: dict[tuple[str, int], Array], layout: str) -> Array:
    return np.asarray(100 * np.concatenate([results[layout, part] for part in range(_PARTS)]).mean(0))


def _report(setup: Setup, results: dict[tuple[str, int], Array], output: StudyFiles) -> None:
    output.table(
        [
            {"layout": layout, "symbol_rate_hz": rate, "receiver": receiver, "outage_percent": value}
            for layout in setup.layouts
            for rate, values in zip(RATES_HZ, _percent(results, layout).tolist(), strict=True)
            for receiver, value in zip(RECEIVERS, values, strict=True)
        ]
    )
    with figure(output.figure(), 1, len(setup.layouts), (7, 3.2), sharey=True) as axes:
        for layout, axis in zip(setup.layouts, axes[0], strict=True):
            for index, (name, values) in enumerate(zip(RECEIVERS, _percent(results, layout).T, strict=True)):
                axis.semilogx(np.array(RATES_HZ) / 1e6, values, marker="o", label=name, **line_style(index))
            axis.set(title=layout.upper(), xlabel="Symbol rate (MBd)", ylabel="Outage (% of poses)", ylim=(-2, 102))


def _findings(setup: Setup, results: dict[tuple[str, int], Array]) -> Iterator[Finding]:
    for layout in setup.layouts:
        for rate in (1e6, Scenario().downlink.bandwidth_hz):
            flat, fed_back, plain = _percent(results, layout)[RATES_HZ.index(rate)]
            claim = f"{layout.upper()} at {rate / 1e6:g} MBd: the channel can be taken as flat"
            ours = f"outage {flat:.0f}% flat, {fed_back:.0f}% with decision feedback, {plain:.0f}% with no equaliser"
            yield Finding(claim, "assumed", ours, bool(plain <= flat + 2))


STUDY = Study(_tasks, _report, _findings)
