"""Study 6: adaptive spatial modulation against 4 × 4 MIMO, for a walking user."""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any

from orwp_sim.analysis.statistics import Distribution
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.channel.route import Route
from orwp_sim.link.selection import Selector
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import ABOUT_DB, Finding, Setup, Study, StudyFiles, db
from orwp_sim.studies.paper.cdfs import report_cdfs
from orwp_sim.studies.paper.samples import WAYPOINTS, walked
from orwp_sim.sweeps.executors import Task

_SCHEMES = {
    "ASM": {"downlink.selection": "asm"},
    "MIMO, paper levels": {"downlink.selection": "mimo", "downlink.mimo_levels": "paper"},
    "MIMO, zero-based levels": {"downlink.selection": "mimo", "downlink.mimo_levels": "zero_based"},
}
_CASES = tuple(product((4, 8), _SCHEMES))


def _simulate(scenario: Scenario, waypoints: int) -> Array:
    gain = Route(scenario).gains(walked(scenario, waypoints)).downlink
    selector = Selector(scenario, "downlink")
    return decibels(selector.decide(gain)[1].required_rx_snr)


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    tasks: dict[Hashable, Task] = {}
    for layout, (bits, scheme) in product(setup.layouts, _CASES):
        scenario = setup.scenario(layout, "walking", _SCHEMES[scheme] | {"downlink.spectral_efficiency": bits})
        tasks[layout, bits, scheme] = partial(_simulate, scenario, setup.size(WAYPOINTS, 50))
    return tasks


def _distributions(setup: Setup, results: dict[Any, Array]) -> dict[str, Distribution]:
    distributions = {layout: Distribution(len(_CASES)) for layout in setup.layouts}
    for (layout, *case), needs in results.items():
        distributions[layout].add(needs, _CASES.index(tuple(case)))
    return distributions


def _report(setup: Setup, results: dict[Any, Array], output: StudyFiles) -> None:
    labels = [f"{scheme}, {bits} bits" for bits, scheme in _CASES]
    report_cdfs(_distributions(setup, results), labels, "Walking: adaptive spatial modulation and 4 × 4 MIMO", output)


def _findings(setup: Setup, results: dict[Any, Array]) -> Iterator[Finding]:
    distributions = _distributions(setup, results)

    def median(layout: str, bits: int, scheme: str = "ASM") -> float:
        return distributions[layout].percentile(50, _CASES.index((bits, scheme)))

    for layout, scheme in product(("mdr", "sr"), list(_SCHEMES)[1:]):
        asm_4, asm_8 = (median(layout, bits) for bits in (4, 8))
        mimo_4, mimo_8 = (median(layout, bits, scheme) for bits in (4, 8))
        claim = f"{layout.upper()}: ASM beats {scheme}, by less at 8 bits"
        ours = f"4 bits: {asm_4:.1f} against {db(mimo_4)}; 8 bits: {asm_8:.1f} against {db(mimo_8)}"
        yield Finding(claim, "yes", ours, mimo_4 - asm_4 > mimo_8 - asm_8 > 0)
    mdr = median("mdr", 8)
    sr = median("sr", 4)
    ours = f"{db(mdr)} against {db(sr)}"
    yield Finding("MDR at 8 bits needs what SR needs at 4", "similar", ours, abs(mdr - sr) <= ABOUT_DB)


STUDY = Study(_tasks, _report, _findings)
