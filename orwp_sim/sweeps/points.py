"""One point of a sweep: its name, its run, and the metrics that are kept of it."""

import hashlib
import json
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from orwp_sim.analysis.records import RunSummary, link_of, with_traffic
from orwp_sim.analysis.summaries import summary_of
from orwp_sim.own.packing import Packed
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import LINKS
from orwp_sim.simulation.plan import Plan
from orwp_sim.simulation.runs import run_plan
from orwp_sim.sweeps.own_metrics import value_of

Metrics = dict[str, list[float]]
"""Each metric's value, then the ends of its interval within the run where it has one. NaN is "no data"."""


@dataclass(frozen=True)
class Extras:
    """What a user adds to a run."""

    functions: dict[str, Packed] = field(default_factory=dict)
    """By their kind."""
    metrics: dict[str, Packed] = field(default_factory=dict)
    """By their name."""


@dataclass(frozen=True)
class Point:
    """One run: a combination of the varied values, and a seed."""

    setting: int
    replication: int
    seed: int
    name: str
    """A digest of all that decides the run's numbers, so that a stored result is never taken for another's."""


def digest(plan: Plan, seed: int, extras: Extras) -> str:
    """A point's name."""
    names = {kind: packed.identity for kind, packed in extras.functions.items()}
    identity = replace(plan.identity(names), scenario=plan.scenario.model_copy(update={"seed": seed}))
    metrics = {f"metric {name}": packed.identity for name, packed in extras.metrics.items()}
    return hashlib.sha256(json.dumps(identity.attributes() | metrics).encode()).hexdigest()[:16]


def _metrics(summary: RunSummary) -> Metrics:
    metrics: dict[str, list[Any]] = {}
    for link in LINKS:
        figures = with_traffic(link_of(summary, link)["overall"])
        if "delay_s" in figures:
            metrics |= {f"{link}_{name}_delay_s": [figures["delay_s"][name]] for name in ("p50", "p95", "p99")}
        for name, value in figures.items():
            match value:
                case {"mean": mean, "ci95": interval}:
                    metrics[f"{link}_{name}"] = [mean, *(interval or ())]
                case {"p50": median, "p90": high}:
                    metrics[f"{link}_median_{name}"] = [median]
                    metrics[f"{link}_p90_{name}"] = [high]
                case int() | float() | None:
                    metrics[f"{link}_{name}"] = [value]
    return {name: [math.nan if value is None else float(value) for value in values] for name, values in metrics.items()}


def _measure(plan: Plan, scratch: Path, gains: bool, extras: Extras) -> Metrics:
    if not (gains or extras.metrics):
        plan = replace(plan, scenario=varied(plan.scenario, {"trace.gains": False}))
    with ExitStack() as held:
        fresh: Any = {kind: held.enter_context(packed.fresh()) for kind, packed in extras.functions.items()}
        trace = held.enter_context(run_plan(replace(plan, inputs=()), scratch, threads=1, functions=fresh))
        own = {name: [value_of(name, packed, trace)] for name, packed in extras.metrics.items()}
        return _metrics(summary_of(trace)) | own


def measure_here(plan: Plan, scratch: Path, keep_as: Path | None, extras: Extras) -> tuple[Metrics, None]:
    """Run a point in a folder that the sweep clears away. A trace that is kept gets its name only when complete."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        metrics = _measure(plan, Path(folder, "point.h5"), bool(keep_as), extras)
        if keep_as:
            Path(folder, "point.h5").replace(keep_as)
    return metrics, None


def measure_anywhere(plan: Plan, send_trace: bool, extras: Extras) -> tuple[Metrics, bytes | None]:
    """Run a point in a temporary folder of the machine it is on, and send its trace back if asked."""
    with tempfile.TemporaryDirectory(prefix="orwp-sim-") as folder:
        scratch = Path(folder, "point.h5")
        return _measure(plan, scratch, send_trace, extras), scratch.read_bytes() if send_trace else None


@contextmanager
def scratch_folder(within: Path | None) -> Iterator[Path]:
    """For `measure_here`, whose process may be killed. What a killed sweep left `within` a folder goes too."""
    for left in within.glob(".running-*") if within else ():
        shutil.rmtree(left, ignore_errors=True)
    prefix = ".running-" if within else "orwp-sim-"
    with tempfile.TemporaryDirectory(prefix=prefix, dir=within, ignore_cleanup_errors=True) as folder:
        yield Path(folder).absolute()
