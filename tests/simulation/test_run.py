"""Whole runs: repeatability, what the datasets mean, and rerun."""

import tracemalloc
import warnings

import numpy as np
import pytest

import orwp_sim
from orwp_sim import InputError
from orwp_sim.simulation import batches
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.runs import run_plan

from helpers import BUSY, assert_same_numbers, cli, scenario, strict_json


@pytest.mark.parametrize(("batch_blocks", "threads"), [(1, 1), (7, 3), (1000, 1)])
@pytest.mark.parametrize("fixture", ["busy", "visitors", "scripted"])
def test_no_number_depends_on_batches_or_threads(request, fixture, batch_blocks, threads):
    trace = request.getfixturevalue(fixture)
    assert_same_numbers(
        run_plan(make_plan(trace.scenario), "again.h5", batch_blocks=batch_blocks, threads=threads), trace
    )


def test_a_longer_run_starts_with_the_same_blocks(busy):
    longer = orwp_sim.run(scenario(BUSY, duration_s=70), "longer.h5")
    for name in ("users/position", "downlink/gain", "downlink/throughput", "uplink/selected"):
        np.testing.assert_array_equal(longer[name][: busy.blocks], busy[name])


@pytest.mark.parametrize(("link", "bits", "bandwidth"), [("downlink", 5, 20e6), ("uplink", 3, 1e6)])
def test_each_block_follows_from_its_stored_gains(office, link, bits, bandwidth):
    snr_db = 10 * np.log10(office.scenario.tx_snr(link))
    for t in range(0, office.blocks, 25):
        row = {name.split("/")[1]: office[name][t, 0] for name in office if name.startswith(link)}
        gain = row["gain"][:, row["selected"]].astype(float)
        assert row["pam_order"] * row["selected"].sum() == 2**bits
        assert (row["required_tx_snr_db"], row["required_rx_snr_db"]) == pytest.approx(
            orwp_sim.required_snr(gain, bits), abs=1e-3
        )
        assert row["rx_snr_db"] == pytest.approx(snr_db + 10 * np.log10((gain.mean(1) ** 2).sum()), abs=1e-3)
        assert row["ber"] == pytest.approx(min(orwp_sim.union_bound(gain, bits, snr_db), 0.5), rel=1e-4, abs=0)
        assert row["outage"] == (row["ber"] > 3.8e-3)
        assert row["throughput"] == (0 if row["outage"] else bits * bandwidth)
        if link == "uplink":
            assert row["achievable_rate"] == pytest.approx(orwp_sim.rate_bounds(gain, bits, snr_db).pairwise, rel=1e-6)
            assert row["energy_efficiency"] == pytest.approx(row["achievable_rate"] * 1e6 / 0.4)


@pytest.mark.parametrize("selection", ["asm", "min_power", "fixed", "mimo"])
def test_a_dark_block_is_an_outage_with_infinite_required_snr(selection):
    link = {"selection": selection, "spectral_efficiency": 4}
    keys = {
        "device.elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, -1]}] * 4,
        "device.fov_deg": 10,
        "device.half_angle_deg": 5,
    }
    keys |= {"users.0.orientation": {"mean_deg": [0, 0], "std_deg": [0, 0, 0]}, "channel.diffuse": "off"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        trace = orwp_sim.run(scenario(keys, downlink=link, uplink=link, duration_s=10), "dark.h5")
        text, data = cli("summary", "dark.h5"), cli("summary", "dark.h5", "--json")
        orwp_sim.plot(trace) if selection == "asm" else orwp_sim.replay(trace)
    assert not any(np.isnan(trace[name]).any() for name in trace)
    assert "nan" not in text.output.lower()
    assert text.stderr == ""
    for name in ("downlink", "uplink"):
        assert not trace[f"{name}/gain"].any()
        assert trace[f"{name}/outage"].all()
        assert np.isposinf(trace[f"{name}/required_rx_snr_db"]).all()
        assert strict_json(data.stdout)[name]["overall"]["required_tx_snr_db"]["p5"] == "inf"


def test_what_a_run_holds_does_not_grow_with_its_length(office, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_S", 1e9)  # batches are at their largest, however busy the machine is

    def peak(duration_s):
        tracemalloc.start()
        try:
            orwp_sim.run(scenario({"channel.diffuse": "off"}, duration_s=duration_s), f"{duration_s}.h5", threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(5000) < peak(600) + 3e6  # the longer trace has 38 MB more


def test_rerun_without_changes_reproduces_the_trace(busy):
    assert_same_numbers(orwp_sim.rerun(busy.path, "same.h5"), busy)


def test_rerun_equals_a_run_with_the_same_change(busy):
    change = {"device.layout": "sr", "access_points.grid": [3, 2], "body.self_blockage": False, "trace.gains": False}
    changed = orwp_sim.rerun(busy, "changed.h5", change)
    assert_same_numbers(changed, orwp_sim.run(scenario(BUSY | change, duration_s=60), "fresh.h5"))
    np.testing.assert_array_equal(changed["users/orientation"], busy["users/orientation"])
    with pytest.raises(KeyError, match=r"trace\.gains was false"):
        changed["downlink/gain"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("seed", 2),
        ("duration_s", 5),
        ("block_s", 0.1),
        ("users.0.speed_m_s", 2),
        ("blockers.count", 1),
        ("room.size_m", [6, 6, 3]),
        ("obstacles", []),
    ],
)
def test_rerun_refuses_a_change_of_motion_by_name(busy, key, value):
    with pytest.raises(InputError, match=f"{key} would change the motion"):
        orwp_sim.rerun(busy, "refused.h5", {key: value, "device.layout": "sr"})
