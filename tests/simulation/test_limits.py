"""Runs at the limits of what a scenario may ask."""

from pathlib import Path

import pytest

import orwp_sim
from orwp_sim.simulation.batches import Pace
from orwp_sim.trace.layout import trace_bytes

from helpers import posix_only, scenario, start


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


def test_the_predicted_size_holds_with_a_long_feedback_delay():
    trace = orwp_sim.run(hall(10, 10, **{"downlink.feedback_delay_s": 16, "channel.diffuse": "off"}), "a.h5")
    assert trace.path.stat().st_size == pytest.approx(trace_bytes(trace.scenario, 100), rel=0.05)
