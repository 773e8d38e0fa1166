"""The room of T. Komine and M. Nakagawa, "Fundamental analysis for visible-light communication system using LED
lights", IEEE Trans. Consumer Electronics 50(1), 2004. The published figures are as the com-rs project quotes them.
"""

import math
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product

import numpy as np

from orwp_sim.analysis.csv_file import rows_from
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import draw_map
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles
from orwp_sim.survey.coverage import Coverage, coverage
from orwp_sim.sweeps.executors import Task

_PUBLISHED_DBM = {"least": -2.8, "most": 4.0}
_AGREES_DB = 0.1
_POINTS_A_SIDE = 10
"""Each lamp's 60 × 60 LEDs of 20 mW are gathered into this many rows and columns."""


def _map(points: int) -> Coverage:
    offsets = ((np.arange(_POINTS_A_SIDE) + 0.5) / _POINTS_A_SIDE - 0.5) * 0.6
    along = np.concatenate([1.25 + offsets, 3.75 + offsets]).tolist()
    concentrator = 1.5**2 / math.sin(math.radians(60)) ** 2
    scenario = Scenario(
        name="komine",
        access_points={"positions_m": [(x, y, 2.5) for y, x in product(along, along)], "half_angle_deg": 70},
        device={"elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, 1]}], "fov_deg": 60, "area_cm2": concentrator},
        channel={"diffuse": "off"},
        downlink={"optical_power_w": 0.02 * (60 / _POINTS_A_SIDE) ** 2, "selection": "fixed", "active_aps": 1},
    )
    grid = np.linspace(0, 5, points)
    return coverage(scenario, level=True, height_m=0.85, x_m=grid, y_m=grid, threads=1)


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return {"map": partial(_map, setup.size(201, 51))}


def _report(setup: Setup, results: dict[str, Coverage], output: StudyFiles) -> None:
    maps = results["map"]
    x_m, y_m = np.meshgrid(maps.x_m.round(6), maps.y_m.round(6))
    output.table(rows_from({"x_m": x_m.ravel(), "y_m": y_m.ravel(), "power_dbm": maps.power_dbm.ravel()}))
    with figure(output.figure(), 1, 1, (5.4, 4.5), legend=0) as ((axis,),):
        limits = maps.power_dbm.min(), maps.power_dbm.max()
        draw_map(axis, maps.scenario, maps.power_dbm, "Direct power at 0.85 m (dBm)", limits, higher_is_better=True)
        axis.set_title("The room of Komine and Nakagawa (2004)")


def _findings(setup: Setup, results: dict[str, Coverage]) -> Iterator[Finding]:
    power = results["map"].power_dbm
    for (name, dbm), ours in zip(_PUBLISHED_DBM.items(), (power.min(), power.max()), strict=True):
        agrees = bool(abs(ours - dbm) <= _AGREES_DB)
        yield Finding(f"Komine: {name} direct power", f"{dbm:.1f} dBm", f"{ours:.2f} dBm", agrees)


STUDY = Study(_tasks, _report, _findings)
