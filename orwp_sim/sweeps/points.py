"""One point of a sweep: its name, its run, and the metrics that are kept of it."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from orwp_sim.analysis.conduct import Conduct
from orwp_sim.analysis.summaries import summary_of
from orwp_sim.own.loaded import Loaded, digest_of
from orwp_sim.own.packing import Parcel
from orwp_sim.own.watching import Watched, Watcher
from orwp_sim.scenario.loading import varied
from orwp_sim.simulation.plan import Plan
from orwp_sim.simulation.runs import run_plan
from orwp_sim.sweeps.own_metrics import value_of
from orwp_sim.sweeps.run_metrics import Metrics, metrics_in
from orwp_sim.trace.reader import identity_of


class Extras(NamedTuple):
    """What a user adds to a run."""

    parcel: Parcel
    kinds: tuple[str, ...]
    """Of the functions in it. It holds the metrics too, under `metric_key`."""
    metrics: tuple[str, ...]


def metric_key(name: str) -> str:
    """What a parcel, and a message, calls a user's metric."""
    return f"the metric {name!r}"


class Measured(NamedTuple):
    """A finished run."""

    name: str
    """Its point's, and then a digest of `loaded` if that holds anything."""
    metrics: Metrics
    loaded: Loaded
    conduct: Conduct = Conduct()


@dataclass(frozen=True)
class Point:
    """One run: a combination of the varied values, and a seed."""

    setting: int
    replication: int
    seed: int
    name: str
    """A digest of all that is known before the run to decide its numbers."""


def digest(plan: Plan, seed: int, extras: Extras | None) -> str:
    """A point's name."""
    signatures = (
        dict.fromkeys([*extras.kinds, *map(metric_key, extras.metrics)], extras.parcel.digest) if extras else {}
    )
    identity = replace(plan.identity(signatures, Loaded()), scenario=plan.scenario.model_copy(update={"seed": seed}))
    return digest_of(json.dumps(identity.attributes()).encode())


def _measure(name: str, plan: Plan, scratch: Path, gains: bool, extras: Extras | None) -> Measured:
    if not (gains or (extras and extras.metrics)):
        plan = replace(plan, scenario=varied(plan.scenario, {"trace.gains": False}))
    plan = replace(plan, inputs=())
    loaded = Loaded()
    if not extras:
        with run_plan(plan, scratch, threads=1) as trace:
            return Measured(name, metrics_in(summary_of(trace)), loaded)
    watcher = Watcher(loaded, scratch.parent)
    with extras.parcel.opened(watcher) as given:
        functions: Any = {kind: given[kind] for kind in extras.kinds}
        with run_plan(plan, scratch, threads=1, functions=functions) as trace:
            metrics = metrics_in(summary_of(trace))
            for own in extras.metrics:
                metrics[own] = [value_of(own, Watched(given[metric_key(own)], watcher), trace)]
            loaded.include_opened(identity_of(trace).loaded)
            conduct = Conduct.of(trace)
    record = loaded.to_json()
    return Measured(f"{name}-{digest_of(record.encode())}" if record else name, metrics, loaded, conduct)


def measure(
    name: str, plan: Plan, extras: Extras | None, scratch: Path | None, keeps_trace: bool
) -> tuple[Measured, bytes | None]:
    """Run a point in a folder within `scratch`, or else in a temporary one of the machine that it is on.

    A trace that is kept goes beside `scratch` once it is complete. Without that folder, it is sent back.
    """
    with tempfile.TemporaryDirectory(prefix="orwp-sim-", dir=scratch) as folder:
        trace = Path(folder, "point.h5")
        result = _measure(name, plan, trace, keeps_trace, extras)
        if keeps_trace and scratch:
            trace.replace(scratch.with_name(f"{result.name}.h5"))
        return result, trace.read_bytes() if keeps_trace and not scratch else None


def metrics_of(plan: Plan) -> Metrics:
    """Of a run that uses nothing of the user's, and keeps no trace."""
    return measure("", plan, None, None, False)[0].metrics


@contextmanager
def scratch_folder(within: Path | None) -> Iterator[Path]:
    """For `measure`, whose process may be killed. What a killed sweep left `within` a folder goes too."""
    for left in within.glob(".running-*") if within else ():
        shutil.rmtree(left, ignore_errors=True)
    prefix = ".running-" if within else "orwp-sim-"
    with tempfile.TemporaryDirectory(prefix=prefix, dir=within, ignore_cleanup_errors=True) as folder:
        yield Path(folder).absolute()
