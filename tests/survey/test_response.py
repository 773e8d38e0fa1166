"""Impulse responses, against independent tracers and closed forms."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orwp_sim
from orwp_sim import InputError, Scenario, impulse_response
from orwp_sim.channel.response import LIGHT_M_S
from orwp_sim.simulation.remarks import remarks
from orwp_sim.studies.dispersion import taps

from helpers import DATA, REFERENCE_ROOMS, cli, scenario

READS_PIXELS = True

BARRY = json.loads((DATA / "reference/barry.json").read_text())
POSE = [2, 2.2, 1.4], 90, [0, 30, 0], [[3, 3, 45]]
UPLIT = {"access_points": {"grid": [2, 2], "direction": [0, 0, 1]}}


def test_study_barry_agrees_with_an_independent_tracer():
    assert all(row["holds"] for row in orwp_sim.study("barry", "out", jobs=1))
    table = pd.read_csv("out/barry.csv").set_index(["configuration", "figure"]).ours
    for name, room in BARRY.items():
        ours, traced = table[name], room["traced"]
        assert ours.iloc[:4].tolist() == pytest.approx(traced["gain_by_order"], rel=0.02)
        assert ours["gain"] == pytest.approx(traced["gain"], rel=0.01)
        assert ours["bandwidth (MHz)"] * 1e6 == pytest.approx(traced["bandwidth_hz"], rel=0.03)
        assert ours["RMS delay spread (ns)"] * 1e-9 == pytest.approx(traced["delay_spread_s"], rel=0.03)


@pytest.mark.parametrize("name", REFERENCE_ROOMS)
def test_the_diffuse_frequency_response_of_the_reference_rooms(name):
    room, errors = REFERENCE_ROOMS[name], []
    for pose in room["poses"]:
        place = (pose[key] for key in ("position_m", "heading_deg", "orientation_deg", "other_bodies"))
        response = impulse_response(Scenario(**room["scenario"]), *place)
        hertz = np.array([*pose["diffuse_response"]], float)
        direct = response.direct_gain[..., None] * np.exp(-2j * np.pi * hertz * response.direct_delay_s[..., None])
        true = np.dstack([np.array(at["real"]) + 1j * np.array(at["imag"]) for at in pose["diffuse_response"].values()])
        wrong = response.frequency_response(hertz) - direct - true
        errors.append(np.linalg.norm(wrong, axis=(0, 1)) / np.linalg.norm(pose["downlink_diffuse"]))
    assert np.median(errors, axis=0).max() < 0.04


@pytest.mark.parametrize("keys", [{}, {"access_points.grid": [6, 3]}, UPLIT])
def test_it_sums_to_the_gain_of_exact(keys):
    response = impulse_response(scenario(keys), *POSE)
    exact = orwp_sim.channel_at(scenario(keys | {"channel.diffuse": "exact"}), *POSE).downlink
    for ours in (response.gain.sum(-1), response.dc_gain, response.frequency_response(0)):
        np.testing.assert_allclose(ours, exact, rtol=1e-4)


def test_no_figure_depends_on_the_bins_and_all_follow_from_fine_ones():
    coarse, fine = (impulse_response(scenario(), *POSE, bin_s=step) for step in (20e-9, 0.01e-9))
    hertz = np.array([3e6, 40e6, 200e6])
    np.testing.assert_array_equal(coarse.bandwidth_hz, fine.bandwidth_hz)
    weights = fine.gain / fine.dc_gain[..., None]
    spread = np.sqrt(weights @ fine.time_s**2 - (weights @ fine.time_s) ** 2)
    np.testing.assert_allclose(coarse.delay_spread_s, spread, rtol=1e-3)
    expected = weights @ np.exp(-2j * np.pi * fine.time_s[:, None] * hertz)
    np.testing.assert_allclose(coarse.frequency_response(hertz) / coarse.dc_gain[..., None], expected, atol=7e-3)
    at = np.isfinite(fine.bandwidth_hz)
    sizes = abs((weights[at] * np.exp(-2j * np.pi * fine.bandwidth_hz[at, None] * fine.time_s)).sum(1))
    assert len(sizes) > 30
    np.testing.assert_allclose(sizes, 0.5**0.5, atol=2e-3)


def test_direct_light_is_one_arrival_and_a_dark_link_has_no_figures():
    response = impulse_response(scenario({"device.layout": "sr"}), [1.875, 1.815, 1], 90, [0, 0, 0], max_reflections=0)
    lit = response.dc_gain > 0
    assert 0 < lit.mean() < 1
    assert response.mean_delay_s[1, 5] == pytest.approx(np.hypot(1.945, 0.00875) / LIGHT_M_S, rel=1e-6)
    assert ((response.gain > 0).sum(-1) == lit).all()
    assert (response.delay_spread_s[lit] == 0).all()
    assert np.isposinf(response.bandwidth_hz[lit]).all()
    assert np.isnan([response.delay_spread_s[~lit], response.bandwidth_hz[~lit]]).all()


def test_a_moment_of_a_trace_has_its_people_and_its_lamps(scripted):
    exact = orwp_sim.rerun(scripted, "exact.h5", {"channel.diffuse": "exact"})
    response = impulse_response(scripted.path, time_s=5.3, user=0)
    np.testing.assert_allclose(response.dc_gain, exact["downlink/gain"][40, 0], rtol=1e-4)
    assert not response.gain[:, 5].any()
    assert cli("response", scripted.path, "--time", 5.3, "--ap", 5, "-o", "dark").exit_code == 0
    away = scripted["time"][~scripted["users/present"][:, 1]][0]
    with pytest.raises(InputError, match="user 1 is away"):
        impulse_response(scripted, time_s=away, user=1)


def test_the_command_writes_what_python_returns():
    Path("s.toml").write_text("")
    result = cli("response", "s.toml", "--at", "2,2.2,1.4", "--heading", 0, "--max-reflections", 2, "-o", "out")
    response = impulse_response(scenario(), POSE[0], 0, [-90, 28.81, -1.35], max_reflections=2)
    ap = response.dc_gain.sum(0).argmax()
    assert f"access point {ap} " in result.stdout
    np.testing.assert_allclose(pd.read_csv("out/impulse.csv").iloc[:, 1:].T, response.gain[:, ap], rtol=1e-6)
    np.testing.assert_allclose(pd.read_csv("out/links.csv").delay_spread_s, response.delay_spread_s.T.ravel())
    assert Path("out/response.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", '--at "X,Y,Z"'),
        ("--at 1,1", "[x, y, z]"),
        ("--at 9,1,1", "outside the room"),
        ("--at 1,1,1 --time 3", "for a trace"),
        ("--at 1,1,1 --ap 16", "--ap"),
        ("--at 1,1,1 --bin 1e-13", "raise bin_s"),
    ],
)
def test_bad_options(options, message):
    Path("s.toml").write_text("")
    result = cli("response", "s.toml", *options.split())
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_taps_keep_the_light_and_gather_in_one_for_long_symbols():
    response, aps = impulse_response(scenario(), *POSE), np.array([5, 9])
    np.testing.assert_allclose(taps(response, aps, 10e-9).sum(0), response.dc_gain[:, aps])
    late = (response.mean_delay_s - response.direct_delay_s[:, aps].min())[:, aps]
    np.testing.assert_allclose(taps(response, aps, 1e-5)[1] / response.dc_gain[:, aps], late / 1e-5, atol=3e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"downlink.bandwidth_hz": 100e6}, "flat channel"),
        ({"downlink.bandwidth_hz": 100e6, "channel.diffuse": "off"}, None),
        (UPLIT, None),
        ({"access_points": {"positions_m": [[0.05, 2, 2]], "direction": [-1, 0, 0]}}, "small a spot"),
        ({"room.outline_m": [[1, 0], [5, 0], [5, 5], [1, 5]], "room.reflectivity.west": 0.1}, "west has no effect"),
    ],
)
def test_remarks_on_the_light(keys, words):
    said = [remark for remark in remarks(scenario(keys)) if "left out" not in remark]
    assert [words in remark for remark in said] == [True] * bool(words)
