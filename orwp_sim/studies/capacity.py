"""What a room carries, against its lamps, its users and their speed: in turns, with SM and reuse, and in OFDM cells."""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import COLOURS
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles, Varied, more_than
from orwp_sim.sweeps.executors import Task
from orwp_sim.sweeps.points import metrics_of
from orwp_sim.sweeps.run_metrics import Metrics

_SIDE_M = 10
_SM = {"downlink.spectral_efficiency": [1, 2, 3, 4, 5, 6]}
SCHEMES: dict[str, Overrides] = {
    "one at a time": _SM | {"downlink.selection": "min_power"},
    "SM with reuse": _SM | {"downlink.selection": "considerate", "downlink.reuse": "spatial"},
    "OFDM cells": {"downlink.scheme": "ofdm"},
}
_BASE = {"aps": 36, "users": 10, "speed_m_s": 1.0}
_VARIED = {
    "aps": Varied("Access points per m²", (4, 9, 16, 36, 64, 144), (9, 36)),
    "users": Varied("Users", (1, 2, 5, 10, 20, 40), (2, 10)),
    "speed_m_s": Varied("Walking speed (m/s)", (0.25, 0.5, 1.0, 2.0), (1.0, 2.0)),
}
_METRICS = {
    "downlink_total_throughput_bit_s": "Total throughput (Mbit/s)",
    "downlink_worst_user_throughput_bit_s": "Worst user's throughput (Mbit/s)",
}
_Results = dict[tuple[Any, ...], Metrics]


def room(setup: Setup, layout: str, scheme: str, aps: float = 36, users: float = 10, speed_m_s: float = 1) -> Scenario:
    """A bare room of 10 × 10 m in which everyone walks, and a handover takes 20 ms."""
    keys = {
        "duration_s": setup.size(60, 3),
        "room.size_m": [_SIDE_M, _SIDE_M, 3],
        "access_points.grid": [round(aps**0.5)] * 2,
        "users.0.count": users,
        "users.0.speed_m_s": speed_m_s,
        "blockers.count": 10,
        "downlink.sharing": "proportional_fair",
        "downlink.hysteresis_db": 3,
        "downlink.handover_delay_s": 0.02,
    }
    return setup.scenario(layout, "walking", keys | SCHEMES[scheme])


def _key(layout: str, scheme: str, **changed: float) -> tuple[Any, ...]:
    return layout, scheme, *(_BASE | changed).values()


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    points = [{name: value} for name, varied in _VARIED.items() for value in varied.values_in(setup)]
    keys = [_key(layout, scheme, **point) for point, layout, scheme in product(points, setup.layouts, SCHEMES)]
    return {key: partial(metrics_of, make_plan(room(setup, *key))) for key in keys}


def _mbit(results: _Results, metric: str, layout: str, scheme: str, **changed: float) -> float:
    return results[_key(layout, scheme, **changed)][metric][0] / 1e6


def _report(setup: Setup, results: _Results, output: StudyFiles) -> None:
    names = (*_METRICS, "downlink_users_served_at_once", "downlink_handovers_per_s")
    output.table(
        [
            dict(zip(("layout", "scheme", *_BASE), key, strict=True)) | {name: metrics[name][0] for name in names}
            for key, metrics in results.items()
        ]
    )
    heading = "The downlink of a 10 × 10 m room; unless varied, 36 access points and 10 users at 1 m/s"
    with figure(output.figure(), 2, 3, (10, 6), heading, legend=3, sharex="col", sharey="row") as axes:
        for (metric, title), row in zip(_METRICS.items(), axes, strict=True):
            for (name, varied), axis in zip(_VARIED.items(), row, strict=True):
                values = varied.values_in(setup)
                x = [value / _SIDE_M**2 if name == "aps" else value for value in values]
                for (index, scheme), layout in product(enumerate(SCHEMES), setup.layouts):
                    y = [_mbit(results, metric, layout, scheme, **{name: value}) for value in values]
                    look = {"mdr": "o-", "sr": "s--"}[layout]
                    axis.plot(x, y, look, color=COLOURS[index], label=f"{scheme}, {layout.upper()}")
                axis.set(xlabel=varied.label, ylabel=title)
                axis.label_outer()
            row[0].set_ylim(bottom=0)


def _findings(setup: Setup, results: _Results) -> Iterator[Finding]:
    total = partial(_mbit, results, "downlink_total_throughput_bit_s")
    words = "{:.0f} against {:.0f} Mbit/s"
    for scheme, verb in (("SM with reuse", "carries"), ("OFDM cells", "carry")):
        for layout in setup.layouts:
            claim = f"{layout.upper()}: {scheme} {verb} more than one user at a time"
            yield more_than(claim, total(layout, scheme), total(layout, "one at a time"), words)
        yield more_than(f"{scheme}: MDR beats SR", total("mdr", scheme), total("sr", scheme), words)


STUDY = Study(_tasks, _report, _findings)
