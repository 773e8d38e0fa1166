"""Lamps' own powers, dimming and physical noise, against hand calculations."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import orwp_sim
from orwp_sim import InputError

from helpers import HARDWARE, NETWORK, assert_same_numbers, events, scenario

STILL = {
    "users": [{"activity": "sitting", "position_m": [2, 2], "heading_deg": 90, "height_m": 0.9}],
    "users.0.orientation": {"mean_deg": [0, 0], "std_deg": [0, 0, 0]},
    "device": {"layout": "single", "area_cm2": 1},
    "blockers.count": 0,
    "channel.diffuse": "off",
    "block_s": 0.1,
    "duration_s": 0.1,
}
SCHEMES = {
    "turns": {"downlink.spectral_efficiency": [1, 2, 3, 4, 5]},
    "reuse": {"downlink.reuse": "spatial", "downlink.spectral_efficiency": [1, 2, 3, 4, 5]},
    "ofdm": {"downlink.scheme": "ofdm"},
}


def run(keys, path="run.h5", **options):
    return orwp_sim.run(scenario(keys), path, force=True, **options)


def test_komine_and_nakagawas_daylight_gives_the_constant_noise():
    """Their 5,100 µA on 1 cm² at 0.53 A/W is 96 W/m². 2·q·I is 1.6e-21 A²/Hz, of which 60° lets in three quarters."""
    sun = {"noise": "physical", "daylight_w_m2": 5.1e-3 / 0.53 / 1e-4, "responsivity_a_w": 0.53, "diffuse": "off"}
    trace = run(STILL | {"channel": sun, "access_points.level": 0})
    assert trace["downlink/noise_psd"].item() == pytest.approx(5e-24 + 0.75 * 1.634e-21, rel=1e-3, abs=0)


def test_the_noise_and_both_snrs_under_one_lamp():
    lamp = {"positions_m": [[2, 2, 2.9]], "optical_power_w": 3, "level": 0.5, "fov_deg": 45, "area_cm2": 2}
    keys = {"access_points": lamp, "device.fov_deg": 30, "device.refractive_index": 1.5, "channel.noise": "physical"}
    trace = run(STILL | keys | {"channel.daylight_w_m2": 2, "channel.responsivity_a_w": 0.4})
    lamp_w, daylight_w = 1.5 * 9e-4 / (4 * math.pi), 2 * 9e-4 / 4
    noise = 5e-24 + 2 * 1.602e-19 * 0.4 * (lamp_w + daylight_w)
    assert trace["downlink/noise_psd"].item() == pytest.approx(noise, rel=1e-3, abs=0)
    assert trace["downlink/gain"].item() == pytest.approx(9e-4 / (4 * math.pi))
    assert trace["downlink/rx_snr_db"].item() == pytest.approx(
        10 * math.log10((0.4 * lamp_w) ** 2 / noise / 20e6), abs=2e-3
    )
    led_w, noise = 0.4 * 2e-4 / (4 * math.pi), 5e-24 + 2 * 1.602e-19 * 0.4 * (2 * 2e-4 / 2)
    assert trace["uplink/rx_snr_db"].item() == pytest.approx(
        10 * math.log10((0.4 * led_w) ** 2 / noise / 1e6), abs=2e-3
    )


def test_the_required_snr_of_two_lamps_with_unequal_powers():
    """One bit says which of two lamps shines. Only their powers, 4 W and 1 W, tell them apart."""
    groups = [{"positions_m": [[3, 2, 2.9]]}, {"positions_m": [[1, 2, 2.9]], "optical_power_w": 1}]
    link = {"selection": "fixed", "active_aps": 2, "spectral_efficiency": 1}
    trace, gain = run(STILL | {"access_points.groups": groups, "downlink": link}), 1e-4 / math.pi * 0.8 / 5
    needed = optimize.brentq(lambda db: stats.norm.sf(10 ** (db / 20) * 0.75 * gain / 2) - 3.8e-3, 50, 200)
    assert trace["downlink/gain"].ravel() == pytest.approx([gain, gain])
    assert trace["downlink/required_tx_snr_db"].item() == pytest.approx(needed, abs=1e-3)


def test_dimming_every_lamp_to_a_half_costs_six_decibels_on_the_downlink_alone():
    full, half = (run({"duration_s": 20, "access_points.level": level}, f"{level}.h5") for level in (1, 0.5))
    np.testing.assert_allclose(full["downlink/rx_snr_db"] - half["downlink/rx_snr_db"], 6.0206, atol=1e-3)
    np.testing.assert_allclose(
        half["downlink/required_tx_snr_db"] - full["downlink/required_tx_snr_db"], 6.0206, atol=1e-3
    )
    for name in ("downlink/gain", "downlink/selected", "uplink/ber"):
        np.testing.assert_array_equal(full[name], half[name])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_sees_power_and_noise_as_if_they_were_the_links_own(scheme):
    """Daylight so strong that the lamps add nothing to it is a constant noise."""
    keys = {"users.0.count": 3, "duration_s": 10, "device.area_cm2": 100, "access_points.area_cm2": 100} | SCHEMES[
        scheme
    ]
    noise = 2 * 1.602176634e-19 * 1e4 * 0.01 * 0.75
    plain = run(keys | {"downlink.optical_power_w": 0.5, "channel.noise_psd_a2_hz": noise}, "plain.h5")
    lamps = {"access_points.optical_power_w": 2, "access_points.level": 0.25}
    scaled = run(keys | lamps | {"channel.noise": "physical", "channel.daylight_w_m2": 1e4})
    assert plain["downlink/throughput"].std() > 0
    for link in ("downlink", "uplink"):
        np.testing.assert_allclose(scaled[f"{link}/rx_snr_db"], plain[f"{link}/rx_snr_db"], atol=2e-3)
        np.testing.assert_allclose(scaled[f"{link}/throughput"], plain[f"{link}/throughput"], rtol=0.01)


def test_groups_that_are_all_alike_give_the_numbers_of_one_table():
    one = scenario(NETWORK, duration_s=15)
    groups = [{"positions_m": one.ap_positions[:5]}, {"positions_m": one.ap_positions[5:], "optical_power_w": 4}]
    users = [group | {"device": {"layout": "mdr"}} for group in NETWORK["users"]]
    split = run(NETWORK | {"duration_s": 15, "access_points": {"groups": groups}, "users": users})
    assert_same_numbers(split, orwp_sim.run(one, "one.h5"))


def test_the_noise_of_each_photodiode_follows_its_light_in_each_block():
    trace = run(HARDWARE | {"duration_s": 5})
    watts = trace["access_points/level"] * np.array([1] * 9 + [1.5] * 2)
    lamps_w = np.einsum("tuea,ta->tue", trace["downlink/gain"], watts)
    daylight_w = 5 * 0.25e-4 * np.array([[0.75] * 4, [0.75, *[np.nan] * 3], [1.5**2] * 4])
    np.testing.assert_allclose(trace["downlink/noise_psd"], 5e-24 + 1.602177e-19 * (lamps_w + daylight_w), rtol=1e-5)


@pytest.mark.parametrize("uplink", [{"selection": "fixed"}, {"selection": "best", "feedback_delay_s": 0.3}, None])
def test_missing_elements_and_dark_lamps_are_never_selected(uplink):
    rule = {} if uplink else {"uplink_rule": lambda state: range(4)}
    keys = {"duration_s": 6, "uplink": uplink or {}, "downlink.selection": "fixed", "downlink.active_aps": 8}
    trace = run(HARDWARE | keys, **rule)
    assert trace["uplink/selected"][:, 1].any(0).tolist() == [True, False, False, False]
    assert not trace["downlink/selected"][trace["time"] >= 2][..., 9].any()


def test_dimming_by_events_by_a_process_and_in_a_rerun():
    keys = STILL | {"duration_s": 1, "access_points.level": 0.8}
    planned = run(keys | {"events": [{"at_s": 0.25, "dim": [5, 6], "level": 0.3}]}, "planned.h5")
    sim = orwp_sim.Simulation(scenario(keys), "steered.h5")
    sim.run(until_s=0.25)
    for ap in (5, 6):
        sim.access_points[ap].dim(0.3)
    with pytest.raises(InputError, match=r"access_points\[5\]: the level must be from 0 to 1"):
        sim.access_points[5].dim(30)
    assert [sim.access_points[ap].level for ap in (4, 5)] == [0.8, 0.3]
    steered = sim.run()
    assert_same_numbers(steered, planned)
    assert events(steered) == [(0.25, "dim", 5), (0.25, "dim", 6)]
    assert_same_numbers(orwp_sim.rerun(steered, "again.h5"), planned)
    brighter = orwp_sim.rerun(steered, "brighter.h5", {"access_points.level": 1})["access_points/level"]
    np.testing.assert_allclose(brighter[:, 4:6].T, [[1] * 10, [1] * 3 + [0.3] * 7])


def test_a_rerun_takes_other_devices():
    keys, change = HARDWARE | {"duration_s": 4}, {"users.0.device.layout": "single", "users.1.phone_distance_m": 0.2}
    assert_same_numbers(orwp_sim.rerun(run(keys, "old.h5"), "new.h5", change), run(keys | change))
