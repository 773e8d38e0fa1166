"""Studies 2 and 3: downlink BER against received SNR for a user who sits at one spot."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.base.arrays import decibels
from orwp_sim.base.words import counted
from orwp_sim.channel.route import Route
from orwp_sim.link.selection import Selector
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import ABOUT_DB, SPOTS, Finding, Setup, Spot, Study, StudyFiles, db
from orwp_sim.studies.paper.ber_curves import BerCurve, pose_bers
from orwp_sim.studies.paper.samples import random_stream, seated
from orwp_sim.sweeps.executors import Task

_RX_SNR_DB = np.arange(10.0, 80.5, 1)
_LOW, _HIGH = 0.2, 0.8
"""Blockers per m². The paper's text gives only the low density."""
_COUNTS = (1, 4, 16)

_CASES = tuple(product(("fixed", "random"), (_LOW, _HIGH)))
"""The orientation, and the blockers."""
_CAPTION = "lines: union bound; markers: Monte Carlo detector"


@dataclass(frozen=True)
class _Result:
    curve: BerCurve
    median_required_db: float


def _simulate(scenario: Scenario, spot: Spot, poses: int, symbols: int) -> _Result:
    """Each pose is given the power that makes its received SNR the one on the axis."""
    rng = random_stream(scenario)
    gain = Route(scenario).gains(seated(scenario, np.tile(spot, (poses, 1)), rng)).downlink[:, 0]
    selector = Selector(scenario, "downlink")
    choice, quality = selector.decide(gain)
    tx_snr = 10 ** (_RX_SNR_DB / 10) / np.maximum(quality.received_share, 1e-100)[:, None]
    bound, detected = pose_bers(selector, gain, choice, tx_snr, np.where(_RX_SNR_DB % 5 == 0, symbols, 0), rng)
    curve = BerCurve(_RX_SNR_DB, bound.mean(0), detected.mean(0))
    return _Result(curve, float(decibels(np.median(quality.required_rx_snr))))


def _task(setup: Setup, spot: Spot, layout: str, keys: Overrides) -> Task:
    scenario = setup.scenario(layout, "sitting", {"downlink.selection": "fixed"} | keys)
    return partial(_simulate, scenario, spot, setup.size(2000, 100), setup.size(100, 50))


def _title(spot: Spot) -> str:
    return f"Sitting at ({spot[0]:g}, {spot[1]:g}) m, heading {spot[2]:g}°, 5 bits a symbol"


def _draw(axis: Any, title: str, results: dict[str, _Result]) -> None:
    """One panel, with a curve for each label."""
    for index, (label, result) in enumerate(results.items()):
        result.curve.draw(axis, label, line_style(index), "osD^"[index])
    axis.set(title=title, xlabel="Received SNR (dB)")
    axis.label_outer()


def _table(results: dict[Any, _Result], names: tuple[str, ...], output: StudyFiles) -> None:
    cases = {key: dict(zip(("x_m", "y_m", "heading_deg", *names), (*key[0], *key[1:]), strict=True)) for key in results}
    output.table([row for key, result in results.items() for row in result.curve.rows(cases[key])])
    needs = [
        cases[key] | {"mean_ber_at_target_db": r.curve.at_target_db, "median_required_db": r.median_required_db}
        for key, r in results.items()
    ]
    output.table(needs, "required-snr")


def _spot_tasks(setup: Setup) -> dict[Hashable, Task]:
    tasks: dict[Hashable, Task] = {}
    for key in product(setup.spots or SPOTS, setup.layouts, ("fast", "off"), ("fixed", "random"), (_LOW, _HIGH)):
        spot, layout, diffuse, orientation, density = key
        steady = {"users.0.orientation.std_deg": [0, 0, 0]} if orientation == "fixed" else {}
        keys: Overrides = {"channel.diffuse": diffuse, "blockers.density_per_m2": density, **steady}
        tasks[key] = _task(setup, spot, layout, keys)
    return tasks


def _spot_report(setup: Setup, results: dict[Any, _Result], output: StudyFiles) -> None:
    _table(results, ("layout", "diffuse", "orientation", "blockers_per_m2"), output)
    for number, spot in enumerate(setup.spots or SPOTS, 1):
        path = output.figure(str(number))
        heading = f"{_title(spot)}, 4 APs\n({_CAPTION})"
        with figure(path, 2, len(setup.layouts), (7, 5.8), heading, legend=2, sharex=True, sharey=True) as axes:
            for axis, (diffuse, layout) in zip(axes.flat, product(("fast", "off"), setup.layouts), strict=True):
                curves = {
                    f"{held} orientation, {density} blockers/m²": results[spot, layout, diffuse, held, density]
                    for held, density in _CASES
                }
                _draw(axis, f"{layout.upper()}, {'with' if diffuse == 'fast' else 'without'} diffuse light", curves)


