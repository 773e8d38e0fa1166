"""Timing one run. `python -m orwp_sim.benchmark.timing JSON` does it in a process of its own, to measure memory."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, Unpack

from orwp_sim.base import log
from orwp_sim.own.functions import Functions
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.loading import load_scenario
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.runs import scratch_run


@dataclass(frozen=True)
class Timing:
    """Set-up ends with the first block; the rest ends when the trace is synced, closed and opened again."""

    setup_s: float
    running_s: float
    user_blocks: int
    peak_mb: float
    """Of the whole process; NaN where the system does not tell."""

    @property
    def rate(self) -> float:
        """User-blocks a second."""
        return self.user_blocks / self.running_s


def _peak_mb() -> float:
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def timed_run(keys: Mapping[str, object], threads: int = 1, **functions: Unpack[Functions]) -> Timing:
    """Run a variation of the office into a temporary trace."""
    marks = [(perf_counter(), 0)]

    def mark(done: int, _: int) -> None:
        marks.append((perf_counter(), done))

    plan = make_plan(Scenario(), keys)
    with scratch_run(plan, threads=threads, functions=functions, progress=mark):
        end = perf_counter()
    (start, _), (first, done) = marks[:2]
    return Timing(first - start, end - first, (plan.scenario.block_count - done) * plan.scenario.user_count, _peak_mb())


def usual_rate(keys: Mapping[str, object], **functions: Unpack[Functions]) -> float:
    """The median of three runs, of which the first may compile."""
    return median(timed_run(keys, **functions).rate for _ in range(3))


def added_time(keys: Mapping[str, object], without: Mapping[str, object], rounds: int, **functions: Any) -> str:
    """How much longer one variation takes than another, when they are run in turn."""
    timed_run({**keys, "duration_s": 1}, **functions)  # compiles
    ratios = (timed_run(keys, **functions).running_s / timed_run(without).running_s for _ in range(rounds))
    return f"{median(ratios) - 1:+.0%}"


def bundled_keys(name: str, changes: Mapping[str, object] | None = None) -> dict[str, Any]:
    """Those that turn the office into a bundled scenario."""
    return load_scenario(bundled_path(name), changes).model_dump(exclude_unset=True)


def timed_process(keys: Mapping[str, object], threads: int = 1) -> Timing:
    """`timed_run` in a new process."""
    output = subprocess.check_output([sys.executable, "-m", "orwp_sim.benchmark.timing", json.dumps([keys, threads])])
    return Timing(**json.loads(output))


def timed_command(*arguments: str, folder: str) -> float:
    """Seconds for a whole `orwp-sim` command, which keeps its compiled code in that folder too."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    command = [sys.executable, "-m", "orwp_sim", *arguments]
    start = perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return perf_counter() - start


if __name__ == "__main__":
    log.configure(quiet=True)
    print(json.dumps(asdict(timed_run(*json.loads(sys.argv[1])))))
