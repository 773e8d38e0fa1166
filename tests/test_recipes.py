"""The manual's recipes run at a small size, use only public names, and agree with closed forms."""

import ast
import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import orwp_sim
from orwp_sim.scenario.loading import varied

from helpers import ROOT

FOLDER = ROOT / "docs/recipes"
READS_PIXELS = True
SMALL = {
    "fair": {"scenario": ROOT / "scenarios/infrared.toml", "duration_s": 0.05, "seeds": 1},
    "joint": {"duration_s": 0.3, "seeds": 2},
    "margin": {"duration_s": 0.05, "seeds": 1},
    "waveform": {"symbols": 20},
    "lasers": {"duration_s": 0.01},
    "noma": {"duration_s": 1, "seeds": 2},
    "zero_forcing": {"duration_s": 0.05, "seeds": 1},
    "scheduler": {"duration_s": 0.2, "seeds": 1},
    "secrecy": {"duration_s": 30},
    "positioning": {"count": 5},
    "lamps": {"samples": 2, "steps": 6},
}


def recipe(name):
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def without_echoes(room):
    """Its channel is flat. Returns it, and the SNR that a gain of 1 gives."""
    room = varied(room, {"channel.diffuse": "off"})
    return room, 2 / 9 * room.tx_snr("downlink")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_it_is_short_and_public_and_has_a_page_and_draws_its_figure(path):
    code = path.read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(code)))
    used = {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "orwp_sim"
    }
    assert used <= set(orwp_sim.__all__)
    assert ("from orwp_sim" in code, "._" in code.replace(".__name__", "")) == (False, False)
    assert len(code.splitlines()) <= 80
    assert f"({path.stem}.png)" in path.with_suffix(".md").read_text(encoding="utf-8")
    recipe(path.stem).main(**SMALL[path.stem])
    plt.close("all")
    assert Path(f"{path.stem}.png").stat().st_size > 5000


def test_the_fair_scheme_is_the_built_in_link_of_infrared_with_any_margin_and_hysteresis():
    keys = {"duration_s": 4, "downlink.margin_db": 1, "downlink.hysteresis_db": 2}
    room = orwp_sim.load_scenario(ROOT / "scenarios/infrared.toml", keys)
    built_in, own = (orwp_sim.run(room, downlink_scheme=scheme) for scheme in (None, recipe("fair").cells))
    assert min(built_in["downlink/handover"].sum(), built_in["downlink/outage"].sum()) > 2
    for name in ("downlink/selected", "downlink/outage", "downlink/throughput", "packets/departure"):
        np.testing.assert_allclose(own[name], built_in[name], rtol=1e-7, err_msg=name)
    assert "is told the margin of 1 dB" in orwp_sim.report(own, "own.md").read_text(encoding="utf-8")


def test_noma_matches_its_closed_form():
    noma = recipe("noma")
    room, scale = without_echoes(noma.room(5))
    trace = orwp_sim.run(room, downlink_scheme=noma.noma)
    weak, strong = np.sort(scale * (trace["downlink/gain"][..., 0].astype(float) ** 2).sum(-1)).T
    total = 10e6 * (np.log2(1 + weak) / 2 + np.log2(1 + strong / (1 + np.sqrt(1 + weak))))
    np.testing.assert_allclose(trace["downlink/throughput"].sum(1), total, rtol=1e-6)


def test_zero_forcing_leaves_no_interference_until_the_channel_is_old():
    own = recipe("zero_forcing")
    room, scale = without_echoes(varied(own.room(0.2), {"users.0.count": 2, "body.self_blockage": False}))
    trace = orwp_sim.run(room, downlink_scheme=own.zero_forcing)
    gain = trace["downlink/gain"][:, :, 0].astype(float)
    power_of_lamps = (np.linalg.solve(gain @ gain.swapaxes(1, 2), gain) ** 2).sum(1)
    np.testing.assert_allclose(trace["downlink/own/sinr"].T, [scale / power_of_lamps.max(1)] * 2, rtol=1e-6)
    old = orwp_sim.run(varied(room, {"downlink.feedback_delay_s": 0.1}), downlink_scheme=own.zero_forcing)
    assert old["downlink/own/sinr"][20:].mean() < 0.9 * trace["downlink/own/sinr"][20:].mean()


