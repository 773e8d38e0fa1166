"""Telling Python rules apart, so that a run resumes only with its own."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

import h5py
import numpy as np
import pytest

import orwp_sim
from orwp_sim import InputError, Simulation
from orwp_sim.own.identity import identified
from orwp_sim.own.loaded import Loaded
from orwp_sim.own.watching import Watcher, watched_by

from helpers import DATA, scenario


def signature_of(rule):
    return identified({"downlink_rule": rule}).signatures["downlink_rule"]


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
    first, again, other = (signature_of(RULES[kind](aps)) for aps in ([0, 1], [0, 1], [14, 15]))
    assert first == again != other


def test_a_rule_has_the_same_digest_in_another_process():
    code = (
        "import dataclasses, numpy as np; from orwp_sim.own.identity import identified\n"
        "@dataclasses.dataclass\nclass Rule:\n words: set\n def __call__(self, s): return np.argmax(self.words)\n"
        "print(identified({'downlink_rule': Rule({'a', 'b', 'c', 'd', 'e'})}).signatures)"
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


LATE = "def rule(state):\n if state.time_s < 1: return [0]\n"


@pytest.mark.parametrize(
    ("code", "edited", "named"),
    [
        ("import my_settings\ndef rule(state): return [my_settings.AP]", "my_settings.py", "the module my_settings"),
        ("import my_settings\nrule = my_settings.rule", "my_settings.py", "the module my_settings"),
        (LATE + " return [__import__('my_settings').AP]", "my_settings.py", "the file my_settings.py"),
        (LATE + " return [int(open('ap.txt').read()[-1])]", "ap.txt", "the file ap.txt"),
    ],
)
def test_resume_refuses_after_an_edit_to_what_the_rule_has_loaded(program, code, edited, named):
    text = "def rule(state): return [AP]\nAP = {}"
    for name in ("my_settings.py", "ap.txt"):
        Path(name).write_text(text.format(1))
    with Simulation(scenario(duration_s=5), "a.h5", downlink_rule=program(code).rule) as sim:
        sim.run(until_s=0.5)
        sim.run(until_s=2)
    for _ in ("unfinished", "finished"):
        Path(edited).write_text(text.format(2))
        with pytest.raises(InputError, match=named):
            orwp_sim.run(sim.scenario, "a.h5", downlink_rule=program(code).rule, resume=True)
        Path(edited).write_text(text.format(1))
        with orwp_sim.run(sim.scenario, "a.h5", downlink_rule=program(code).rule, resume=True) as trace:
            assert trace.complete
            assert trace["downlink/selected"][8:, 0, 1].all()


def test_a_file_counts_by_where_it_is_and_not_by_how_its_path_is_spelled():
    """Numba opens our own source by a path with "..", when it compiles."""
    Path("ap.txt").write_text("1")
    package = Path(orwp_sim.__file__).parent
    ours = package.parent / ".." / package.parent.name / package.name / "__init__.py"
    theirs = Path("site-packages", "..", "ap.txt")
    theirs.parents[1].mkdir()
    loaded = Loaded()
    with watched_by(Watcher(loaded)):
        ours.read_bytes()
        theirs.read_bytes()
    assert [Path(name).name for name in loaded.files] == ["ap.txt"]


def test_resume_names_a_variable_that_the_program_has_set(program):
    Path("my_settings.py").write_text("AP = 1")
    code = "import my_settings\nmy_settings.AP = {}\ndef rule(state):\n from my_settings import AP\n return [AP]"
    orwp_sim.run(scenario(duration_s=1), "a.h5", downlink_rule=program(code.format(2)).rule)
    with pytest.raises(InputError, match=r"my_settings\.AP"):
        orwp_sim.run(scenario(duration_s=1), "a.h5", downlink_rule=program(code.format(3)).rule, resume=True)


def test_a_trace_of_the_last_release_says_why_it_does_not_resume():
    shutil.copy(DATA / "traces/format-4.h5", "old.h5")
    with h5py.File("old.h5") as file:
        release = file.attrs["software_version"]
    with orwp_sim.open_trace("old.h5") as trace:
        room = trace.scenario
    with pytest.raises(InputError, match=f"started by orwp-sim {release}.*finish it with that version"):
        orwp_sim.run(room, "old.h5", resume=True)
