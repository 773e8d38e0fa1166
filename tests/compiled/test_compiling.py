"""Compiling kernels: what the user is told, the cache, and Numba's switches."""

import os
import subprocess
import sys
from pathlib import Path

from helpers import cli


def python(code, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"} | environment
    return subprocess.run([sys.executable, *code], env=environment, capture_output=True, text=True)


def use(cache="cache", **environment):
    """One small kernel, in a new process."""
    code = "import orwp_sim; print(orwp_sim.rate_bounds([[1.0]], 1, 10))"
    result = python(["-c", code], NUMBA_CACHE_DIR=cache, **environment)
    result.check_returncode()
    return result


def test_the_kernel_cache_is_disposable_and_kept_apart_by_processor():
    first = use()
    for path in Path("cache").glob("*/*"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    again = use()
    assert ("compiling" in again.stderr, again.stdout, use().stderr) == (True, first.stdout, "")
    use(NUMBA_CPU_NAME="generic")
    assert len(list(Path("cache").iterdir())) == 2
    Path("no-folder").touch()
    refused = use("no-folder")
    assert (refused.stderr.count("cannot cache"), refused.stdout) == (1, first.stdout)


def test_compiling_is_announced_once_and_then_cached():
    first = use().stderr
    assert (first.count("has to be compiled"), first.count("kernel=pairwise_bound")) == (1, 1)
    assert use().stderr == ""


def test_without_the_jit_a_run_ends_in_one_sentence():
    assert cli("init").exit_code == 0
    refused = python(["-m", "orwp_sim", "run", "office.toml"], NUMBA_DISABLE_JIT="1")
    assert (refused.returncode, "Traceback" in refused.stderr) == (1, False)
    assert refused.stderr.splitlines()[-1].startswith("error: NUMBA_DISABLE_JIT is set")


OVERRUNS = """
import numpy as np
from orwp_sim.compiled.jit import kernel, stage
from orwp_sim.compiled.lanes import splat
from orwp_sim.compiled.memory import add_row, blank, load, pick, store

@stage
def touch(table, rows, how, at):
    if how == 0:
        store(table, 0, load(table, (0, at)))
    elif how == 1:
        store(table, at, 1.0)
    elif how == 2:
        store(table, 0, pick(table, splat(float(at))))
    elif how == 3:
        add_row(rows, rows, 0, 1.0, rows, at)
    else:
        table[0, at] = 1

@kernel
def outer(table, rows, how, at):
    touch(table, rows, how, at)

for how, last in enumerate((16, 48, 63, 1, 31)):
    outer(blank(2, 32), blank(2, 16, dtype=float), how, last)
    try:
        outer(blank(2, 32), blank(2, 16, dtype=float), how, last + 1)
    except IndexError:
        print(how)
"""


def test_with_bounds_checked_the_first_place_too_far_is_caught():
    assert python(["-c", OVERRUNS], NUMBA_BOUNDSCHECK="1").stdout.split() == list("01234")
