"""One point of a sweep: its name, its run, and the metrics that are kept of it."""

import hashlib
import json
import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orwp_sim.analysis.summaries import summary
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import LINKS
from orwp_sim.simulation.plan import Plan
from orwp_sim.simulation.runs import run_plan
from orwp_sim.trace.layout import Identity

Metrics = dict[str, list[float]]
"""Each metric's value, then the ends of its interval within the run where it has one. NaN is "no data"."""


@dataclass(frozen=True)
class Point:
    """One run: a combination of the varied values, and a seed."""

    setting: int
    replication: int
    seed: int
    name: str
    """A digest of all that decides the run's numbers, so that a stored result is never taken for another's."""


def digest(plan: Plan, seed: int) -> str:
    """A point's name."""
    identity = Identity(plan.scenario.model_copy(update={"seed": seed}), plan.recordings_digest)
    return hashlib.sha256(json.dumps(identity.attributes()).encode()).hexdigest()[:16]


def _metrics(result: dict[str, Any]) -> Metrics:
    metrics = {}
    for link in LINKS:
        for name, value in result[link]["overall"].items():
            match value:
                case {"mean": mean, "ci95": interval}:
                    metrics[f"{link}_{name}"] = [mean, *(interval or ())]
                case {"p50": median, "p90": high}:
                    metrics[f"{link}_median_{name}"], metrics[f"{link}_p90_{name}"] = [median], [high]
                case int() | float() | None:
                    metrics[f"{link}_{name}"] = [value]
    return {name: [math.nan if value is None else float(value) for value in values] for name, values in metrics.items()}


def _measure(plan: Plan, scratch: Path) -> Metrics:
    with run_plan(replace(plan, inputs=()), scratch, threads=1) as trace:
        return _metrics(summary(trace))


def measure_and_keep(plan: Plan, path: Path) -> tuple[Metrics, None]:
    """Run a point into a trace that gets its name only when it is complete."""
    with tempfile.TemporaryDirectory(prefix=".running-", dir=path.parent) as folder:
        scratch = Path(folder, "point.h5")
        metrics = _measure(plan, scratch)
        scratch.replace(path)
    return metrics, None


def measure_anywhere(plan: Plan, send_trace: bool) -> tuple[Metrics, bytes | None]:
    """Run a point in a temporary folder of the machine it is on, and send its trace back if asked."""
    if not send_trace:
        plan = replace(plan, scenario=varied(plan.scenario, {"trace.gains": False}))
    with tempfile.TemporaryDirectory(prefix="orwp-sim-") as folder:
        scratch = Path(folder, "point.h5")
        return _measure(plan, scratch), scratch.read_bytes() if send_trace else None
