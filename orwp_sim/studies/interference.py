"""How good it is to take interference for Gaussian noise.

Slots are taken from a run with reuse. Each user's whitening detector is then tried by Monte Carlo, with the other
members sending their real symbols at their real rates. This is plain NumPy, and shares nothing with the scheduler.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product

import numpy as np

from orwp_sim.analysis.csv_file import rows_from
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import COLOURS
from orwp_sim.base.arrays import Array
from orwp_sim.channel.route import Route
from orwp_sim.link.constellation import constellation
from orwp_sim.link.matrix import union_bound
from orwp_sim.link.monte_carlo import nearest_point_ber
from orwp_sim.network.controller import LinkController
from orwp_sim.network.records import Seen
from orwp_sim.scenario.links import PAPER_BER
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.studies.capacity import room
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles
from orwp_sim.studies.paper.samples import random_stream
from orwp_sim.sweeps.executors import Task

_RULES = ("min_power", "considerate")
_COLUMNS = ("bits", "interferers", "bound", "gaussian_ber", "real_ber")


def _one_link(
    own: Array, bits: int, others: list[tuple[Array, int]], most: int, symbols: int, rng: np.random.Generator
) -> list[float]:
    """Gains are in units of the noise. Returns _COLUMNS."""
    covariance = np.eye(len(own))
    real = rng.standard_normal((symbols, len(own)))
    for gain, rate in others:
        planned, sent = (constellation(gain.shape[1], b).symbols @ gain.T for b in (most, rate))
        covariance += np.cov(planned.T, bias=True)
        real += rng.choice(sent - sent.mean(0), symbols)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    signal = constellation(own.shape[1], bits)
    points = signal.symbols @ (whiten @ own).T
    sent = rng.integers(2**bits, size=symbols)
    noises = rng.standard_normal(real.shape), real @ whiten.T
    bers = [nearest_point_ber(signal, points, sent, points[sent] + noise) for noise in noises]
    return [bits, len(others), float(union_bound(whiten @ own, bits, 0)), *bers]


def _links(scenario: Scenario, symbols: int) -> Array:
    """A row of _COLUMNS for each user who shares the last slot of a block."""
    _, poses = Motion(make_plan(scenario)).advance(scenario.block_count)
    gain = Route(scenario).gains(poses).downlink
    rng = random_stream(scenario)
    rows = []
    found = LinkController(scenario, "downlink").step(Seen(gain), poses.present)
    scaled = gain.astype(float) * np.sqrt(scenario.tx_snr("downlink"))
    for matrices, sets, bits in zip(scaled, found["selected"], found["slot_bits"][..., -1].tolist(), strict=True):
        members = np.flatnonzero(np.array(bits) > 0).tolist()
        for u in members if len(members) > 1 else ():
            others = [(matrices[u][:, sets[v]], bits[v]) for v in members if v != u]
            rows.append(_one_link(matrices[u][:, sets[u]], bits[u], others, scenario.downlink.rates[-1], symbols, rng))
    return np.array(rows).reshape(-1, len(_COLUMNS))


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    tasks: dict[Hashable, Task] = {}
    for layout, rule in product(setup.layouts, _RULES):
        keys = {"block_s": 1, "duration_s": setup.size(60, 4), "downlink.selection": rule}
        scenario = varied(room(setup, layout, "SM with reuse"), keys)
        tasks[layout, rule] = partial(_links, scenario, setup.size(100_000, 20_000))
    return tasks


def _report(setup: Setup, results: dict[tuple[str, str], Array], output: StudyFiles) -> None:
    rows = []
    for (layout, rule), links in results.items():
        rows += rows_from(dict(zip(_COLUMNS, links.T, strict=True)), {"layout": layout, "selection": rule})
    output.table(rows)
    with figure(output.figure(), 1, len(setup.layouts), (7.5, 4), sharey=True) as axes:
        for layout, axis in zip(setup.layouts, axes[0], strict=True):
            for colour, rule in zip(COLOURS, _RULES, strict=False):
                axis.loglog(*results[layout, rule][:, [2, 4]].T.clip(1e-6), ".", color=colour, alpha=0.5, label=rule)
            axis.plot([1e-6, 1e-2], [1e-6, 1e-2], color="0.4", linewidth=0.8, label="equal")
            axis.axhline(PAPER_BER, color="black", linestyle="--", linewidth=0.8, label="target")
            axis.set(title=layout.upper(), xlabel="Bound, with Gaussian interference")
        axes[0, 0].set_ylabel("BER with real interferers (none: 1e-6)")


def _findings(setup: Setup, results: dict[tuple[str, str], Array]) -> Iterator[Finding]:
    for (layout, rule), rows in results.items():
        *_, gaussian, real = rows.T
        over = int((real > PAPER_BER).sum())
        ratio = real.sum() / gaussian.sum()
        ours = f"{over} of {len(rows)} links over the target; {ratio:.2f} times the Gaussian errors"
        yield Finding(f"{layout.upper()}, {rule}: real interferers do no more harm", "assumed", ours, not over)


STUDY = Study(_tasks, _report, _findings)
