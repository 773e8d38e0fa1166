"""Coverage maps, against closed forms and against runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orwp_sim
from orwp_sim import InputError, coverage
from orwp_sim.analysis.plots.style import usual_range

from helpers import cli, scenario

READS_PIXELS = True

FURNISHED = {
    "room": {"size_m": [6, 4, 3], "outline_m": [[0, 0], [6, 0], [6, 2], [3, 2], [3, 4], [0, 4]]},
    "obstacles": [{"centre_m": [1.5, 3.5], "size_m": [1, 1, 2]}, {"centre_m": [4.5, 0.5], "size_m": [1, 1, 0.7]}],
    "users": [{"count": 3}],
}


def test_a_level_phone_gets_the_lambertian_formula():
    one = {"device": {"elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, 1]}]}, "channel.diffuse": "off"}
    maps = coverage(scenario(one, access_points={"positions_m": [[1, 1, 3], [4, 2, 3]]}), level=True, height_m=1.5)
    x, y = np.meshgrid(maps.x_m, maps.y_m)
    squared = np.array([(x - a) ** 2 + (y - b) ** 2 + 1.5**2 for a, b in ((1, 1), (4, 2))])
    watts = 4 * 0.25e-4 / np.pi * 1.5**2 / squared**2 * (squared <= 9)
    np.testing.assert_allclose(10 ** (maps.power_dbm / 10), 1000 * watts.sum(0), rtol=1e-5)
    np.testing.assert_array_equal(maps.best_ap, np.where(watts.any(0), watts.argmax(0), -1))
    assert 0 < (maps.best_ap < 0).mean() < 0.5
    assert (maps.outage[maps.best_ap < 0] == 1).all()


def test_study_komine_gives_the_plain_calculation():
    assert all(row["holds"] for row in orwp_sim.study("komine", "out", quick=True, jobs=1))
    power = pd.read_csv("out/komine.csv").power_dbm
    assert (power.min(), power.max()) == pytest.approx((-2.83, 3.98), abs=0.03)


def test_a_point_gets_what_seated_users_there_get_in_runs():
    """Each run faces another way."""
    seat = {"activity": "sitting", "position_m": [1, 2]}
    keys = {"blockers.count": 0, "downlink.spectral_efficiency": [5, 6], "duration_s": 40}
    runs = [orwp_sim.run(scenario(keys, users=[seat | {"heading_deg": 15 * k}], seed=k), f"{k}.h5") for k in range(24)]
    maps = coverage(scenario(keys), activity="sitting", x_m=[1], y_m=[2], samples=4000)

    def pooled(name):
        return np.concatenate([run[f"downlink/{name}"] for run in runs])

    assert 0.02 < maps.outage.item() == pytest.approx(pooled("outage").mean(), abs=0.03)
    assert maps.rate_bit_s.item() == pytest.approx(pooled("throughput").mean(), rel=0.04)
    assert maps.rx_snr_db.item() == pytest.approx(np.median(pooled("rx_snr_db")), abs=0.5)
    assert maps.power_dbm.item() == pytest.approx(10 * np.log10(4000 * pooled("gain").sum((2, 3)).mean()), abs=0.1)


def test_other_users_and_blockers_take_light_and_threads_change_nothing():
    alone, among_users, among_blockers = (
        coverage(scenario({"users.0.count": users, "blockers.count": blockers}), cell_m=1, samples=200, threads=2)
        for users, blockers in ((1, 0), (21, 0), (1, 20))
    )
    assert among_users.power_dbm.mean() < alone.power_dbm.mean() - 0.5
    assert among_users.power_dbm.mean() == pytest.approx(among_blockers.power_dbm.mean(), abs=0.3)
    again = coverage(among_users.scenario, cell_m=1, samples=200, threads=1)
    np.testing.assert_array_equal(again.power_dbm, among_users.power_dbm)


def test_the_command_leaves_out_walls_and_tall_furniture_but_not_desks():
    Path("s.toml").write_text(scenario(FURNISHED).to_toml())
    assert cli("map", "s.toml", "--cell", 1, "--samples", 8, "--activity", "sitting", "-o", "out").exit_code == 0
    table, maps = pd.read_csv("out/coverage.csv"), coverage("s.toml", cell_m=1, samples=8, activity="sitting")
    points = set(zip(table.x_m, table.y_m, strict=True))
    assert (len(points), (4.5, 0.5) in points, (1.5, 3.5) in points) == (17, True, False)
    np.testing.assert_allclose(table.power_dbm, maps.power_dbm[~np.isnan(maps.power_dbm)])
    assert Path("out/coverage.png").stat().st_size > 10_000


def test_a_few_cells_do_not_set_a_colour_scale():
    assert usual_range(np.r_[np.linspace(10, 20, 400), -300, 900, np.inf, np.nan]) == pytest.approx((10, 20), abs=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"height_m": 4}, "height"),
        ({"activity": "siting"}, "sitting"),
        ({"cell_m": 0.001}, "larger cells"),
        ({"level": True, "samples": 5}, "leave out samples"),
        ({"x_m": [7]}, "x_m"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        coverage(scenario(), **options)


def test_the_other_users_are_anywhere_whichever_points_are_asked_for():
    keys = {"users": [{"count": 6}], "blockers.count": 0, "downlink.scheme": "ofdm", "channel.diffuse": "off"}
    whole = orwp_sim.coverage(scenario(keys), samples=192).throughput_bit_s
    middle = whole[9:11, 9:11].mean()
    for points in ({"x_m": [2.375, 2.625], "y_m": [2.375, 2.625]}, {"x_m": [2.375], "y_m": [2.375]}):
        assert orwp_sim.coverage(scenario(keys), samples=960, **points).throughput_bit_s.mean() == pytest.approx(
            middle, rel=0.1
        )
    lone, coarse = (
        orwp_sim.coverage(scenario(keys), samples=960, **points)
        for points in ({"x_m": [2.5], "y_m": [2.5]}, {"cell_m": 5})
    )
    assert coarse.throughput_bit_s == lone.throughput_bit_s


def test_the_margin_is_the_power_to_spare_at_the_lowest_rate():
    keys = {"device.layout": "single", "channel.diffuse": "off", "access_points.positions_m": [[2, 2, 2.8]]}
    place = {"x_m": [2, 3], "y_m": [2], "level": True, "height_m": 0.8}
    fixed, adaptive, faster = (
        orwp_sim.coverage(scenario(keys | {"downlink.spectral_efficiency": bits}), **place) for bits in (2, [2, 6], 6)
    )
    room = fixed.scenario
    gain = 0.25e-4 / np.pi * 4 / np.array([4, 5]) ** 2
    needed_db = [orwp_sim.required_snr([[each]], 2).tx_db for each in gain]
    np.testing.assert_allclose(fixed.margin_db[0], 10 * np.log10(room.tx_snr("downlink")) - needed_db, atol=0.01)
    np.testing.assert_allclose(adaptive.margin_db, fixed.margin_db, atol=0.01)
    assert (faster.margin_db < fixed.margin_db - 10).all()
    assert orwp_sim.coverage(scenario({"downlink.scheme": "ofdm"}), **place).margin_db is None
