"""The channel against values from an independent path tracer, and `fast` against `exact` in other rooms."""

import numpy as np
import pytest

import orwp_sim
from orwp_sim.benchmark.accuracy import ROOMS, against_reference, fast_against_exact

from helpers import CHANNEL_FILE, POSES, scenario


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
    assert np.median(relative) <= 0.10
    assert abs(signed.mean()) <= 0.03


@pytest.mark.parametrize("bodies", [False, True])
def test_exact(bodies):
    relative, _ = against_reference(CHANNEL_FILE, "exact", bodies)
    assert np.median(relative) <= 0.03
    assert relative.max() <= 0.06


@pytest.mark.parametrize("room", ROOMS)
def test_fast_follows_exact_in_other_rooms(room):
    assert np.median(fast_against_exact(ROOMS[room], 100)[0]) <= 0.10
