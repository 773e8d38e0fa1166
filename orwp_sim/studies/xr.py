"""How many headsets a room carries: the share of satisfied users against their number."""

import math
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.analysis.statistics import share_over_runs
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.studies.capacity import SCHEMES
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles, more_than
from orwp_sim.sweeps.executors import Task
from orwp_sim.sweeps.points import metrics_of
from orwp_sim.sweeps.run_metrics import Metrics

_ENOUGH = 0.9
"""The capacity is the most users of whom this share is satisfied."""
_ACTIVITIES = ("sitting", "walking")
_HANDOVER_S = (0, 0.02)
_GIGABIT = "gigabit"
"""The links and the headsets of that bundled scenario, without its WiFi."""
_USERS_A_POINT = 48
"""Seeds are added until each point has seen so many users."""
_FEWEST_SEEDS = 4
_Results = dict[tuple[Any, ...], Metrics]


class _Case(NamedTuple):
    layout: str
    activity: str
    handover_s: float
    scheme: str


def _cases(setup: Setup) -> list[_Case]:
    """With both layouts to choose from, the better one stands for them."""
    phones = product(setup.layouts[-1:], _ACTIVITIES, _HANDOVER_S, SCHEMES)
    headsets = product(["pyramid"], _ACTIVITIES, _HANDOVER_S, [_GIGABIT])
    return [_Case(*case) for case in (*phones, *headsets)]


def _counts(setup: Setup, case: _Case) -> tuple[int, ...]:
    """Of users."""
    if case.scheme == _GIGABIT:
        return setup.size((1, 2, 4, 8, 12, 16, 24, 32, 48, 64), (1, 8))
    return setup.size((1, 2, 3, 4, 6, 8, 12), (1, 4))


def _seeds(setup: Setup, users: int) -> range:
    return range(1 if setup.quick else max(math.ceil(_USERS_A_POINT / users), _FEWEST_SEEDS))


def _gigabit_keys(activity: str) -> dict[str, Any]:
    keys = GivenKeys.of(bundled_path(_GIGABIT)).keys
    headset = keys["users"][0] | {"activity": activity}
    if activity == "sitting":
        headset["height_m"] = keys["body"]["seated_height_m"] + 0.05
    return {name: keys[name] for name in ("block_s", "channel", "downlink", "body")} | {"users": [headset]}


def _room(setup: Setup, case: _Case, users: int, replication: int) -> Scenario:
    """A bare room of 8 × 8 m with 36 lamps, in which each user receives 30 Mbit/s of video."""
    keys = {
        "seed": setup.seed_of(replication),
        "duration_s": setup.size(20, 1),
        "room.size_m": [8, 8, 3],
        "access_points.grid": [6, 6],
        "users.0.count": users,
        "users.0.traffic": "xr",
        "blockers.count": 0,
        "downlink.sharing": "earliest_deadline",
        "downlink.hysteresis_db": 3,
        "downlink.handover_delay_s": case.handover_s,
    }
    if case.scheme == _GIGABIT:
        return GivenKeys(_gigabit_keys(case.activity)).scenario(keys)
    return setup.scenario(case.layout, case.activity, keys | SCHEMES[case.scheme])


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return {
        (case, users, replication): partial(metrics_of, make_plan(_room(setup, case, users, replication)))
        for case in _cases(setup)
        for users in _counts(setup, case)
        for replication in _seeds(setup, users)
    }


class _Point(NamedTuple):
    users: int
    satisfied_share: float
    ci95_low: float
    ci95_high: float
    late_or_lost_share: float


def _point(setup: Setup, results: _Results, case: _Case, users: int) -> _Point:
    runs = [results[case, users, replication] for replication in _seeds(setup, users)]
    satisfied = [run["downlink_satisfied_share"][0] for run in runs]
    late = [run["downlink_late_or_lost_share"][0] for run in runs]
    low, high = share_over_runs(satisfied)
    return _Point(users, float(np.mean(satisfied)), low, high, float(np.mean(late)))


def _capacity(setup: Setup, results: _Results, case: _Case) -> int:
    counts = _counts(setup, case)
    return max(takewhile(lambda n: _point(setup, results, case, n).satisfied_share >= _ENOUGH, counts), default=0)


def _report(setup: Setup, results: _Results, output: StudyFiles) -> None:
    cases = _cases(setup)
    points = {case: [_point(setup, results, case, users) for users in _counts(setup, case)] for case in cases}
    output.table([case._asdict() | point._asdict() for case in cases for point in points[case]])
    output.table([case._asdict() | {"capacity": _capacity(setup, results, case)} for case in cases], "capacity")
    _draw(output.figure(), {case: points[case] for case in cases if case.scheme != _GIGABIT}, "20 MHz")
    _draw(output.figure(_GIGABIT), {case: points[case] for case in cases if case.scheme == _GIGABIT}, "802.11ax")


def _draw(path: Path, points: dict[_Case, list[_Point]], links: str) -> None:
    schemes = list(dict.fromkeys(case.scheme for case in points))
    heading = f"Headsets at 30 Mbit/s in an 8 × 8 m room with 36 lamps of {links} (bands: 95% intervals)"
    with figure(path, 2, 2, (8, 6), heading, sharex=True, sharey=True) as axes:
        for case, each in points.items():
            axis = axes[_ACTIVITIES.index(case.activity), _HANDOVER_S.index(case.handover_s)]
            index = schemes.index(case.scheme)
            counts, share, low, high, _ = (np.array(each) * [1, 100, 100, 100, 1]).T
            axis.plot(counts, share, marker="osD"[index], label=case.scheme, **line_style(index))
            axis.fill_between(counts, low, high, color=line_style(index)["color"], alpha=0.12, linewidth=0)
            axis.axhline(100 * _ENOUGH, color="0.3", linewidth=0.8, linestyle=":", label="enough for the capacity")
            cost = f"a handover takes {1000 * case.handover_s:g} ms" if case.handover_s else "handovers are free"
            axis.set(title=f"{case.activity.capitalize()}; {cost}", xlabel="Users", ylabel="Satisfied users (%)")
            axis.set(ylim=(-3, 103))
            axis.xaxis.get_major_locator().set_params(integer=True)
            axis.label_outer()


def _findings(setup: Setup, results: _Results) -> Iterator[Finding]:
    capacity = {case[1:]: _capacity(setup, results, case) for case in _cases(setup)}
    turns, *others = SCHEMES
    for activity, scheme in product(_ACTIVITIES, others):
        claim = f"{activity}, free handovers: more headsets with {scheme} than {turns}"
        yield more_than(claim, capacity[activity, 0, scheme], capacity[activity, 0, turns], "{} against {}")
    for activity in _ACTIVITIES:
        narrow = max(capacity[activity, 0, scheme] for scheme in SCHEMES)
        claim = f"{activity}, free handovers: more headsets with gigabit's links than with 20 MHz"
        yield more_than(claim, capacity[activity, 0, _GIGABIT], narrow, "{} against {}")
    for scheme in (*SCHEMES, _GIGABIT):
        free, costly = (capacity["walking", delay_s, scheme] for delay_s in _HANDOVER_S)
        yield more_than(f"walking, {scheme}: a handover of 20 ms lowers the capacity", free, costly, "from {} to {}")


STUDY = Study(_tasks, _report, _findings)
