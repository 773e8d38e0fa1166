"""Summaries, exports and plots, against plain NumPy on the whole trace."""

from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import signal, stats

import orwp_sim
from orwp_sim import InputError
from orwp_sim.analysis import summaries
from orwp_sim.analysis.plots.floor import floor_maps
from orwp_sim.analysis.plots.orientation import autocorrelation
from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.analysis.statistics import BATCHES, Distribution, batch_mean, score_interval
from orwp_sim.analysis.wording import with_interval
from orwp_sim.trace.reader import chunks

from helpers import cli, scenario, strict_json

READS_PIXELS = True


@pytest.mark.parametrize("values_at_once", [500, 10**7])
@pytest.mark.parametrize("link", ["downlink", "uplink"])
def test_the_summary_is_what_the_whole_arrays_give(busy, link, values_at_once, monkeypatch):
    monkeypatch.setattr(summaries, "chunks", lambda trace, names: chunks(trace, names, values_at_once))
    result, block_s = busy.summary()[link], busy.scenario.block_s
    for user, entry in enumerate(result["users"]):
        data = {name.split("/")[1]: busy[name][:, user] for name in busy if name.startswith(link)}
        outages = [len(list(run)) * block_s for out, run in groupby(data["outage"]) if out]
        dwells = [(any(chosen), len(list(run)) * block_s) for chosen, run in groupby(map(tuple, data["selected"]))]
        means = {
            "outage_share": data["outage"].mean(),
            "outage_length_s": np.mean(outages) if outages else None,
            "throughput_bit_s": data["throughput"].mean(),
            "air_time_share": data["air_time"].mean(),
            "selection_changes_per_s": (len(dwells) - 1) / (busy.blocks * block_s),
            "dwell_time_s": np.mean([length for chosen, length in dwells if chosen]),
            "no_line_of_sight_share": 1 - data.get("gain_los", data["gain"]).any((1, 2)).mean(),
        }
        assert {name: entry[name]["mean"] for name in means} == pytest.approx(means)
        assert (entry["outage_count"], entry["longest_outage_s"]) == pytest.approx(
            (len(outages), max(outages, default=0))
        )
        assert (entry["handovers"], entry["ping_pongs"]) == (data["handover"].sum(), data["ping_pong"].sum())
        assert entry["interrupted_s"] == pytest.approx(data["interrupted_s"].sum(), rel=1e-5)
        counts = data["selected"].sum(1)
        assert entry["source_count_share"] == pytest.approx({str(n): (counts == n).mean() for n in set(counts)})
        for name, value in entry["required_tx_snr_db"].items():
            assert float(value) == pytest.approx(
                np.percentile(data["required_tx_snr_db"], int(name[1:]), method="inverted_cdf"), abs=0.0051
            )
    each = busy[f"{link}/throughput"].mean(0)
    assert result["overall"]["throughput_bit_s"]["mean"] == pytest.approx(each.mean())
    assert result["overall"]["jain_throughput"] == pytest.approx(each.sum() ** 2 / (3 * (each**2).sum()))
    assert busy[f"{link}/air_time"].sum(1).max() == pytest.approx(1)


def test_outages_count_in_percentiles():
    distribution = Distribution()
    distribution.add(np.array([10, 20, np.inf, np.inf, np.inf, np.nan]))
    assert [distribution.percentile(p) for p in (20, 40, 50)] == [10, 20, np.inf]


@pytest.mark.parametrize("correlation", [0, 0.9, 0.99])
def test_intervals_cover_the_mean_of_a_correlated_series(correlation):
    """At 0.99 an interval that took the blocks as independent would cover it one time in nine."""
    noise = np.random.default_rng(1).normal(size=(1000, 7400))
    series = 100 + signal.lfilter([1], [1, -correlation], noise)[:, 1000:].reshape(1000, BATCHES, -1)
    intervals = np.array([batch_mean(batches.sum(1), np.full(BATCHES, 200.0))["ci95"] for batches in series])
    assert ((intervals[:, 0] < 100) & (intervals[:, 1] > 100)).mean() == pytest.approx(0.95, abs=0.03)


