"""Study 8: uplink energy efficiency against spectral efficiency, by three bounds and by the mutual information."""

import math
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from orwp_sim.analysis.csv_file import Row, rows_from
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.base.arrays import Array
from orwp_sim.channel.route import Route
from orwp_sim.link.matrix import rate_bounds
from orwp_sim.link.monte_carlo import sampled_information
from orwp_sim.link.rates import first_bound, pairwise_bound, second_bound
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import ABOUT_FACTOR, Finding, Setup, Study, StudyFiles, crossing
from orwp_sim.studies.paper.samples import anywhere, random_stream
from orwp_sim.studies.paper.uplink_cases import (
    ACTIVITIES,
    BITS,
    SCHEMES,
    TRANSMITTERS,
    TX_SNR_DB,
    look,
    powers_w,
    selectors,
    uplink_tasks,
)
from orwp_sim.sweeps.executors import Task

_MEASURES = {
    "mutual_information": "Mutual information",
    "pairwise": "Pairwise bound",
    "theorem_1": "Theorem 1, corrected",
    "l1": "L₁⁺",
    "l2": "L₂⁺",
}
Rates = dict[str, Array]
"""Each measure's mean over all poses at each power; a failed link counts as 0."""


def _simulate(scenario: Scenario, poses: int, symbols: int) -> Rates:
    gain = Route(scenario).gains(anywhere(scenario, poses)).uplink[:, 0]
    rng = random_stream(scenario, 1)
    means = []
    formulas = partial(sampled_information, trials=symbols, rng=rng), pairwise_bound, first_bound, second_bound
    for selector in selectors(scenario):
        rates = np.zeros((len(formulas), len(gain)))
        for used, chosen, signal in selector.by_constellation(gain, selector.decide(gain)[0]):
            rates[:, used] = [formula(chosen, signal.symbols, selector.rule.tx_snr) for formula in formulas]
        information, pairwise, l1, l2 = rates
        means.append(np.mean([information, pairwise, np.maximum(l1, l2).clip(0), l1.clip(0), l2.clip(0)], axis=1))
    return dict(zip(_MEASURES, np.array(means).T, strict=True))


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return uplink_tasks(setup, _simulate, setup.size(2000, 120), setup.size(50, 20))


def _efficiency(rate: Array) -> Array:
    """Bits per joule of light at each power."""
    return rate * Scenario().uplink.bandwidth_hz / powers_w(Scenario())


def _report(setup: Setup, results: dict[Any, Rates], output: StudyFiles) -> None:
    rows = []
    at_each_power = {"tx_snr_db": TX_SNR_DB, "optical_power_w": powers_w(Scenario())}
    for (activity, layout, scheme), rates in results.items():
        for measure, rate in rates.items():
            case: Row = {"activity": activity, "layout": TRANSMITTERS[layout], "scheme": scheme, "measure": measure}
            found = {"rate_bit_s_hz": rate, "energy_efficiency_bit_j": _efficiency(rate)}
            rows += rows_from(at_each_power | found, case)
    output.table(rows)
    heading = f"Uplink, {BITS} bits a symbol: each curve follows a rising transmit power"
    with figure(output.figure(), 2, 3, (9, 6), heading, legend=2, sharex=True, sharey=True) as axes:
        for axis, (activity, measure) in zip(axes.flat, product(ACTIVITIES, list(_MEASURES)[:3]), strict=True):
            for layout, scheme in product(setup.layouts, SCHEMES):
                label, style = look(layout, scheme)
                rate = results[activity, layout, scheme][measure]
                axis.semilogy(rate, np.where(rate > 0, _efficiency(rate) / 1e6, np.nan), label=label, **style)
            axis.set(title=f"{activity.capitalize()}: {_MEASURES[measure]}", ylim=(0.1, 100), xlim=(0, BITS + 0.1))
            axis.set(xlabel="Spectral efficiency (bit/s/Hz)", ylabel="Energy efficiency (Mbit/J)")
            axis.label_outer()
    heading = "Walking, 4 LEDs with 4-PAM: the bounds and the mutual information"
    with figure(output.figure("bounds"), 1, len(setup.layouts), (7.4, 3.6), heading, sharey=True) as axes:
        for axis, layout in zip(axes.flat, setup.layouts, strict=True):
            for index, measure in enumerate(("mutual_information", "pairwise", "l1", "l2")):
                rate = results["walking", layout, "SM"][measure]
                axis.plot(TX_SNR_DB, rate, label=_MEASURES[measure], **line_style(index))
            axis.set(title=TRANSMITTERS[layout], xlabel="Transmit SNR (dB)", ylabel="Mean rate (bit/s/Hz)")
            axis.label_outer()


def _efficiency_at(rates: Rates, bits: float) -> float:
    """In Mbit/J, where the mutual information first reaches a rate; 0 if it never does."""
    log_power = crossing(np.log(powers_w(Scenario())), rates["mutual_information"], bits)
    return bits * Scenario().uplink.bandwidth_hz / math.exp(log_power) / 1e6


def _findings(setup: Setup, results: dict[Any, Rates]) -> Iterator[Finding]:
    def compared(claim: str, paper: str, bits: float, *cases: tuple[str, str, str], factor: float = 0) -> Finding:
        one, other = (_efficiency_at(results[case], bits) for case in cases)
        holds = other * factor / ABOUT_FACTOR <= one <= other * factor * ABOUT_FACTOR if factor else one > other
        return Finding(f"{claim}, at {bits:g} bit/s/Hz", paper, f"{one:.3g} against {other:.3g} Mbit/J", holds)

    for scheme, factor, rate in (("ASM", 4, 3), ("SM", 1.5, 2)):
        claim = f"Walking, {scheme}: MDT is more efficient than ST"
        cases = ("walking", "mdr", scheme), ("walking", "sr", scheme)
        yield compared(claim, f"about {factor} times", rate, *cases, factor=factor)
    for layout, bit_j in (("mdr", 70), ("sr", 20)):
        claim = f"Sitting, {TRANSMITTERS[layout]}: ASM is more efficient than SM"
        yield compared(claim, f"by about {bit_j} bit/J", 1.5, ("sitting", layout, "ASM"), ("sitting", layout, "SM"))
    claim = "MDT, ASM: walking is more efficient than sitting"
    yield compared(claim, "yes", 3, ("walking", "mdr", "ASM"), ("sitting", "mdr", "ASM"))
    # At high SNR the gaps are claimed to depend only on the sizes, so any matrix of full rank tests them.
    for sources, receivers, bits, claims in ((4, 16, 4, (3.5416, 0.0319)), (16, 4, 6, (0.8854, 4.4850))):
        bounds = rate_bounds(np.random.default_rng(setup.seed).random((receivers, sources)), bits, 100)
        for name, claimed, gap in zip(("L1", "L2"), claims, (bits - bounds.l1, bits - bounds.l2), strict=True):
            claim = f"{name}'s gap at high SNR: 4-PAM, {sources} sources, {receivers} receivers"
            yield Finding(claim, f"{claimed:.4f} bit", f"{gap:.4f} bit", abs(gap - claimed) < 1e-3)


STUDY = Study(_tasks, _report, _findings)
