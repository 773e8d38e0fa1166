"""Compiling kernels: what the user is told, the cache, and Numba's switches."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import ROOT, cli


def python(code, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"} | environment
    return subprocess.run([sys.executable, *code], env=environment, capture_output=True, text=True)


SMALL_KERNEL = """
import numpy as np
from orwp_sim.compiled.jit import helper, kernel

@helper
def doubled(value):
    return 2 * value

@kernel
def _twice_the_first(values):
    return doubled(values[0])

print(_twice_the_first(np.array([21.0])))
"""


def use(cache="cache", **environment):
    """The small kernel, in a new process."""
    result = python(["-c", "import small"], NUMBA_CACHE_DIR=cache, **environment)
    result.check_returncode()
    return result


@pytest.fixture(params=["", "1"], ids=["the usual way", "the portable way"])
def either_way(request, monkeypatch):
    monkeypatch.setenv("ORWP_PORTABLE_NUMBA", request.param)


def test_compiling_is_announced_once_and_the_cache_is_disposable_and_kept_apart_by_processor(either_way):
    Path("small.py").write_text(SMALL_KERNEL)
    first = use()
    assert first.stdout == "42.0\n"
    assert (first.stderr.count("has to be compiled"), first.stderr.count("kernel=twice_the_first")) == (1, 1)
    for path in Path("cache").rglob("*.nb[ci]"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    again = use()
    assert ("compiling" in again.stderr, again.stdout, use().stderr) == (True, first.stdout, "")
    assert "compiling" in use(NUMBA_CPU_NAME="generic").stderr
    Path("no-folder").touch()
    refused = use("no-folder")
    assert (refused.stderr.count("cannot cache"), refused.stdout) == (1, first.stdout)


PROBE = """
from orwp_sim.compiled.jit import WAY, kernel
from orwp_sim.scenario.links import SLOTS

@kernel
def slots():
    return SLOTS
"""


def probe(before="", **environment):
    """A kernel's constant in the copy of the package, the module that compiled it, and whether it had to."""
    result = python(
        ["-B", "-c", f"{before}\nfrom orwp_sim.probe import *; print(slots(), WAY.__name__)"], **environment
    )
    assert result.returncode == 0, result.stderr
    slots, way = result.stdout.split()
    return int(slots), way.rpartition(".")[2], "compiling" in result.stderr


@pytest.fixture
def package():
    shutil.copytree(ROOT / "orwp_sim", "orwp_sim")
    Path("orwp_sim/probe.py").write_text(PROBE)
    return Path("orwp_sim")


def test_a_kernel_is_compiled_again_when_a_constant_elsewhere_changes(package, either_way):
    assert probe()[::2] == (8, True)
    (package / "cli/tables.py").write_text("# no kernel imports this")
    assert probe()[::2] == (8, False)
    links = package / "scenario/links.py"
    links.write_text(links.read_text().replace("SLOTS = 8", "SLOTS = limits.NESTING"))
    assert probe()[::2] == (16, True)
    (package / "base/limits.py").write_text(
        (package / "base/limits.py").read_text().replace("NESTING = 16", "NESTING = 17")
    )
    assert probe()[::2] == (17, True)


def test_an_unknown_numba_or_a_deleted_shortcut_takes_the_portable_way(package):
    assert probe("import numba; numba.__version__ = '9.0.0'")[:2] == (8, "portable")
    shutil.rmtree(package / "compiled/shortcut", ignore_errors=True)
    without_the_option = (
        "from numba.core.cpu import CPUTargetOptions\n"
        "[delattr(kind, '_nrt') for kind in CPUTargetOptions.__mro__ if '_nrt' in vars(kind)]"
    )
    assert probe(without_the_option)[:2] == (8, "portable")


def test_only_the_shortcut_imports_numbas_internals():
    outside = [path for path in (ROOT / "orwp_sim").rglob("*.py") if path.parent.name != "shortcut"]
    source = "\n".join(path.read_text(encoding="utf-8") for path in outside)
    assert set(re.findall(r"numba\.core.*", source)) == {"numba.core import cgutils"}
    assert set(re.findall(r"cgutils\.(\w+)", source)) == {"create_struct_proxy", "do_boundscheck"}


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