def _spot_findings(setup: Setup, results: dict[Any, _Result]) -> Iterator[Finding]:
    centre, _, wall = SPOTS

    def needs(spot: Spot, layout: str, orientation: str = "random", density: float = _LOW) -> float:
        return results[spot, layout, "fast", orientation, density].curve.at_target_db

    sr, mdr = (results[centre, layout, "fast", "random", _LOW].median_required_db for layout in ("sr", "mdr"))
    ours = f"{db(sr - mdr)}: {mdr:.1f} against {sr:.1f}"
    yield Finding("Centre: MDR beats SR (median required SNR)", "over 10 dB", ours, sr - mdr > 10)

    gaps = [needs(centre, "sr", *case) - needs(centre, "mdr", *case) for case in _CASES]
    claim = "Centre: MDR's largest gain (mean BER at the target)"
    yield Finding(claim, "up to 12 dB", f"{min(gaps):.1f} to {db(max(gaps))}", abs(max(gaps) - 12) <= ABOUT_DB)

    lit = [result.curve for key, result in results.items() if key[2] == "fast"]
    bound = np.concatenate([curve.bound for curve in lit])
    detected = np.concatenate([curve.detected for curve in lit])
    near = (detected > 1e-3) & (detected < 1e-2)
    ratio = float(np.median(bound[near] / detected[near]))
    claim = "The bound matches Monte Carlo at a BER of 1e-3 to 1e-2"
    yield Finding(claim, "yes", f"median ratio {ratio:.2f}", ratio < 1.5)

    floors = [results[centre, layout, "off", "random", _LOW].curve.detected[-1] for layout in ("sr", "mdr")]
    ours = f"at 80 dB: SR {floors[0]:.1e}, MDR {floors[1]:.1e}"
    yield Finding("Centre: without diffuse light the BER levels off", "yes", ours, bool(min(floors) > 1e-4))

    for claim, more, less in (
        ("Centre, SR: random orientation needs more than fixed", needs(centre, "sr"), needs(centre, "sr", "fixed")),
        ("Centre, SR: more blockers need more", needs(centre, "sr", density=_HIGH), needs(centre, "sr")),
        ("Centre, MDR: fixed orientation needs more than random", needs(centre, "mdr", "fixed"), needs(centre, "mdr")),
        ("Centre, MDR: fewer blockers need more", needs(centre, "mdr"), needs(centre, "mdr", density=_HIGH)),
        ("By the wall: SR needs more than MDR", needs(wall, "sr"), needs(wall, "mdr")),
        ("By the wall, MDR: more blockers need more", needs(wall, "mdr", density=_HIGH), needs(wall, "mdr")),
    ):
        yield Finding(claim, "yes", f"{db(more)} against {db(less)}", more > less)


def _count_tasks(setup: Setup) -> dict[Hashable, Task]:
    cases = product(setup.spots or SPOTS[1:2], setup.layouts, _COUNTS)
    return {
        (spot, layout, count): _task(setup, spot, layout, {"downlink.active_aps": count})
        for spot, layout, count in cases
    }


def _count_report(setup: Setup, results: dict[Any, _Result], output: StudyFiles) -> None:
    _table(results, ("layout", "aps"), output)
    for number, spot in enumerate(setup.spots or SPOTS[1:2], 1):
        heading = f"{_title(spot)}\n({_CAPTION})"
        with figure(output.figure(str(number)), 1, len(setup.layouts), (7, 3.7), heading, sharey=True) as axes:
            for axis, layout in zip(axes.flat, setup.layouts, strict=True):
                _draw(axis, layout.upper(), {counted(count, "AP"): results[spot, layout, count] for count in _COUNTS})


def _count_findings(setup: Setup, results: dict[Any, _Result]) -> Iterator[Finding]:
    for layout, best in (("sr", 1), ("mdr", 16)):
        needs = {count: results[SPOTS[1], layout, count].curve.at_target_db for count in _COUNTS}
        ours = ", ".join(f"{count}: {db(value)}" for count, value in needs.items())
        claim = f"At (1.25, 1.25), {layout.upper()}: the best number of APs"
        yield Finding(claim, str(best), ours, needs[best] == min(needs.values()))


BER_AT_A_SPOT = Study(_spot_tasks, _spot_report, _spot_findings)
BER_BY_AP_COUNT = Study(_count_tasks, _count_report, _count_findings)