def test_a_lone_user_gets_the_sum_of_two_lamps():
    own = recipe("joint")
    room, scale = without_echoes(own.room(5, False))
    trace = orwp_sim.run(room, downlink_scheme=own.two_lamps)
    gain = trace["downlink/gain"][:, 0].astype(float)
    two = np.take_along_axis(gain, np.argsort(-(gain**2).sum(1))[:, None, :2], 2)
    np.testing.assert_allclose(trace["downlink/rate"][:, 0], 10e6 * np.log2(1 + scale * (two.sum(2) ** 2).sum(1)))


def test_the_margin_finds_its_target():
    own = recipe("margin")
    room, _ = without_echoes(own.room(10))
    trace = orwp_sim.run(room, downlink_scheme=lambda state: own.adapting(state, 0.1))
    sent = trace["downlink/sent_rate"]
    assert (sent > trace["downlink/supported_rate"]).sum(0) / (sent > 0).sum(0) == pytest.approx(0.1, abs=0.02)


def test_a_scheduler_gives_away_exactly_the_block():
    own = recipe("scheduler")

    def watched(state):
        allocation = own.longest_queue(state)
        assert (allocation.rate_bit_s / own.alone(state)).sum() == pytest.approx(float(state.has_data.any()))
        return allocation

    traffic = orwp_sim.run(own.room(2), downlink_scheme=watched).summary()["downlink"]["overall"]["traffic"]
    assert traffic["delivered_bit_s"]["mean"] > 15e6


def test_the_secrecy_rate_is_the_summarys_throughput():
    own = recipe("secrecy")
    trace = orwp_sim.run(own.room(150 * 0.131), downlink_scheme=own.SCHEMES["the strongest lamp"])
    capacity, overall = trace["downlink/own/capacity"], trace.summary()["downlink"]["overall"]
    secrecy = np.maximum(capacity[:, 0] - capacity[:, 1], 0)
    assert (overall["throughput_bit_s"]["mean"], overall["jain_throughput"]) == pytest.approx((secrecy.mean(), 1))
    assert overall["outage_share"]["mean"] == pytest.approx((secrecy == 0).mean())


def test_least_squares_reaches_the_bound_at_a_high_snr():
    own, rng = recipe("positioning"), np.random.default_rng(0)
    places = rng.uniform(0.5, 4.5, (400, 2))
    np.testing.assert_allclose(own.gains(places, rng), own.model(places[:, None]), rtol=1e-6)
    assert own.errors_m(places, 2e-9, rng)[0] == pytest.approx(own.bound_m(places, 2e-9), rel=0.07)


@pytest.mark.parametrize("ratio", [1.5, 2, 3])
def test_a_real_waveform_has_the_sinr_of_the_trace(ratio):
    _, measured_db, traced_db = recipe("waveform").measure(ratio, 300)
    assert measured_db == pytest.approx(traced_db, abs=1)


def test_a_lone_noisy_laser_has_the_sinr_that_its_rin_allows():
    own = recipe("lasers")
    wide = {"access_points": {"positions_m": [[2.5, 2.5]], "optical_power_w": 10}}
    rule = partial(own.intensity_noise, rin_db_hz=-110)
    trace = orwp_sim.run(varied(own.room(0.05, 0), wide), channel_rule=rule, downlink_scheme=own.best_beam)
    np.testing.assert_allclose(trace["downlink/supported_rate"], 1e9 * np.log2(1 + 1 / (9 * 1e-11 * 1e9)), rtol=2e-3)
