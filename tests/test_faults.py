"""Faults around a run: other rules, other writers, a broken cache, no locks, and scenarios at the limits."""

import errno
import os
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

import h5py
import numpy as np
import pytest

import orwp_sim
from orwp_sim import InputError, OrwpError, Simulation, log
from orwp_sim.link.custom import rule_name
from orwp_sim.locks import exclusive
from orwp_sim.simulation.batches import Pace
from orwp_sim.trace.layout import trace_bytes

from helpers import assert_same_numbers, posix_only, scenario, start


def choose(state, aps):
    return [int(ap) for ap in (aps["use"] if isinstance(aps, dict) else aps)]


@dataclass
class Chooser:
    aps: list

    def choose(self, state):
        return self.aps


class Slotted:
    __slots__ = ("aps",)

    def __init__(self, aps):
        self.aps = aps

    def __call__(self, state):
        return self.aps


def from_source(source, **variables):
    variables["__name__"] = "my_rules"
    exec(source, variables)
    return variables["rule"]


def settings(aps):
    module = ModuleType("my_settings")
    module.APS = aps
    return module


RULES = {
    "list": lambda aps: partial(choose, aps=aps),
    "set": lambda aps: partial(choose, aps=set(aps)),
    "dict": lambda aps: partial(choose, aps={"use": aps}),
    "array": lambda aps: partial(choose, aps=np.array(aps)),
    "middle of a long array": lambda aps: partial(choose, aps=np.r_[np.zeros(5000), aps, np.zeros(5000)]),
    "bound instance": lambda aps: Chooser(aps).choose,
    "slots": Slotted,
    "class attribute": lambda aps: type("Rule", (), {"APS": aps, "__call__": lambda self, state: self.APS})(),
    "keyword default": lambda aps: lambda state, *, use=aps: use,
    "global in a comprehension": lambda aps: from_source("rule = lambda s: [APS[i] for i in (0, 1)]", APS=aps),
    "module": lambda aps: from_source("rule = lambda s: config.APS", config=settings(aps)),
    "cached helper": lambda aps: from_source("rule = lambda s: use()", use=lru_cache(lambda: aps)),
    "random generator": lambda aps: from_source("rule = lambda s: rng.choice(16, 1)", rng=np.random.default_rng(aps)),
}


@pytest.mark.parametrize("kind", RULES)
def test_rules_that_differ_only_in_their_data_are_told_apart(kind):
    first, again, other = (rule_name(RULES[kind](aps)) for aps in ([0, 1], [0, 1], [14, 15]))
    assert first == again != other


def test_a_rule_has_the_same_digest_in_another_process():
    code = (
        "import dataclasses, numpy as np; from orwp_sim.link.custom import rule_name\n"
        "@dataclasses.dataclass\nclass Rule:\n words: set\n def __call__(self, s): return np.argmax(self.words)\n"
        "print(rule_name(Rule({'a', 'b', 'c', 'd', 'e'})))"
    )
    names = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "12"
    }
    assert len(names) == 1
    assert "no digest" not in names.pop()


def test_resume_refuses_other_data_and_what_it_cannot_compare():
    numbers = (k % 16 for k in range(1000))
    for name, first, second, message in (
        ("a.h5", RULES["list"]([0, 1]), RULES["list"]([14, 15]), "differs in downlink_rule"),
        ("b.h5", *[lambda state: [next(numbers)]] * 2, "cannot be compared"),
    ):
        with Simulation(scenario(duration_s=5), name, downlink_rule=first) as sim:
            sim.run(until_s=2)
        with pytest.raises(InputError, match=message):
            orwp_sim.run(sim.scenario, name, downlink_rule=second, resume=True)
    assert orwp_sim.run(sim.scenario, "a.h5", downlink_rule=RULES["list"]([0, 1]), resume=True).complete


@posix_only
def test_a_running_trace_can_be_read_but_not_opened_for_writing(office):
    with Simulation(office.scenario, "run.h5") as sim:
        sim.run(until_s=20)
        with pytest.raises(OSError, match="lock"):
            h5py.File("run.h5", "r+")
        with h5py.File("run.h5", "r") as root:
            assert root["checkpoint/blocks"][:].max() == 153
        assert_same_numbers(sim.run(), office)


def annotate(mode):
    with h5py.File("run.h5", mode, locking=False) as root:
        root.attrs["note"] = "mine"


def mark_complete():
    with h5py.File("run.h5", "r+", locking=False) as root:
        root.attrs.modify("complete", True)  # the size stays the same


def swap():
    shutil.copy("run.h5", "copy.h5")
    Path("copy.h5").replace("run.h5")


@posix_only
@pytest.mark.parametrize("deed", [partial(annotate, "w"), partial(annotate, "r+"), mark_complete, swap])
def test_a_run_never_writes_into_someone_elses_file(office, deed):
    with Simulation(office.scenario, "run.h5") as sim:
        sim.run(until_s=20)
        deed()
        theirs = Path("run.h5").read_bytes()
        with pytest.raises(OrwpError, match="by another program"):
            sim.run()
    assert Path("run.h5").read_bytes() == theirs


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="counts open files through /proc")
def test_rows_taken_one_by_one_hold_no_file_each(office):
    before = len(list(Path("/proc/self/fd").iterdir()))
    rows = [office["downlink/gain"][k] for k in range(office.blocks)]
    assert len(list(Path("/proc/self/fd").iterdir())) <= before + 1
    np.testing.assert_array_equal(rows, office["downlink/gain"])


