"""What WiFi adds to the light, against the users, their speed and the cost of a move."""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles, Varied, more_than
from orwp_sim.studies.estimates import Estimate, as_row, draw_with_band
from orwp_sim.sweeps.executors import Task
from orwp_sim.sweeps.points import metrics_of
from orwp_sim.sweeps.run_metrics import Metrics

_WAYS = {
    "light alone": None,
    "radio alone": "always",
    "fallback": "fallback",
    "best_rate": "best_rate",
    "balanced": "balanced",
}
_VARIED = {
    "users": Varied("Users", (1, 2, 4, 8, 16), (1, 4)),
    "speed_m_s": Varied("Walking speed (m/s)", (0.25, 0.5, 1, 2), (0.5, 1)),
    "move_s": Varied("Cost of a move (s)", (0, 0.05, 0.2, 0.5), (0, 0.5)),
}
_TITLES = {
    "total_throughput_bit_s": ("Total throughput (Mbit/s)", 1e-6),
    "worst_user_throughput_bit_s": ("Worst user (Mbit/s)", 1e-6),
    "late_or_lost_share": ("Late or lost call frames (%)", 100),
}
_Results = dict[tuple[Any, ...], Metrics]


class _Case(NamedTuple):
    way: str
    users: float = 4
    speed_m_s: float = 1
    move_s: float = 0.05


def _curves(setup: Setup) -> dict[tuple[str, str], list[_Case]]:
    """For each varied key and each way."""
    pairs = product(_VARIED, _WAYS)
    return {(key, way): [_Case(way, **{key: value}) for value in _VARIED[key].values_in(setup)] for key, way in pairs}


def _cases(setup: Setup) -> list[_Case]:
    return list(dict.fromkeys(case for cases in _curves(setup).values() for case in cases))


def _room(setup: Setup, case: _Case, replication: int, calls: bool) -> Scenario:
    """A bare room of 8 × 8 m with 16 OFDM cells. Everyone downloads, or everyone receives a video call."""
    keys: Overrides = {
        "seed": setup.seed_of(replication),
        "duration_s": setup.size(40, 2),
        "room.size_m": [8, 8, 3],
        "users.0.count": case.users,
        "users.0.speed_m_s": case.speed_m_s,
        "blockers.count": 4,
        "downlink.scheme": "ofdm",
        "downlink.hysteresis_db": 3,
        "downlink.handover_delay_s": 0.02,
        "uplink.selection": "min_power",
        "uplink.spectral_efficiency": [1, 2, 3],
    }
    if steering := _WAYS[case.way]:
        keys["wifi"] = {"steering": steering, "handover_delay_s": case.move_s}
    return setup.scenario(setup.layouts[-1], "walking", keys | ({"users.0.traffic": "call"} if calls else {}))


def _as_run(case: _Case) -> _Case:
    """Where nobody ever moves, the cost of a move makes no difference, so one run serves for all costs."""
    return _Case(case.way, case.users, case.speed_m_s) if case.way in ("light alone", "radio alone") else case


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return {
        key: partial(metrics_of, make_plan(_room(setup, *key)))
        for key in product(dict.fromkeys(map(_as_run, _cases(setup))), range(setup.size(4, 1)), (False, True))
    }


def _estimate(results: _Results, case: _Case, metric: str) -> Estimate:
    wanted = _as_run(case), metric == "late_or_lost_share"
    runs = [metrics for (own, _, calls), metrics in results.items() if (own, calls) == wanted]
    return Estimate.of(np.array([run[f"downlink_{metric}"][0] for run in runs]))


def _report(setup: Setup, results: _Results, output: StudyFiles) -> None:
    metrics = *_TITLES, "no_service_share"
    output.table([as_row(case, {name: _estimate(results, case, name) for name in metrics}) for case in _cases(setup)])
    heading = "The downlink with light and WiFi: 4 users, 1 m/s and 0.05 s a move, unless varied (bands: 95% intervals)"
    with figure(output.figure(), 3, 3, (10, 8), heading, legend=5, sharex="col") as axes:
        for (key, way), cases in _curves(setup).items():
            x = _VARIED[key].values_in(setup)
            index = list(_WAYS).index(way)
            for row, (metric, (title, scale)) in enumerate(_TITLES.items()):
                axis = axes[row, list(_VARIED).index(key)]
                estimates = [_estimate(results, case, metric) for case in cases]
                draw_with_band(axis, x, estimates, scale, way, line_style(index), "osD^v"[index])
                axis.set(ylabel=title if key == "users" else "", xticks=x)
            axis.set_xlabel(_VARIED[key].label)


def _findings(setup: Setup, results: _Results) -> Iterator[Finding]:
    light = _Case("light alone")
    free = _Case("balanced", move_s=0)
    slow = _Case("fallback", move_s=0.5)
    total, worst, late = _TITLES
    for claim, metric, more, less in (
        ("free moves: balanced carries more than light alone", total, free, light),
        ("free moves: balanced carries more than radio alone", total, free, _Case("radio alone")),
        ("free moves: balanced serves the worst user better than light alone", worst, free, light),
        ("moves of 0.5 s: fallback makes more frames late than light alone", late, slow, light),
    ):
        high, low = (_estimate(results, case, metric).mean * _TITLES[metric][1] for case in (more, less))
        yield more_than(claim, high, low, "{:.1f} against {:.1f} " + ("%" if metric == late else "Mbit/s"))


STUDY = Study(_tasks, _report, _findings)
