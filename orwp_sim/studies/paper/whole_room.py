"""Studies 4 and 5: the required received SNR over the whole room, with fixed numbers of APs and adaptively."""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import draw_map
from orwp_sim.analysis.statistics import Distribution
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.base.poses import Poses
from orwp_sim.base.words import counted
from orwp_sim.channel.route import Route
from orwp_sim.link.selection import Selector
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import ABOUT_DB, Finding, Setup, Study, StudyFiles, db
from orwp_sim.studies.paper.cdfs import report_cdfs
from orwp_sim.studies.paper.samples import WAYPOINTS, random_stream, seated, walked
from orwp_sim.sweeps.executors import Task

_COUNTS = (1, 2, 4, 8, 16)
SCHEMES = (*(counted(count, "AP") for count in _COUNTS), "adaptive")
_HEADINGS = np.arange(0, 360, 15)
_CELLS_PER_TASK = 5

_MEDIAN = "median_required_rx_snr_db"

_SMALL = 0, ABOUT_DB
_LARGE = ABOUT_DB, np.inf
"""Gaps between two medians."""


def required_by_scheme(scenario: Scenario, poses: Poses) -> Array:
    """[schemes, poses] in dB. The adaptive rule takes the least of the fixed counts, by its definition."""
    gain = Route(scenario).gains(poses).downlink[:, 0].astype(float)
    needs = []
    for count in _COUNTS:
        selector = Selector(varied(scenario, {"downlink.selection": "fixed", "downlink.active_aps": count}), "downlink")
        needs.append(selector.decide(gain)[1].required_rx_snr)
    return decibels([*needs, np.min(needs, axis=0)])


def _tally(needs_db: Array, into: Distribution) -> Distribution:
    into.add(needs_db, np.arange(len(SCHEMES))[:, None])
    return into


