"""Study 1: the simulated angles against Table I."""

from collections.abc import Hashable, Iterator
from functools import partial
from typing import NamedTuple

from scipy import stats

from orwp_sim.analysis.plots.orientation import draw_angles, relative_angles
from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.base.arrays import Array
from orwp_sim.mobility.fitting import steady_coherence
from orwp_sim.scenario.people import ANGLES, MEASURED
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles
from orwp_sim.sweeps.executors import Task

_BLOCK_S = 0.02
# Table I's figures of the measured phones, which the model does not take as parameters.
_KURTOSIS = {"sitting": (6.12, 7.97, 11.82), "walking": (3.47, 3.84, 4.06)}
_TOLERANCE = {"mean_deg": 0.2, "std_deg": 0.05, "coherence_s": 0.1, "kurtosis": 0.2}
"""In degrees for the mean, and as a share for the rest."""


def _simulate(scenario: Scenario) -> tuple[Array, Array]:
    time, poses = Motion(make_plan(scenario)).advance(scenario.block_count)
    return time, relative_angles(poses.orientation, poses.heading)


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    keys = {"block_s": _BLOCK_S, "duration_s": setup.size(10_000, 2000), "blockers.count": 0}
    return {activity: partial(_simulate, setup.scenario("mdr", activity, keys)) for activity in MEASURED}


class _Row(NamedTuple):
    activity: str
    angle: str
    statistic: str
    paper: float
    simulated: float


def _rows(results: dict[str, tuple[Array, Array]]) -> list[_Row]:
    rows = []
    for activity, (time, angles) in results.items():
        for index, name in enumerate(ANGLES):
            x = angles[:, 0, index]
            ours = x.mean(), x.std(), steady_coherence(time, x)[0], stats.kurtosis(x, fisher=False)
            paper = *MEASURED[activity].of(index), _KURTOSIS[activity][index]
            for statistic, theirs, value in zip(_TOLERANCE, paper, ours, strict=True):
                rows.append(_Row(activity, name, statistic, theirs, float(value)))
    return rows


def _report(setup: Setup, results: dict[str, tuple[Array, Array]], output: StudyFiles) -> None:
    output.table([row._asdict() for row in _rows(results)])
    sheet = Sheet()
    for activity, (_, angles) in results.items():
        title = f"{activity.capitalize()}: simulated angles and the model of Table I"
        with sheet.look():
            sheet.save(draw_angles(sheet, title, angles, MEASURED[activity], _BLOCK_S), output.figure(activity))


def _findings(setup: Setup, results: dict[str, tuple[Array, Array]]) -> Iterator[Finding]:
    every = _rows(results)
    for activity in results:
        for statistic, tolerance in _TOLERANCE.items():
            rows = [row for row in every if (row.activity, row.statistic) == (activity, statistic)]
            holds = all(
                abs(row.simulated - row.paper) <= tolerance * (1 if statistic == "mean_deg" else row.paper)
                for row in rows
            )
            digits = 3 if statistic == "coherence_s" else 2
            paper = ", ".join(f"{row.paper:z.{digits}f}" for row in rows)
            ours = ", ".join(f"{row.simulated:z.{digits}f}" for row in rows)
            yield Finding(f"Table I, {activity}: {statistic} of yaw, pitch, roll", paper, ours, holds)


STUDY = Study(_tasks, _report, _findings)
