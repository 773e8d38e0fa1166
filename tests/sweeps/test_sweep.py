"""Sweeps, locally and on a real Dask cluster on loopback."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from scipy import stats

import orwp_sim
from orwp_sim import InputError
from orwp_sim.sweeps import points
from orwp_sim.sweeps.executors import Executor, Failure
from orwp_sim.sweeps.means import setting_means

from helpers import TERMINATE, WINE, assert_same_numbers, cli, scenario, start

VARY = {"device.layout": ["sr", "mdr"], "access_points.grid": [[2, 2], [4, 4]]}


def test_a_sweep_is_its_runs_with_paired_seeds(office):
    Path("s.toml").write_text("seed = 5\nduration_s = 20")
    result = cli(
        "sweep",
        "s.toml",
        "--vary",
        "device.layout=sr,mdr",
        "--vary",
        "access_points.grid=[2,2],[4,4]",
        "--replications",
        3,
        "--jobs",
        2,
    )
    runs, means = (pd.read_csv(f"outputs/s-sweep/{name}.csv") for name in ("runs", "means"))
    assert result.exit_code == 0
    assert runs.seed.tolist() == [5, 6, 7] * 4
    assert runs["access_points.grid"].tolist()[2:4] == ["[2, 2]", "[4, 4]"]
    single = orwp_sim.run(
        scenario({"device.layout": "mdr", "access_points.grid": [2, 2]}, seed=6, duration_s=20), "one.h5"
    )
    assert runs.downlink_outage_share[7] == pytest.approx(single["downlink/outage"].mean())
    rate = runs.downlink_handovers_per_s.to_numpy().reshape(4, 3)
    last = means[means.metric == "downlink_handovers_per_s"].iloc[-1]
    assert (last.ci95_low, last.ci95_high) == pytest.approx(stats.ttest_1samp(rate[3], 0).confidence_interval())
    assert (last.difference_low, last.difference_high) == pytest.approx(
        stats.ttest_rel(rate[3], rate[0]).confidence_interval()
    )
    assert f"{last['mean']:.2f} ± " in result.stdout
    assert sorted(path.name for path in Path("outputs/s-sweep").iterdir()) == [
        "means.csv",
        "means.png",
        "points",
        "runs.csv",
        "sweep.json",
    ]


def test_a_repeat_skips_finished_points_and_notices_a_change():
    def sweep(*more):
        return cli("sweep", "s.toml", "--vary", "device.layout=sr,mdr", "--jobs", 1, *more)

    Path("s.toml").write_text("duration_s = 5")
    sweep()
    assert "4 runs, 2 of them finished earlier" in sweep("--replications", 2).stdout
    Path("s.toml").write_text("duration_s = 5  # only a comment")
    next(Path("outputs/s-sweep/points").iterdir()).write_text("{")
    assert "4 runs, 3 of them finished earlier" in sweep("--replications", 2).stdout
    Path("s.toml").write_text("duration_s = 6")
    changed = sweep()
    assert "2 runs, 0 of them finished earlier" in changed.stdout
    assert "changed" in changed.stderr


def test_a_failed_point_loses_no_others_and_is_tried_again(monkeypatch):
    def failing(plan, *arguments, **options):
        if plan.scenario.device.layout == "sr":
            raise ZeroDivisionError("a bug")
        return run_plan(plan, *arguments, **options)

    run_plan, command = points.run_plan, ["sweep", "s.toml", "--vary", "device.layout=sr,mdr", "--jobs", 1]
    Path("s.toml").write_text("duration_s = 5")
    with monkeypatch.context() as patch:
        patch.setattr(points, "run_plan", failing)
        assert cli(*command).exit_code == 1
    runs = pd.read_csv("outputs/s-sweep/runs.csv")
    assert runs.error[0] == "ZeroDivisionError: a bug"
    assert runs.downlink_blocks[1] == 39
    assert "1 of them finished earlier" in cli(*command).stdout


def test_an_interrupted_point_leaves_no_trace_that_passes_for_finished(monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    command = ["sweep", "s.toml", "--jobs", 1]
    Path("s.toml").write_text("duration_s = 5")
    cli(*command)
    with monkeypatch.context() as patch:
        patch.setattr(points, "run_plan", partial(points.run_plan, progress=interrupt))
        stopped = cli(*command, "--traces")
    assert stopped.exit_code == 130
    assert "--resume" not in stopped.stderr
    assert "0 of them finished earlier" in cli(*command, "--traces").stdout
    assert [orwp_sim.open_trace(path).complete for path in Path("outputs/s-sweep/traces").iterdir()] == [True]


def test_a_dying_process_fails_only_its_own_task_and_workers_use_one_thread():
    tasks = [partial(abs, -1), partial(os._exit, 1), partial(abs, -3), threadpoolctl.threadpool_info]
    results = dict(Executor(jobs=2).results(tasks))
    assert (results[0], results[2]) == (1, 3)
    assert isinstance(results[1], Failure)
    assert {pool["num_threads"] for pool in results[3]} == {1}


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"downlink.selection": ["asm", "mimo"]}, "at the point downlink.selection=mimo"),
        ({"device.layot": ["sr"]}, "did you mean"),
        ({"duration_s": range(1, 200), "block_s": range(1, 200)}, "limit is 10,000"),
        ({"duration_s": [1, 1]}, "twice"),
        ({"device.layout": "sr"}, "list of values"),
        ({"seed": [1, 2]}, "replications=N"),
    ],
)
def test_nothing_starts_unless_every_point_is_valid(vary, message):
    with pytest.raises(InputError, match=message):
        orwp_sim.sweep(scenario(), vary, "never")
    assert not Path("never").exists()


def test_a_formula_stays_text_in_the_csv():
    orwp_sim.sweep(scenario(duration_s=1), {"name": ["=1+1", "$a^{$"]}, "sweep", jobs=1)
    assert pd.read_csv("sweep/runs.csv").name.tolist() == ["'=1+1", "$a^{$"]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler, and two worker processes in folders of their own."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=0, protocol="tcp", **loopback) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        options = [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "dask", "worker", local.scheduler_address, *options]
        folders = [tmp_path_factory.mktemp("worker") for _ in range(2)]
        workers = [
            subprocess.Popen(command, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}, stderr=subprocess.DEVNULL)
            for folder in folders
        ]
        try:
            client.wait_for_workers(2, timeout=60)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.skipif(WINE, reason="under Wine 8, setting up Dask's own cluster hangs, before orwp-sim uses it")
def test_a_cluster_gives_the_same_numbers_though_a_worker_dies(office, cluster):
    address, workers = cluster
    Path("paths.txt").write_text("0 1 1 100 4 4\n0 4 1 100 1 3\n")
    settings = scenario({"blockers.trajectories.file": "paths.txt"})
    local = orwp_sim.sweep(settings, VARY, "local", replications=3, jobs=1, traces=True)

    def midway(done, total):
        Path("paths.txt").unlink(missing_ok=True)  # the workers never need it
        if done == 3:
            workers[0].kill()

    remote = orwp_sim.sweep(settings, VARY, "remote", replications=3, scheduler=address, traces=True, progress=midway)
    assert workers[0].poll() is not None
    assert Path("remote/runs.csv").read_bytes() == Path("local/runs.csv").read_bytes()
    assert np.isfinite([row["downlink_outage_share"] for row in remote.runs]).all()
    assert_same_numbers(*(orwp_sim.open_trace(result.folder / result.runs[5]["trace"]) for result in (local, remote)))
    ruled = {"downlink_rule": lambda state: [int(state.gain.sum(0).argmax())], "overrides": {"duration_s": 3}}
    far, near = (
        orwp_sim.sweep(scenario(), **ruled, **where).runs
        for where in ({"scheduler": address, "folder": "a"}, {"jobs": 1})
    )
    assert far[0]["downlink_handovers"] == near[0]["downlink_handovers"] > 0
    assert orwp_sim.study("walking", "far", quick=True, scheduler=address) == orwp_sim.study(
        "walking", "near", quick=True, jobs=1
    )
    assert Path("far/walking.csv").read_bytes() == Path("near/walking.csv").read_bytes()


def test_means_count_the_runs_that_have_a_value_and_keep_shares_possible():
    values = [(0.0, np.nan), (0.01, 0.2), (0.5, 0.4)]
    finished = {
        seed: {"downlink_outage_share": [share], "downlink_outage_length_s": [length]}
        for seed, (share, length) in enumerate(values)
    }
    share, length = setting_means([0], [{}], [finished])
    assert (share.runs, share.ci95_low, length.runs, length.ci95_low) == (3, 0, 2, 0)
    assert length.mean == pytest.approx(0.3)


def test_a_terminated_sweep_leaves_no_scratch_folder():
    Path("s.toml").write_text("duration_s = 2000\n[channel]\ndiffuse = 'exact'")
    Path("out/traces/.running-of-a-killed-sweep").mkdir(parents=True)
    process = start("sweep", "s.toml", "--vary", "device.layout=sr,mdr", "--traces", "--jobs", 2, "-o", "out")
    while len(list(Path("out").glob("traces/.running-*/*/point.h5"))) < 2:
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)
    process.send_signal(TERMINATE)
    process.communicate()
    assert process.returncode == 130
    assert list(Path("out/traces").iterdir()) == []


def test_a_sweep_compares_rules_on_the_same_seeds_and_notices_a_new_one():
    def rules(ap):
        calls = []
        return {"one": lambda state: [ap], "counting": lambda state: [calls.append(0) or len(calls) % 16], "own": None}

    room = scenario(duration_s=3)
    runs = orwp_sim.sweep(room, folder="out", downlink_rule=rules(5), replications=2, jobs=2).runs
    for row in runs:
        trace = orwp_sim.run(scenario(duration_s=3, seed=row["seed"]), downlink_rule=rules(5)[row["downlink_rule"]])
        assert row["downlink_throughput_bit_s"] == pytest.approx(trace["downlink/throughput"].mean())
    assert len(runs) == 6
    assert orwp_sim.sweep(room, folder="out", downlink_rule=rules(6), replications=2, jobs=1).reused == 4


def test_runs_without_an_outage_are_as_uncertain_as_one_run_of_their_whole_length():
    seat = {"activity": "sitting", "position_m": [2.5, 2.5], "heading_deg": 0}
    keys = {"users": [seat], "blockers.count": 0, "downlink": {"spectral_efficiency": 1, "selection": "min_power"}}
    result = orwp_sim.sweep(scenario(keys, duration_s=30, block_s=0.25), {"name": ["a", "b"]}, replications=3)
    long = orwp_sim.run(scenario(keys, duration_s=90, block_s=0.25)).summary()["downlink"]["overall"]
    rows = {row["metric"]: row for row in result.means if row["name"] == "b"}
    assert long["outage_share"]["ci95"] == [0, pytest.approx(3.8416 / (90 + 3.8416))]
    for name in ("outage_share", "throughput_bit_s", "air_time_share"):
        row = rows[f"downlink_{name}"]
        assert [row["ci95_low"], row["ci95_high"]] == pytest.approx(long[name]["ci95"])
        assert row["difference_low"] < row["difference"] == 0 < row["difference_high"]
    certain = [name for name, row in rows.items() if row["ci95_low"] == row["ci95_high"]]
    impossible = ("interrupted_share", "old_report_share", "wasted_air_share")  # with free handovers and instant rates
    assert certain == [f"{link}_{name}" for link in ("downlink", "uplink") for name in impossible]


@pytest.mark.skipif(WINE, reason="under Wine 8, setting up Dask's own cluster hangs, before orwp-sim uses it")
def test_a_cluster_runs_the_users_functions_and_metrics(cluster):
    own = {
        "downlink_scheme": lambda state: orwp_sim.Allocation(1e12 * state.gain.sum((1, 2)), record={"two": [2]}),
        "channel_rule": lambda state: state.gain / 2,
    }
    room, metrics = (
        scenario({"channel.diffuse": "off"}, duration_s=2),
        {"sum": lambda trace: trace["downlink/own/two"].sum()},
    )
    (row,) = orwp_sim.sweep(room, scheduler=cluster[0], metrics=metrics, **own).runs
    assert row["sum"] == 2 * 16
    assert row["downlink_throughput_bit_s"] == pytest.approx(0.5e12 * orwp_sim.run(room)["downlink/gain"].sum() / 16)
