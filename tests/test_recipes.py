"""The manual's recipes run at a small size, use only public names, and agree with closed forms."""

import ast
import runpy
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import orwp_sim

from helpers import ROOT

FOLDER = ROOT / "docs/recipes"
READS_PIXELS = True
SMALL = {
    "noma": {"duration_s": 1, "seeds": 2},
    "zero_forcing": {"duration_s": 0.05, "seeds": 1},
    "scheduler": {"duration_s": 0.2, "seeds": 1},
    "secrecy": {"duration_s": 30},
    "positioning": {"count": 5},
    "lamps": {"samples": 2, "steps": 6},
}


def recipe(name):
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def state_with(gain, known_gain=None):
    """At a transmit SNR of 1 and a bandwidth of 2 Hz, so that a rate is log₂(1 + SINR)."""
    gain = np.array(gain, float)
    known_gain = gain if known_gain is None else np.array(known_gain, float)
    return SimpleNamespace(gain=gain, known_gain=known_gain, tx_snr_db=0, bandwidth_hz=2)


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


def test_noma_matches_its_closed_form():
    """With SNRs of 99 and 9,999, the strong user's share of the power is 1/11."""
    noma, gain = recipe("noma"), 3 * np.sqrt([[[9999]], [[99]]])
    assert noma.noma(state_with(gain)).rate_bit_s == pytest.approx([np.log2(910), np.log2(10)])
    assert noma.take_turns(state_with(gain)) == pytest.approx([np.log2(100), np.log2(10)])
    assert noma.noma(state_with(gain, gain[::-1])).rate_bit_s == pytest.approx([np.log2(10)] * 2)
    trace = orwp_sim.run(noma.room(5), downlink_scheme=noma.noma)
    snr = trace.scenario.tx_snr("downlink") / 9 * ((trace["downlink/gain"][..., 0].astype(float)) ** 2).sum(-1)
    weak, strong = np.sort(snr).T
    total = 10e6 * (np.log2(1 + weak) / 2 + np.log2(1 + strong * (np.sqrt(1 + weak) - 1) / weak))
    np.testing.assert_allclose(trace["downlink/throughput"].sum(1), total, rtol=1e-6)


def test_zero_forcing_matches_its_closed_form():
    """The inverse of [[a, b], [b, a]] has rows whose sizes add up to 1/(a − b), so each user receives a − b."""
    forcing, known = recipe("zero_forcing").zero_forcing, [[[50, 20]], [[20, 50]]]
    fresh = forcing(state_with(known))
    assert fresh.rate_bit_s == pytest.approx([np.log2(1 + 2 * 30**2 / (np.pi * np.e))] * 2)
    old = forcing(state_with([[[50, 27]], [[20, 50]]], known))  # the precoder is [[5, −2], [−2, 5]] / 7
    assert old.record["sinr"] == pytest.approx([28**2 / (3 + 5**2), 30**2 / 3])


def test_a_scheduler_gives_away_exactly_the_block():
    own = recipe("scheduler")

    def watched(state):
        allocation = own.max_weight(state)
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