def _seats(scenario: Scenario, side: int, cells: range, orientations: int) -> tuple[Distribution, Array]:
    """The distribution over some cells of a side × side grid, and each cell's medians [cells, schemes]."""
    distribution = Distribution(len(SCHEMES))
    medians = []
    for cell in cells:
        x, y = (np.array([cell % side, cell // side]) + 0.5) / side * scenario.room.size_m[:2]
        spots = np.column_stack(np.broadcast_arrays(x, y, _HEADINGS.repeat(orientations)))
        needs = required_by_scheme(scenario, seated(scenario, spots, random_stream(scenario, cell)))
        _tally(needs, distribution)
        medians.append(np.median(needs, axis=1))
    return distribution, np.array(medians)


def _side(setup: Setup) -> int:
    return setup.size(20, 10)


def _sitting_tasks(setup: Setup) -> dict[Hashable, Task]:
    side = _side(setup)
    tasks = dict[Hashable, Task]()
    for layout, first in product(setup.layouts, range(0, side**2, _CELLS_PER_TASK)):
        cells = range(first, first + _CELLS_PER_TASK)
        tasks[layout, first] = partial(_seats, setup.scenario(layout, "sitting"), side, cells, setup.size(500, 10))
    return tasks


def _merged(setup: Setup, results: dict[Any, tuple[Distribution, Array]]) -> dict[str, Distribution]:
    merged = {layout: Distribution(len(SCHEMES)) for layout in setup.layouts}
    for (layout, _), (distribution, _) in results.items():
        merged[layout].merge(distribution)
    return merged


def _sitting_report(setup: Setup, results: dict[Any, tuple[Distribution, Array]], output: StudyFiles) -> None:
    side = _side(setup)
    scenario = setup.scenario("mdr", "sitting")
    title = f"Sitting: {side} × {side} places, {len(_HEADINGS)} headings, {setup.size(500, 10)} orientations"
    report_cdfs(_merged(setup, results), SCHEMES, title, output)
    maps = {
        layout: np.concatenate([medians for key, (_, medians) in results.items() if key[0] == layout])
        for layout in setup.layouts
    }
    centres = (np.arange(side) + 0.5) / side * scenario.room.size_m[0]
    rows = []
    for layout, medians in maps.items():
        for (y_m, x_m), values in zip(product(centres.tolist(), repeat=2), medians.tolist(), strict=True):
            for scheme, snr_db in zip(SCHEMES, values, strict=True):
                rows.append({"layout": layout, "scheme": scheme, "x_m": x_m, "y_m": y_m, _MEDIAN: snr_db})
    output.table(rows, "maps")
    shown = ("4 APs", "16 APs", "adaptive")
    heading = "Sitting: median required received SNR at each place (yellow is good; each map has its own scale)"
    with figure(output.figure("maps"), len(maps), len(shown), (10.5, 2.9 * len(maps) + 0.4), heading, legend=0) as axes:
        for axis, (layout, scheme) in zip(axes.flat, product(maps, shown), strict=True):
            required = maps[layout][:, SCHEMES.index(scheme)].reshape(side, side)
            draw_map(axis, scenario, required, "Required SNR (dB)", higher_is_better=False)
            axis.set_title(f"{layout.upper()}, {scheme}")


def _medians(distributions: dict[str, Distribution]) -> tuple[dict[str, float], dict[str, float]]:
    sr, mdr = (dict(zip(SCHEMES, distributions[layout].medians().tolist(), strict=True)) for layout in ("sr", "mdr"))
    return sr, mdr


def _gap(claim: str, paper: str, worse: float, better: float, within: tuple[float, float]) -> Finding:
    gap = worse - better
    return Finding(claim, paper, f"{db(gap)}: {better:.1f} against {worse:.1f}", within[0] <= gap <= within[1])


def _sitting_findings(setup: Setup, results: dict[Any, tuple[Distribution, Array]]) -> Iterator[Finding]:
    sr, mdr = _medians(_merged(setup, results))
    yield _gap("Sitting: adaptive MDR beats adaptive SR", "significantly", sr["adaptive"], mdr["adaptive"], _LARGE)
    yield _gap("Sitting, MDR: adaptive is ahead of 16 APs by little", "close", mdr["16 APs"], mdr["adaptive"], _SMALL)
    yield _gap("Sitting, SR: adaptive is far ahead of 16 APs", "yes", sr["16 APs"], sr["adaptive"], _LARGE)


def _walk(scenario: Scenario, waypoints: int) -> Distribution:
    return _tally(required_by_scheme(scenario, walked(scenario, waypoints)), Distribution(len(SCHEMES)))


def _walking_tasks(setup: Setup) -> dict[Hashable, Task]:
    return {
        layout: partial(_walk, setup.scenario(layout, "walking"), setup.size(WAYPOINTS, 100))
        for layout in setup.layouts
    }


def _walking_report(setup: Setup, results: dict[str, Distribution], output: StudyFiles) -> None:
    report_cdfs(results, SCHEMES, f"Walking {setup.size(WAYPOINTS, 100)} waypoints at 1 m/s; 5 bits a symbol", output)


def _walking_findings(setup: Setup, results: dict[str, Distribution]) -> Iterator[Finding]:
    sr, mdr = _medians(results)
    yield _gap("Walking: adaptive MDR beats adaptive SR", "significantly", sr["adaptive"], mdr["adaptive"], _LARGE)
    yield _gap("Walking, SR: adaptive gains nothing on 1 AP", "0 dB", sr["1 AP"], sr["adaptive"], _SMALL)
    about_2 = 2 - ABOUT_DB, 2 + ABOUT_DB
    yield _gap("Walking, MDR: adaptive's gain on 16 APs", "about 2 dB", mdr["16 APs"], mdr["adaptive"], about_2)


SITTING = Study(_sitting_tasks, _sitting_report, _sitting_findings)
WALKING = Study(_walking_tasks, _walking_report, _walking_findings)
