"""The channel against values from an independent path tracer, and `fast` against `exact` in other rooms."""

import numpy as np
import pytest

import orwp_sim
from orwp_sim.benchmark.accuracy import (
    BUNDLED_ROOMS,
    ROOMS,
    against_reference,
    fast_against_exact,
    in_reference_room,
    run_against_exact,
)
from orwp_sim.scenario.bundled import bundled_path

from helpers import CHANNEL_FILE, POSES, REFERENCE_ROOMS, scenario


@pytest.mark.parametrize("pose", POSES, ids=range(len(POSES)))
def test_line_of_sight(pose):
    where = (pose[key] for key in ("position_m", "heading_deg", "orientation_deg", "other_bodies"))
    gains = orwp_sim.channel_at(scenario({"device.layout": pose["layout"]}), *where)
    np.testing.assert_allclose(gains.downlink_los, pose["downlink_los"], rtol=1e-5)
    np.testing.assert_allclose(gains.uplink, pose["uplink"], rtol=1e-5)


def test_fast_in_the_empty_room():
    assert against_reference(CHANNEL_FILE, "fast", bodies=False)[0].max() <= 0.05


def test_fast_with_bodies():
    relative, signed = against_reference(CHANNEL_FILE, "fast", bodies=True)
    assert np.median(relative) <= 0.041
    assert relative.max() <= 0.20
    assert abs(signed.mean()) <= 0.03


@pytest.mark.parametrize("bodies", [False, True])
def test_exact(bodies):
    relative, _ = against_reference(CHANNEL_FILE, "exact", bodies)
    assert np.median(relative) <= 0.03
    assert relative.max() <= 0.06


@pytest.mark.parametrize("room", ROOMS)
def test_fast_follows_exact_in_other_rooms(room):
    relative, signed = fast_against_exact(ROOMS[room], 100)
    assert np.median(relative) <= 0.05
    assert abs(signed.mean()) <= 0.03


@pytest.mark.parametrize("mode", ["fast", "exact"])
@pytest.mark.parametrize("name", REFERENCE_ROOMS)
def test_furnished_and_crowded_rooms(name, mode):
    relative, signed = in_reference_room(REFERENCE_ROOMS[name], mode)
    assert np.median(relative) <= (0.03 if mode == "exact" else 0.08 if name == "clothed" else 0.05)
    assert mode == "fast" or relative.max() <= 0.06
    assert abs(signed.mean()) <= 0.03


@pytest.mark.parametrize("name", BUNDLED_ROOMS)
def test_fast_follows_exact_in_the_bundled_rooms(name):
    relative, signed = run_against_exact(orwp_sim.load_scenario(bundled_path(name)), 80)
    assert np.median(relative) <= 0.06
    assert abs(signed.mean()) <= 0.03
