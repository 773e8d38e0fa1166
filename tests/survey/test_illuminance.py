"""Illuminance, against an independent path tracer and closed forms."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orwp_sim
from orwp_sim.channel.lumen_method import mean_illuminance_lx

from helpers import DATA, HARDWARE, cli, scenario

ROOMS = {
    "office": {},
    "two kinds": HARDWARE,
    "corridor": {"room.size_m": [20, 2.5, 3], "access_points.grid": [8, 1]},
    "uplights": {"access_points": {"height_m": 2.3, "direction": [0, 0, 1]}},
    "l-shape": {"room.size_m": [8, 8, 3], "room.outline_m": [[0, 0], [8, 0], [8, 4], [4, 4], [4, 8], [0, 8]]},
}


@pytest.mark.parametrize("mode", ["fast", "exact"])
@pytest.mark.parametrize("case", json.loads((DATA / "reference/lux.json").read_text()), ids=["bare", "desk"])
def test_the_reference_is_met_within_three_percent(case, mode):
    x_m, y_m = np.array(case["places_m"]).T
    room = scenario(case["scenario"] | {"channel.diffuse": mode})
    maps = orwp_sim.coverage(room, x_m=x_m, y_m=y_m, level=True, work_plane_m=case["height_m"])
    assert maps.illuminance_lx.diagonal() == pytest.approx(case["illuminance_lx"], rel=0.03)


def test_one_dimmed_lamp_follows_the_inverse_square_law_and_the_border_is_left_out():
    lamp = {"positions_m": [[2.5, 2.5, 2.75]], "optical_power_w": 10, "level": 0.5, "efficacy_lm_w": 200}
    maps = orwp_sim.coverage(scenario({"channel.diffuse": "off"}, access_points=lamp), cell_m=0.5, level=True)
    expected = 1000 / math.pi * 4 / (4 + (maps.x_m - 2.5) ** 2 + (maps.y_m[:, None] - 2.5) ** 2) ** 2
    np.testing.assert_allclose(maps.illuminance_lx, expected, rtol=1e-3)
    inner = expected[1:-1, 1:-1]
    assert (maps.mean_illuminance_lx, maps.uniformity) == pytest.approx(
        (inner.mean(), inner.min() / inner.mean()), rel=1e-3
    )


@pytest.mark.parametrize("name", ROOMS)
def test_the_quick_estimate_is_near_the_map(name):
    room = scenario(ROOMS[name])
    assert mean_illuminance_lx(room) == pytest.approx(orwp_sim.coverage(room, level=True).mean_illuminance_lx, rel=0.1)


def test_a_map_has_the_device_and_the_noise_of_its_user():
    keys = HARDWARE | {"events": [], "blockers.count": 0, "body.self_blockage": False, "duration_s": 0.1}
    still = {"heading_deg": 90, "orientation": {"mean_deg": [0, 0], "std_deg": [0, 0, 0]}}
    trace = orwp_sim.run(scenario(keys | {"users": [HARDWARE["users"][1] | still]}), "one.h5")
    maps = orwp_sim.coverage(scenario(keys), user=1, level=True, x_m=[1], y_m=[1.2])
    assert maps.rx_snr_db.item() == pytest.approx(trace["downlink/rx_snr_db"].item(), abs=1e-3)
    watts = trace["downlink/gain"].ravel() @ (0.8 * np.array([1] * 9 + [1.5] * 2))
    assert maps.power_dbm.item() == pytest.approx(10 * math.log10(1000 * watts), abs=1e-3)


def test_check_and_map_say_how_bright_the_room_is():
    Path("ball.ies").write_text("IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 2 1 1 2 0 0 0\n1 1 10\n0 90\n0\n100 100\n")
    Path("s.toml").write_text('[[access_points.groups]]\ngrid = [3, 3]\npattern = "ball.ies"\n')
    checked, mapped = cli("check", "s.toml").stdout, cli("map", "s.toml", "--level", "-o", "m").stdout
    assert "ball.ies states 628 lm, and the scenario gives each lamp 1,200 lm" in checked
    mean = float(re.search(r"mean (\d+) lx, uniformity 0\.\d\d", mapped)[1])
    assert float(re.search(r"about (\d+) lx", checked)[1]) == pytest.approx(mean, rel=0.1)
    cells = pd.read_csv("m/coverage.csv").query("0.5 < x_m < 4.5 and 0.5 < y_m < 4.5")
    assert cells.illuminance_lx.mean() == pytest.approx(mean, abs=0.5)
