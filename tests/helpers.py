"""What several test files share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import orwp_sim
from orwp_sim.cli import app
from orwp_sim.scenario.loading import varied
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion

ROOT = Path(__file__).parents[1]
CHANNEL_FILE = ROOT / "tests/reference/channel.json"
POSES = json.loads(CHANNEL_FILE.read_text())
LINKS = json.loads((ROOT / "tests/reference/link.json").read_text())
PUBLIC_DATA = ROOT.parent / "shared/data"
needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="the public data files are not beside this checkout"
)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or limits")

# Every kind of state that a link carries from block to block.
BUSY = {
    "users": [{"count": 2, "speed_m_s": [0.5, 1.5], "pause_s": [0, 1]}, {"activity": "sitting"}],
    "obstacles": [{"centre_m": [2, 3], "size_m": [1.2, 0.6, 1.9], "rotation_deg": 30}],
    "downlink": {
        "selection": "min_power",
        "spectral_efficiency": [4, 5],
        "feedback_delay_s": 0.25,
        "hysteresis_db": 2,
        "time_to_trigger_s": 0.131,
        "handover_delay_s": 0.2,
        "sharing": "proportional_fair",
    },
    "uplink": {"time_to_trigger_s": 0.25, "handover_delay_s": 0.05},
}


def scenario(keys=None, **top_level):
    """The office with some dotted keys changed."""
    return varied(orwp_sim.Scenario(), top_level | (keys or {}))


def motion(keys=None, **top_level):
    """The times and poses of a whole run, without its channel."""
    plan = make_plan(scenario(keys, **top_level))
    return Motion(plan).advance(plan.scenario.block_count)


def cli(*arguments):
    """Run a command in this process."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def start(*arguments, **options):
    """Start a command in a process of its own."""
    command = [sys.executable, "-m", "orwp_sim", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def assert_same_numbers(one, other, blocks=None):
    """Bit for bit, in every dataset."""
    assert one.keys() == other.keys()
    for name in one:
        rows = slice(None if name.startswith(("waypoints", "access_points")) else blocks)
        np.testing.assert_array_equal(one[name][rows], other[name][rows], err_msg=name)


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)