def test_the_summarys_intervals_cover_the_mean_of_short_runs():
    """The runs' own mean stands in for the truth. With 120 runs, 95% is measured to about ±2%."""
    runs = [
        orwp_sim.run(scenario({"trace.gains": False}, duration_s=10, seed=seed), f"{seed}.h5").summary()
        for seed in range(120)
    ]
    covered = []
    for name in ("outage_share", "throughput_bit_s", "handovers_per_s", "selection_changes_per_s"):
        entries = [run["downlink"]["overall"][name] for run in runs]
        mean, low, high = np.array([[entry["mean"], *entry["ci95"]] for entry in entries]).T
        covered.append(((low <= mean.mean()) & (mean.mean() <= high)).mean())
        assert (low >= 0).all()
        assert np.median(high - low) < 2 * 3.92 * mean.std()
    assert min(covered) >= 0.9


def test_a_shares_interval_is_wilsons():
    half = 1.959964 * np.sqrt(0.1 * 0.9 / 30)
    assert score_interval(0.1, half, 1) == pytest.approx(stats.binomtest(3, 30).proportion_ci(method="wilson"))


def test_labels_say_what_is_required_and_what_is_a_total(busy):
    text = cli("summary", busy.path).stdout
    assert "median required" in text
    total = busy["downlink/handover"].sum()
    assert any(line.split()[:4] == ["handovers,", "all", "users", str(total)] for line in text.splitlines())
    assert with_interval(0.1, 0.03, 0.26, scale=100) == "10.00 [3.00, 26.00]"


def test_several_traces_side_by_side(office, busy, visitors):
    assert strict_json(cli("summary", office.path, visitors.path, "--json").stdout) == [
        office.summary(),
        visitors.summary(),
    ]
    brief = cli("summary", office.path, busy.path, visitors.path).stdout.splitlines()
    assert len(brief) < 25
    assert f"{100 * office['downlink/outage'].mean():.2f}" in next(line for line in brief if "outage (%)" in line)
    lines = cli("summary", office.path, busy.path, visitors.path, "--full").stdout.splitlines()
    row = next(line for line in lines if line.startswith("outage (%)"))
    assert row.split()[2::3] == [
        f"{100 * trace['downlink/outage'][trace['users/present']].mean():.2f}" for trace in (office, busy, visitors)
    ]
    assert "busy, uplink, by user" in lines


@pytest.mark.parametrize("fixture", ["busy", "visitors"])
def test_csv_has_a_row_for_each_block_and_user(request, fixture):
    trace = request.getfixturevalue(fixture)
    table, present = pd.read_csv(orwp_sim.export(trace, "trace.csv")), trace["users/present"].ravel()
    assert len(table) == trace.blocks * 3
    np.testing.assert_array_equal(table.present, present)
    np.testing.assert_allclose(table.time_s, trace["time"].repeat(3))
    np.testing.assert_allclose(table.pitch_deg, trace["users/orientation"][..., 1].ravel())
    np.testing.assert_allclose(table.uplink_required_rx_snr_db, trace["uplink/required_rx_snr_db"].ravel(), rtol=1e-6)
    assert table.downlink_outage.mean() == pytest.approx(trace.summary()["downlink"]["overall"]["outage_share"]["mean"])
    sets = [[int(ap) for ap in cell.strip("[]").split()] for cell in table.downlink_selected[present]]
    assert sets == [np.flatnonzero(row).tolist() for row in trace["downlink/selected"].reshape(-1, 16)[present]]
    with pytest.raises(InputError, match="force=True"):
        orwp_sim.export(trace, "trace.csv")


