"""A sweep's intervals where events are few, or where nothing varies."""

import numpy as np
import pytest
from scipy import stats

import orwp_sim
from orwp_sim import Scenario
from orwp_sim.analysis.rare import Spells
from orwp_sim.sweeps.means import few_events_in, setting_means

OUTAGE = "downlink_outage_share"
IN_TIME = "downlink_in_time_share"


def run_with(outages):
    """The metrics of 96 s in blocks of 0.1 s, with outages of so many blocks."""
    series = np.zeros(960)
    for number, blocks in enumerate(outages):
        series[number * 30 :][:blocks] = 1
    spells = Spells(1)
    spells.add(series[:, None])
    share = spells.share(slice(None), series.reshape(32, -1).sum(1), np.full(32, 30), 96, 10)
    low, high = share["ci95"]
    events = share["events"].values()
    return {OUTAGE: [share["mean"], low, high, *events], IN_TIME: [1 - share["mean"], 1 - high, 1 - low, *events]}


def means_of(*settings):
    """Of the last setting, by metric. The first is its baseline."""
    finished = [dict(enumerate(runs)) for runs in settings]
    return {row.metric: row for row in setting_means([0] * len(settings), [{}] * len(settings), finished)}


def test_an_outage_proves_nothing_good():
    def found(seed):
        keys = {"access_points": {"grid": [2, 2]}, "blockers": {"count": 5}, "downlink": {"scheme": "ofdm"}}
        room = Scenario(seed=seed, duration_s=100, block_s=0.1, channel={"diffuse": "off"}, **keys)
        result = orwp_sim.sweep(room, folder=f"s{seed}", replications=5, jobs=1)
        high = next(row["ci95_high"] for row in result.means if row["metric"] == OUTAGE)
        return sum(run["downlink_outage_count"] for run in result.runs), high

    (none, bound_of_none), (one, bound_of_one) = sorted(map(found, (1, 6)))
    assert (none, one) == (0, 1)
    assert bound_of_one >= max(bound_of_none, 0.00111)


@pytest.mark.parametrize("replications", [1, 2, 5])
def test_an_upper_bound_never_falls_and_packets_in_time_mirror_it(replications):
    rng = np.random.default_rng(replications)
    outages = [[] for _ in range(replications)]
    before = 0
    for _ in range(30):
        rows = means_of([run_with(own) for own in outages])
        assert rows[OUTAGE].ci95_high >= before
        assert rows[IN_TIME].ci95_low == pytest.approx(1 - rows[OUTAGE].ci95_high)
        before = rows[OUTAGE].ci95_high
        outages[rng.integers(replications)].append(rng.choice([1, 1, 3, 20]))


def test_long_outages_of_one_length_have_poissons_bound():
    row = means_of([run_with([20])] * 4)[OUTAGE]
    assert row.ci95_high == pytest.approx(stats.chi2.ppf(0.975, 10) / 2 * 20 / (4 * 960))


def test_a_few_outages_prove_no_difference_and_many_do():
    none = [run_with([])] * 3
    few = means_of(none, [run_with([1])] * 3)[OUTAGE]
    mixed = means_of(none, [run_with([10]), run_with([11]), run_with([10])])[OUTAGE]
    many = means_of(none, [run_with([10] * count) for count in (14, 15, 16)])[OUTAGE]
    assert few.difference_low < 0 < few.difference < few.difference_high
    assert mixed.difference_low < 0
    assert many.difference_low > 0


def test_stored_runs_without_events_keep_students_interval():
    runs = [run_with([10] * count) for count in (14, 15, 16)]
    runs[1] = {name: values[:3] for name, values in runs[1].items()}
    row = means_of(runs)[OUTAGE]
    student = stats.ttest_1samp([run[OUTAGE][0] for run in runs], 0).confidence_interval()
    assert (row.ci95_low, row.ci95_high) == pytest.approx(student)
    assert few_events_in(runs, [OUTAGE]) == {}


def test_a_users_metric_that_never_varies_has_an_interval_of_no_width():
    row = means_of([{"mine": [2.0]}] * 3, [{"mine": [5.0]}] * 3)["mine"]
    assert (row.ci95_low, row.ci95_high, row.difference_low, row.difference_high) == (5, 5, 3, 3)
    assert np.isnan(means_of([{"mine": [2.0]}])["mine"].ci95_low)


def test_a_sweep_says_how_few_events_there_were():
    names = [OUTAGE, "downlink_throughput_bit_s", "mine"]
    assert few_events_in([run_with([])] * 5, names) == {OUTAGE: (0, 10)}
    assert few_events_in([run_with([10] * 20)] * 2, names) == {OUTAGE: (40, 8)}
    assert few_events_in([run_with([10] * 20)] * 5, names) == {}