def test_force_copes_with_a_system_that_replaces_no_open_file(monkeypatch):
    old, in_use, replace = orwp_sim.run(scenario(duration_s=1), "a.h5"), [], os.replace

    def as_on_windows(source, target):
        if Path(target).name == "a.h5" and (in_use or not old._file.closed):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert orwp_sim.run(scenario(duration_s=2), "a.h5", force=True).blocks == 16
    with pytest.raises(OrwpError, match=r"in use.*a\.h5\.partial"):
        orwp_sim.run(scenario(duration_s=3), "a.h5", force=True, progress=lambda *_: in_use.append("by a viewer"))
    with pytest.raises(InputError, match="in use"):
        orwp_sim.run(scenario(duration_s=3), "a.h5", force=True, progress=lambda *_: pytest.fail("it should not start"))
    in_use.clear()
    assert orwp_sim.run(scenario(duration_s=3), "a.h5", resume=True).blocks == 23


def test_the_kernel_cache_is_disposable_and_kept_apart_by_processor():
    def use(cache="cache", **environment):
        code = "import orwp_sim; print(orwp_sim.rate_bounds([[1.0]], 1, 10))"
        environment = os.environ | {"NUMBA_CACHE_DIR": cache} | environment
        return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)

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


@posix_only
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_system_locks_there_is_still_one_writer(monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    with monkeypatch.context() as patch:
        patch.setattr("fcntl.flock", refuse)
        with exclusive(Path("a.h5")):
            with pytest.raises(InputError, match=r"another run.*delete \.a\.h5\.lock"):
                orwp_sim.run(scenario(duration_s=1), "a.h5")
            patch.undo()  # a machine that has locks must see this holder too
            with pytest.raises(InputError, match="another run"):
                orwp_sim.run(scenario(duration_s=1), "a.h5")
    monkeypatch.setattr("fcntl.flock", refuse)
    dead = subprocess.check_output([sys.executable, "-c", "import os; print(os.getpid())"], text=True).strip()
    Path(".a.h5.lock").write_text(f"another-machine {dead} by-name")
    with pytest.raises(InputError, match=r"delete \.a\.h5\.lock"):
        orwp_sim.run(scenario(duration_s=1), "a.h5")
    Path(".a.h5.lock").write_text(f"{socket.gethostname()} {dead} by-name")
    assert orwp_sim.run(scenario(duration_s=1), "a.h5", resume=True).complete
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


def hall(users, side, **keys):
    people = {"users": [{"count": users}], "blockers.count": 0}
    return scenario({"room.size_m": [40, 40, 3], "access_points.grid": [side, side]} | people | keys, duration_s=1)


@posix_only
def test_termination_does_not_wait_for_a_block_of_many_minutes():
    Path("hall.toml").write_text(hall(1000, 50, **{"channel.diffuse": "exact", "trace.gains": False}).to_toml())
    process = start("run", "hall.toml", "-o", "a.h5")
    try:
        while "still simulating" not in (line := process.stderr.readline()):
            assert line
        process.terminate()
        assert "no block was saved" in process.communicate(timeout=90)[1]
    finally:
        process.kill()


def test_threads_are_fewer_where_memory_would_run_out(office):
    assert Pace(office.scenario, 8).threads == 8
    assert Pace(hall(1000, 50), 8).threads <= 2


def test_a_stalled_job_says_so_and_a_busy_one_does_not(monkeypatch, capsys):
    monkeypatch.setattr(log, "PATIENCE_S", 0.01)
    with log.still_working("getting on", time.perf_counter), log.still_working("stuck"):
        said = ""
        while said.count("still stuck") < 3:
            said += capsys.readouterr().err
    assert "getting on" not in said


def test_the_predicted_size_holds_with_a_long_feedback_delay():
    trace = orwp_sim.run(hall(10, 10, **{"downlink.feedback_delay_s": 16, "channel.diffuse": "off"}), "a.h5")
    assert trace.path.stat().st_size == pytest.approx(trace_bytes(trace.scenario, 100), rel=0.05)


def test_check_keeps_non_latin_names_under_a_legacy_code_page():
    Path("部屋.csv").write_text("time,id,x (m),y (m)\n0,1,1,1\n2,1,2,2\n")
    Path("a.toml").write_text('name = "комната"\nblockers.trajectories.file = "部屋.csv"', encoding="utf-8")
    command = [sys.executable, "-m", "orwp_sim", "check", "a.toml"]
    Path("b.toml").write_bytes(subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}))
    again = orwp_sim.load_scenario("b.toml")
    assert (again.name, Path(again.blockers.trajectories.file).name) == ("комната", "部屋.csv")
