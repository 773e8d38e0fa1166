"""Study 7: uplink BER against the mean received SNR."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.channel.route import Route
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import ABOUT_DB, Finding, Setup, Study, StudyFiles, db
from orwp_sim.studies.paper.ber_curves import BerCurve, pose_bers
from orwp_sim.studies.paper.samples import anywhere, random_stream
from orwp_sim.studies.paper.uplink_cases import ACTIVITIES, BITS, TRANSMITTERS, TX_SNR_DB, look, selectors, uplink_tasks
from orwp_sim.sweeps.executors import Task


@dataclass(frozen=True)
class _Result:
    served: BerCurve
    """Over the poses that have a selection."""
    failed_share: Array


def _simulate(scenario: Scenario, poses: int, symbols: int) -> _Result:
    gain = Route(scenario).gains(anywhere(scenario, poses)).uplink[:, 0]
    rng = random_stream(scenario, 1)
    points = []
    for step, selector in enumerate(selectors(scenario)):
        choice, quality = selector.decide(gain)
        snr = np.full((len(gain), 1), selector.rule.tx_snr)
        served = choice.bits > 0
        bound, detected = pose_bers(selector, gain, choice, snr, np.array([symbols if step % 4 == 0 else 0]), rng)
        received = snr[:, 0] * quality.received_share
        points.append(
            [*(x[served].mean() if served.any() else np.nan for x in (received, bound, detected)), 1 - served.mean()]
        )
    received, bound, detected, failed = np.array(points).T
    return _Result(BerCurve(decibels(received), bound, detected), failed)


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return uplink_tasks(setup, _simulate, setup.size(9500, 400), setup.size(50, 20))


def _report(setup: Setup, results: dict[Any, _Result], output: StudyFiles) -> None:
    rows = []
    for (activity, layout, scheme), result in results.items():
        curve = result.served.rows({"activity": activity, "layout": TRANSMITTERS[layout], "scheme": scheme})
        for row, tx_snr_db, failed in zip(curve, TX_SNR_DB.tolist(), result.failed_share.tolist(), strict=True):
            everyone = 0.5 if failed == 1 else (1 - failed) * row["union_bound"] + failed / 2
            rows.append(row | {"tx_snr_db": tx_snr_db, "failed_share": failed, "union_bound_with_failed": everyone})
    output.table(rows)
    heading = f"Uplink, {BITS} bits a symbol (lines: union bound; markers: Monte Carlo detector)"
    panels: Any = {"sharex": True, "sharey": "row", "height_ratios": [3, 1.2]}
    with figure(output.figure(), 2, 2, (7.4, 6), heading, legend=2, **panels) as axes:
        for (activity, layout, scheme), result in results.items():
            top, bottom = axes[:, ACTIVITIES.index(activity)]
            label, style = look(layout, scheme)
            result.served.draw(top, label, style, "o" if layout == "mdr" else "s")
            bottom.plot(result.served.rx_snr_db, 100 * result.failed_share, **style)
            top.set(title=activity.capitalize(), ylabel="BER of the links that are set up")
            bottom.set(xlabel="Mean received SNR (dB)", ylabel="Failed links (%)", xlim=(0, 95))
        for axis in axes.flat:
            axis.label_outer()


def _settles_db(result: _Result) -> float:
    """The SNR from which the BER stays at the target. It can rise again when Algorithm 2 adds LEDs."""
    curve = result.served
    worst_from_here = np.fmax.accumulate(np.nan_to_num(curve.bound, nan=0.5)[::-1])[::-1]
    return BerCurve(curve.rx_snr_db, worst_from_here, curve.detected).at_target_db


def _findings(setup: Setup, results: dict[Any, _Result]) -> Iterator[Finding]:
    needs = {key: _settles_db(result) for key, result in results.items()}
    for activity in ACTIVITIES:
        st = needs[activity, "sr", "ASM"]
        mdt = needs[activity, "mdr", "ASM"]
        ours = f"{db(st - mdt)}: {db(mdt)} against {db(st)}"
        yield Finding(f"Uplink ASM, {activity}: MDT's gain on ST", "about 15 dB", ours, abs(st - mdt - 15) <= ABOUT_DB)
        for layout, name in TRANSMITTERS.items():
            asm, sm, mimo = (needs[activity, layout, scheme] for scheme in ("ASM", "SM", "MIMO"))
            claim = f"Uplink {name}, {activity}: ASM reaches the target before SM and MIMO"
            yield Finding(claim, "notably", f"{db(asm)}; SM {db(sm)}; MIMO {db(mimo)}", asm + ABOUT_DB < min(sm, mimo))
    walking = needs["walking", "mdr", "ASM"]
    sitting = needs["sitting", "mdr", "ASM"]
    claim = "Uplink MDT, ASM: walking needs less than sitting"
    yield Finding(claim, "yes", f"{db(walking)} against {db(sitting)}", walking < sitting)


STUDY = Study(_tasks, _report, _findings)
