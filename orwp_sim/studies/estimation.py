"""What the receiver's knowledge of the channel costs: an estimate from few pilots, and an estimate that is old.

Each sample is the first moment of a run with its own seed, in the paper's room, with the smooth wobble and
`min_power`. The set of lamps and the estimate can each be old, so their costs are measured apart and together.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from orwp_sim.analysis.csv_file import Row, rows_from
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.channel.route import Route
from orwp_sim.link.constellation import constellation
from orwp_sim.link.estimation import bound_with_pilots
from orwp_sim.link.monte_carlo import nearest_point_ber
from orwp_sim.link.selection import Selector
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles, snr_for_ber
from orwp_sim.studies.paper.samples import random_stream
from orwp_sim.sweeps.executors import Task

AGES_MS = (0, 0.5, 1, 2, 5, 10, 30, 131)
PILOTS = (1, 2, 4, 8, 16, 64)
WHAT_IS_OLD = ("the set", "the estimate", "both")
ACTIVITIES = ("sitting", "walking")
_STEP_MS = 0.5
_PARTS = 2
_EXTRA_DB = np.linspace(-0.1, 12, 122)
_LASTS = 5
"""An estimate lasts for as long as its age adds at most so many points to the percentage of outage."""


class _Samples(NamedTuple):
    outage: Array
    """[poses, ages, what is old]"""
    penalty_db: Array
    """[poses, pilots]: how much more SNR the target needs than with a perfect estimate."""


def _aged_gains(scenario: Scenario, route: Route, seed: int) -> Array:
    """[ages, E, A]: the gains so long before one moment."""
    _, poses = Motion(make_plan(scenario, {"seed": seed})).advance(round(AGES_MS[-1] / _STEP_MS) + 1)
    return np.asarray(route.gains(poses.at(-1 - np.rint(np.array(AGES_MS) / _STEP_MS).astype(int))).downlink[:, 0])


def _measure(scenario: Scenario, count: int, symbols: int, part: int) -> _Samples:
    route = Route(scenario)
    selector = Selector(scenario, "downlink")
    rng = random_stream(scenario, part)
    (bits,) = scenario.downlink.rates
    target = scenario.downlink.target_ber
    amplitude = selector.rule.tx_snr**0.5
    outage = np.ones((count, len(AGES_MS), len(WHAT_IS_OLD)), bool)
    penalties = []
    for pose, seed in enumerate(rng.integers(2**63, size=count).tolist()):
        gains = _aged_gains(scenario, route, seed).astype(float)
        choice, quality = selector.decide(gains)
        sent = rng.integers(2**bits, size=symbols)
        noise = rng.standard_normal((symbols, gains.shape[1]))
        for age in range(len(AGES_MS)):
            for case, (set_age, estimate_age) in enumerate(((age, 0), (0, age), (age, age))):
                if (lamps := choice.selected[set_age]).any():
                    signal = constellation(int(lamps.sum()), bits)
                    true, believed = (amplitude * signal.symbols @ gains[k][:, lamps].T for k in (0, estimate_age))
                    outage[pose, age, case] = nearest_point_ber(signal, believed, sent, true[sent] + noise) > target
        if (lamps := choice.selected[0]).any():
            signal = constellation(int(lamps.sum()), bits)
            snr_db = decibels(quality.required_tx_snr[0]) + _EXTRA_DB
            bounds = (bound_with_pilots(gains[0][:, lamps], signal, 10 ** (snr_db / 10), pilots) for pilots in PILOTS)
            penalties.append([snr_for_ber(_EXTRA_DB, ber, target) for ber in bounds])
    return _Samples(outage, np.array(penalties))


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    keys = {"users.0.orientation.process": "smooth", "downlink.selection": "min_power"}
    keys_of_time = {"block_s": _STEP_MS / 1000, "duration_s": 2 * AGES_MS[-1] / 1000}
    sizes = setup.size(500, 10), setup.size(10_000, 2000)
    return {
        (layout, activity, part): partial(_measure, setup.scenario(layout, activity, keys | keys_of_time), *sizes, part)
        for layout, activity, part in product(setup.layouts, ACTIVITIES, range(_PARTS))
    }


Results = dict[tuple[str, str, int], _Samples]


def _pooled(results: Results, layout: str, activity: str) -> tuple[Array, Array]:
    """The outage in percent [ages, what is old], and the median penalty [pilots]."""
    outage, penalty_db = map(np.concatenate, zip(*(results[layout, activity, k] for k in range(_PARTS)), strict=True))
    return 100 * outage.mean(0), np.median(penalty_db, axis=0)


def _report(setup: Setup, results: Results, output: StudyFiles) -> None:
    by_age = []
    by_pilots = []
    with figure(output.figure(), len(setup.layouts), 3, (10, 0.6 + 2.7 * len(setup.layouts)), legend=5) as axes:
        for layout, (*panels, last) in zip(setup.layouts, axes, strict=True):
            for number, (activity, axis) in enumerate(zip(ACTIVITIES, panels, strict=True)):
                outage, penalty_db = _pooled(results, layout, activity)
                case: Row = {"layout": layout, "activity": activity}
                for index, (old, percent) in enumerate(zip(WHAT_IS_OLD, outage.T.tolist(), strict=True)):
                    axis.plot(AGES_MS, percent, marker="o", label=f"old: {old}", **line_style(index))
                    by_age += rows_from({"age_ms": AGES_MS, "outage_percent": percent}, case | {"old": old})
                axis.set_xscale("symlog", linthresh=1, linscale=0.5)
                axis.set_xticks([0, 1, 2, 5, 10, 30, 131], ["0", "1", "2", "5", "10", "30", "131"])
                axis.set(title=f"{layout.upper()}, {activity}", xlabel="Age (ms)", ylabel="Outage (% of poses)")
                axis.set(xlim=(0, 150), ylim=(-2, 102))
                last.semilogx(PILOTS, penalty_db, marker="s", label=activity, **line_style(3 + number))
                by_pilots += rows_from({"pilots": PILOTS, "median_penalty_db": penalty_db}, case)
            last.set_xticks(PILOTS, map(str, PILOTS), minor=False)
            last.set(
                title=f"{layout.upper()}, few pilots", xlabel="Pilots for each lamp", ylabel="More SNR needed (dB)"
            )
    output.table(by_age)
    output.table(by_pilots, "pilots")


def _findings(setup: Setup, results: Results) -> Iterator[Finding]:
    for layout, activity in product(setup.layouts, ACTIVITIES):
        outage, penalty_db = _pooled(results, layout, activity)
        who = f"{layout.upper()}, {activity}"
        for column, old in enumerate(WHAT_IS_OLD[:2]):
            fine = np.logical_and.accumulate(outage[:, column] <= outage[0, column] + _LASTS)
            fresh, oldest = outage[[0, -1], column]
            ours = f"lasts {AGES_MS[fine.sum() - 1]:g} ms; outage {fresh:.0f}% fresh, {oldest:.0f}% at 131 ms"
            yield Finding(f"{who}: {old} lasts 131 ms", "assumed", ours, bool(fine.all()))
        sixteen = penalty_db[PILOTS.index(16)]
        ours = f"{sixteen:.1f} dB; one pilot costs {penalty_db[0]:.1f} dB"
        yield Finding(f"{who}: 16 pilots cost under 1 dB", "not studied", ours, bool(sixteen < 1))


STUDY = Study(_tasks, _report, _findings)
