"""Whatever a file holds, a parser gives a result or our own error."""

import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import orwp_sim
from orwp_sim import InputError, Scenario
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.overrides import flatten
from orwp_sim.scenario.toml import parse_value
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion

from helpers import BUSY, scenario

SCRAPS = [
    *"\n\t ,;.-#\"'[]{}=:$()|e0",
    "nan",
    "inf",
    "1e999",
    "1e19",
    "9" * 30,
    "−",
    "²",
    "\0",
    "\ufeff",
    "id",
    "x",
    "#3D",
    "[[users]]",
]
TRAJECTORIES = [
    "time,id,x,y\n0,1,1,1.5\n2,1,3,1.5\n4,2,3,1.5\n6,2,3,3.5\n",
    "# framerate: 25\n# id frame x/m y/m z/m\n1 1 1.0 2.0 1.7\n1 2 1.1 2.0 1.7\n2 2 3 3 1.7\n",
    "0.0 1 1.5 2.0 3 1.5 4.0 3 1.5\n0.0 4.5 4 6.0 1.5 4\n",
    '$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$ns_ at 0 "$node_(0) setdest 4 1 1"\n$ns_ at 1 "$node_(0) set X_ 2"\n',
]
LOGS = [
    header
    + "".join(
        f"{k / 50},{np.sin(k):.2f},{30 + np.cos(3 * k):.2f},{k % 7}\n"
        if "yaw" in header
        else f"{k / 50},0,0.0{k % 7},0,1\n"
        for k in range(60)
    )
    for header in ("time,yaw,pitch,roll\n", "time,qx,qy,qz,qw\n")
]
KEYS = [key for key, _ in flatten(scenario(BUSY).model_dump())] + [
    "room",
    "users",
    "users.0",
    "obstacles",
    "users.0.trajectories.file",
]
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from([0, 1, 2, 0.5, "sitting", "mimo"]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["count", "file", "size_m", "centre_m"]), inner, max_size=3)
    ),
    max_leaves=6,
)


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(SCRAPS) | st.text(max_size=2)) + text[at + draw(st.integers(0, 6)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")


@given(damaged([scenario(BUSY).to_toml()]) | st.binary(max_size=60))
def test_scenario_files(content):
    Path("any.toml").write_bytes(content)
    with suppress(InputError):
        resolved = orwp_sim.load_scenario("any.toml").to_toml()
        Path("any.toml").write_text(resolved, encoding="utf-8")
        assert orwp_sim.load_scenario("any.toml").to_toml() == resolved


@given(st.dictionaries(st.sampled_from(KEYS) | st.text(max_size=6), VALUES, max_size=3))
def test_overrides(overrides):
    with suppress(InputError):
        assert make_plan(varied(Scenario(), overrides)).scenario.block_count >= 1


@given(st.lists(st.sampled_from(SCRAPS), max_size=12).map("".join))
def test_command_line_values(text):
    try:
        expected = tomllib.loads(f"value = {text}")
    except tomllib.TOMLDecodeError:
        expected = {}
    try:
        value = parse_value(text)
    except InputError:
        assert len(expected) != 1 or len(text) > 100 or not text.isprintable()
    else:
        assert repr(value) == repr(expected["value"]) if len(expected) == 1 else isinstance(value, str | list | dict)


@given(damaged(TRAJECTORIES) | st.binary(max_size=60))
def test_trajectory_files(content):
    Path("any").write_bytes(content)
    with suppress(InputError):
        plan = make_plan(scenario({"users.0.trajectories": {"file": "any", "unit": "m"}, "blockers.count": 0}))
        poses = Motion(plan).advance(min(plan.scenario.block_count, 20))[1]
        assert ((poses.position[poses.present] >= 0) & (poses.position[poses.present] <= 5)).all()


@given(damaged(LOGS) | st.binary(max_size=60))
def test_orientation_logs(content):
    Path("any").write_bytes(content)
    table = None
    with suppress(InputError):
        table = orwp_sim.fit("any").table()
    assert table is None or Scenario(users=[{"orientation": table}]).block_s > 0