@pytest.mark.parametrize(("kind", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_plots_in_each_format(visitors, kind, magic):
    files = orwp_sim.plot(visitors, "plots", format=kind, user=2 * (kind == "pdf"))
    assert sorted(files) == sorted(Path("plots").iterdir())
    assert [file.read_bytes()[:4] for file in files] == [magic] * 5


def test_plots_have_units_obstacles_and_a_curve_for_each_trace(office, busy):
    odd = Path("_$x^{$.h5")
    odd.write_bytes(busy.path.read_bytes())
    files = orwp_sim.plot([office, odd], "plots", format="svg", start_s=5, end_s=20)
    assert all(ElementTree.parse(file).getroot().tag.endswith("svg") for file in files)
    text = {file.stem: file.read_text() for file in files}
    for label in ("Required received SNR (dB)", "office", "x^{"):
        assert label in text["required-snr-cdf"]
    assert "obstacle" in text["_$x^{$-floor-plan"]
    assert "obstacle" not in text["office-floor-plan"]
    with pytest.raises(InputError, match="no block between"):
        orwp_sim.plot(office, "plots", start_s=500)


def test_autocorrelation_skips_gaps():
    series = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(50_000, 2)), axis=0) + 7
    series[1000:20_000, 0] = np.nan
    assert autocorrelation(series, np.array([0, 1, 4])) == pytest.approx([1, 0.8, 0.8**4], abs=0.02)


def test_the_summary_says_that_an_outage_under_reuse_is_of_the_user_alone(network, busy):
    assert network["downlink/throughput"][network["downlink/outage"]].any()
    assert "describes the user alone" in cli("summary", network.path).stdout
    assert "describes the user alone" in network.summary()._repr_html_()
    assert "describes the user alone" not in cli("summary", busy.path).stdout


@pytest.mark.parametrize("size", [[5, 5, 3], [4, 9, 3], [12, 4, 3]])
def test_floor_maps_keep_their_labels_and_show_the_good_end_in_yellow(size):
    canvas = floor_maps(Sheet(), orwp_sim.run(scenario({"room.size_m": size}, duration_s=20)), "maps")
    Sheet().save(canvas, Path("maps.png"))
    picture = imread("maps.png")
    assert (picture[[0, -1]] == 1).all()
    assert (picture[:, [0, -1]] == 1).all()
    for axis in canvas.axes[:4]:  # low outage and a low required SNR are good
        red, _, blue, _ = axis.images[0].cmap(0.0)
        assert red > 2 * blue


def test_a_link_that_is_not_in_use_has_no_handovers(hybrid):
    never = orwp_sim.rerun(hybrid, "never.h5", {"wifi.steering": "always"})
    overall = never.summary()["downlink"]["overall"]
    assert never["downlink/handover"].sum() > 100
    assert (overall["handovers"], overall["handovers_per_s"]["mean"], overall["ping_pongs"]) == (0, 0, 0)
    on_light = hybrid["downlink/handover"][~hybrid["downlink/on_wifi"]].sum()
    assert 0 < hybrid.summary()["downlink"]["overall"]["handovers"] == on_light < hybrid["downlink/handover"].sum()


def test_no_interval_reaches_past_what_is_possible():
    room = scenario({"users.0.count": 2}, duration_s=1)
    most = {
        "achievable_rate_bit_s_hz": 3,
        "energy_efficiency_bit_j": 3e6 / 0.4,
        "handovers_per_s": 1 / 0.131,
        "total_throughput_bit_s": 3e6,
        "users_served_at_once": 1,
    }
    overall = orwp_sim.run(room).summary()["uplink"]["overall"]
    swept = {row["metric"]: row["ci95_high"] for row in orwp_sim.sweep(room, replications=2).means}
    for key, ceiling in most.items():
        assert overall[key]["mean"] <= overall[key]["ci95"][1] <= ceiling
        assert swept[f"uplink_{key}"] <= ceiling
    assert overall["achievable_rate_bit_s_hz"]["ci95"][1] == 3
