"""Recorded movement: each format, files as people save them, and exports that read back."""

import gzip
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import orwp_sim
from orwp_sim import InputError
from orwp_sim.simulation.plan import make_plan

from helpers import PUBLIC_DATA, assert_same_numbers, cli, motion, needs_public_data, scenario

# Person 1 walks east for 2 s, stands for 2 s, and walks north. Person 2 walks west.
CSV = "time,id,x (m),y (m)\n0,1,1,1.5\n2,1,3,1.5\n4,1,3,1.5\n6,1,3,3.5\n0,2,4.5,4\n6,2,1.5,4\n"
ROWS = [[float(cell) for cell in line.split(",")] for line in CSV.splitlines()[1:]]
PETRACK = "".join(f"{i:.0f} {25 * t + 50:.0f} {100 * x} {100 * y} 176\n" for t, i, x, y in ROWS)
NS2 = """# by hand
$node_(0) set X_ 1.0
$node_(0) set Y_ 1.5
$node_(0) set Z_ 0
$god_ set-dist 0 1 2
$ns_ at 4.0 "$node_(0) setdest 3.0 3.5 1.0"
$ns_ at 0.0 "$node_(0) setdest 4.5 1.5 1.0"
$ns_ at 2.0 "$node_(0) setdest 4.5 1.5 0.0"
$ns_ at 0.0 "$node_(1) setdest 1.5 4 0.5"
$node_(1) set X_ 4.5
$node_(1) set Y_ 4
"""
BONNMOTION = "0.0 1 1.5 2.0 3 1.5 4.0 3 1.5 6.0 3 3.5\n0.0 4.5 4 6.0 1.5 4\n"
HEADER, *LINES = CSV.splitlines()

SAME_PATHS = {
    "csv": (CSV, {}),
    "frames": ("ID,Frame,x,y,v\n" + PETRACK.replace(" ", ","), {"unit": "cm", "frame_rate": 25}),
    "petrack": ("# framerate: 25 fps\n# id frame x/cm y/cm z/cm\n" + PETRACK, {}),
    "petrack, the file wins": (
        "# framerate: 25.00\n# X,Y,Z: the coordinates (in cm)\n" + PETRACK,
        {"unit": "m", "frame_rate": 5},
    ),
    "petrack, spaced names": ("# Pers ID\tFrame\tX\tY\tZ\n" + PETRACK, {"unit": "cm", "frame_rate": 25}),
    "petrack, other units and rates about": (
        "# source: cam 50fps.mp4\n# framerate: 50/2\n# x, y in cm, height in m, speed in m/s\n" + PETRACK,
        {},
    ),
    "a column in another unit": (
        "time,id,x,y,height in cm\n" + "".join(f"{line},170\n" for line in LINES),
        {"unit": "m"},
    ),
    "clock times under a unit": (
        "time (min),id,x_m,y_m\n" + "".join(f"1:0{t},{i},{x},{y}\n" for t, i, x, y in ROWS),
        {},
    ),
    "names": (HEADER + "".join(f"\n{t},{'left' if i == 1 else 'up'},{x},{y}" for t, i, x, y in ROWS), {}),
    "petrack, bare": (PETRACK, {"unit": "cm", "frame_rate": 25}),
    "ns2": (NS2, {}),
    "bonnmotion": (BONNMOTION, {}),
    "bonnmotion, gzip": (gzip.compress(BONNMOTION.encode()), {}),
    "bonnmotion, 3D": ("#3D\n0 1 1.5 9 2 3 1.5 9 4 3 1.5 9 6 3 3.5 9\n0 4.5 4 0 6 1.5 4 0\n", {}),
    "utf-8 mark": (CSV.encode("utf-8-sig"), {}),
    "utf-16": (CSV.replace("\n", "\r\n").encode("utf-16"), {}),
    "utf-16 without a mark": (CSV.encode("utf-16-be"), {}),
    "code page": (("Büro 3°\n" + CSV).encode("cp1252"), {}),
    "decimal commas": ("sep=;\n" + CSV.replace(",", ";").replace(".", ","), {}),
    "quoted decimal commas": (re.sub(r"(\d)\.(\d)", r'"\1,\2"', CSV), {}),
    "case and spaces": (" Time [s] , ID , X_m , Y / m \n" + "\n".join(LINES).replace(",", " , "), {}),
    "titles and blank rows": ("My walk,,,\n\n" + CSV.replace("\n", "\n,,,\n\n"), {}),
    "unsorted and repeated": ("\n".join([HEADER, *LINES[::-1], HEADER, LINES[0]]), {}),
    "milliseconds": (
        "t (ms)\tid\tx\ty\n" + "".join(f"{1000 * t}\tP{i}\t{x}\t{y}\n" for t, i, x, y in ROWS),
        {"unit": "m"},
    ),
    "dates": (
        "timestamp,id,x,y\n" + "".join(f"2024-05-31T14:00:0{t:.0f},#{i},{x},{y}\n" for t, i, x, y in ROWS),
        {"unit": "m"},
    ),
}


def recorded(content, who="users.0", **settings):
    Path("paths").write_bytes(content if isinstance(content, bytes) else content.encode())
    return {f"{who}.trajectories": {"file": "paths"} | settings, "block_s": 0.5}


@pytest.mark.parametrize("name", SAME_PATHS)
def test_every_spelling_gives_the_same_paths(name):
    content, settings = SAME_PATHS[name]
    time, poses = motion(recorded(content, **settings))
    np.testing.assert_array_equal(time, np.arange(12) / 2)
    first = np.column_stack([1 + time.clip(0, 2), 1.5 + (time - 4).clip(0)])
    np.testing.assert_allclose(poses.position[:, 0, :2], first)
    np.testing.assert_allclose(poses.position[:, 1, :2], np.column_stack([4.5 - time / 2, 4 + 0 * time]))
    np.testing.assert_allclose(poses.heading, [[0, 180]] * 8 + [[90, 180]] * 4, atol=1e-6)  # held while standing


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PETRACK, r'unit = "m".* and frame_rate'),
        (CSV.replace("2,1,3,", "2,1,NaN,"), "line 3: x is 'NaN'"),
        (CSV.replace("2,1,3,", "#DIV/0!,1,3,"), "line 3: the time"),
        (CSV.replace(".", ","), "line 2: has 5 cells.*semicolons"),
        (CSV.replace(",", ";").replace("3.5", "3,5"), "line 5: .*line 2.*one decimal mark"),
        ("time;id;x (mm);y (mm)\n0;1;1.200;900\n1;1;2.400;800\n", "line 2: 1.200.*thousands"),
        (CSV + "2,1,3.1,1.5\n", "line 8: .*line 3"),
        (CSV + "18,Total,16,16\n", "line 8: the id 'Total'"),
        (CSV + "7,2,1.5", "line 8: has 3 cells"),
        (CSV.replace("id", "who"), "line 1: .*no column named id"),
        (CSV.replace("(m)", "(ft)"), "line 1: .*ft"),
        ("10 1 2.5 2.5\n20 1 2.6 2.5\n", "cannot tell what the columns"),
        pytest.param("".join(f"0 {frame} 1.5 2.5 1.7 0\n" for frame in range(300)), "cannot tell", id="person 0"),
        ("# framerate: 25\n# framerate: 16\n# x/cm\n" + PETRACK, "several frame rates"),
        ("time,id,x_m,y_m\n23:59:59,1,1,1\n00:00:00,1,2,1\n", "line 3: .*midnight"),
        pytest.param(
            HEADER + "".join(f"\n0,{i},1,1" for i in range(20_000)), "line 10002: .*10,000 people", id="crowd"
        ),
        (NS2 + "exec rm x\n", "line 12: is neither"),
        (NS2.replace("$node_(1) set Y_ 4\n", ""), "node 1 has no starting place"),
        (BONNMOTION + "0 1 1 2\n", "line 3: has 4 numbers"),
        (gzip.compress(BONNMOTION.encode(), mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04...", "zip archive"),
        ("", "no positions"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(content, message):
    with pytest.raises(InputError, match=f"paths.*{message}"):
        make_plan(scenario(recorded(content)))


@pytest.mark.parametrize("scale", [1, 40])
def test_the_advice_for_paths_outside_the_room_works(scale):
    keys = recorded(CSV, scale=scale, offset_m=[-3, 0])
    with pytest.raises(InputError, match=f"x from {scale - 3:.2f} to {4.5 * scale - 3:.2f} m") as refusal:
        make_plan(scenario(keys))
    for advice in str(refusal.value).split("or set ")[1].split(", or keep the room and set "):
        fix = tomllib.loads(advice.replace(" with ", "\n"))
        room = {"room": fix.pop("room")} if "room" in fix else {}
        assert make_plan(scenario(recorded(CSV, **{"scale": scale} | fix) | room)).scenario.user_count == 2


def test_a_recording_that_ends_early_is_pointed_out():
    Path("s.toml").write_text('duration_s = 60\n[blockers]\ntrajectories = { file = "paths" }')
    recorded(CSV)
    assert "the recording ends at 6 s" in cli("check", "s.toml").stderr


def test_an_absent_user_counts_in_no_statistic(visitors):
    time, present = visitors["time"], visitors["users/present"]
    np.testing.assert_array_equal(present.T, [time <= 6, (time >= 4) & (time <= 12), time < 0])
    for name in (
        "users/position",
        "users/orientation",
        "downlink/ber",
        "downlink/throughput",
        "uplink/required_rx_snr_db",
    ):
        assert np.isnan(visitors[name][~present]).all()
        assert not np.isnan(visitors[name][present]).any()
    link = visitors.summary()["downlink"]
    assert [user["blocks"] for user in link["users"]] == [49, 65, 0]
    assert link["overall"]["outage_share"]["mean"] == pytest.approx(visitors["downlink/outage"][present].mean())
    assert link["users"][2]["outage_share"]["mean"] is None


def test_an_absent_blocker_blocks_nothing():
    seat = {"users": [{"activity": "sitting", "position_m": [2, 2]}], "block_s": 0.5, "duration_s": 8}
    visits = "time,id,x_m,y_m\n0,1,2.6,2\n1,1,2.6,2.1\n5,1,2.6,2\n6,1,2.6,2.1\n"
    visited = orwp_sim.run(scenario(recorded(visits, "blockers", max_gap_s=2) | seat), "visited.h5")
    alone = orwp_sim.run(scenario(seat | {"blockers.count": 0}), "alone.h5")
    time = alone["time"]
    same = (visited["downlink/gain"] == alone["downlink/gain"]).all((1, 2, 3))
    np.testing.assert_array_equal(~same, (time <= 1) | ((time >= 5) & (time <= 6)))


def test_the_heading_ignores_the_sway_and_jitter_of_tracking():
    time, rng = np.arange(200) / 25, np.random.default_rng(0)
    x, y = 0.5 + time.clip(0, 4), 2 + 0.04 * np.sin(2 * np.pi * time) * (time < 4)
    rows = "".join(
        f"{t},1,{a + rng.normal(0, 0.005)},{b + rng.normal(0, 0.005)}\n" for t, a, b in zip(time, x, y, strict=True)
    )
    heading = motion(recorded("time,id,x_m,y_m\n" + rows) | {"block_s": 0.04})[1].heading[:, 0]
    assert abs((heading + 180) % 360 - 180).max() < 15
    assert np.ptp(heading[120:]) == 0


def test_a_trace_outlives_its_data_file_and_its_scenario_runs_again():
    trace = orwp_sim.run(scenario(recorded(CSV)), "first.h5")
    Path("elsewhere").mkdir()
    Path("elsewhere/again.toml").write_text(trace.scenario.to_toml())
    assert_same_numbers(orwp_sim.run("elsewhere/again.toml", "second.h5"), trace)
    Path("paths").unlink()
    assert_same_numbers(orwp_sim.rerun("first.h5", "third.h5"), trace)


@pytest.mark.parametrize(
    ("kind", "file"), [("ns2", "out.ns"), ("bonnmotion", "out.movements"), ("bonnmotion", "out.movements.gz")]
)
def test_an_export_reads_back_as_the_same_positions(busy, kind, file):
    orwp_sim.export(busy, file, kind)
    _, poses = motion({"users.0.trajectories.file": file})
    everyone = np.concatenate([busy["users/position"][..., :2], busy["blockers/position"]], axis=1)
    np.testing.assert_allclose(poses.position[..., :2], everyone, atol=1e-9)


@needs_public_data
def test_both_bonnmotion_examples_give_the_same_paths():
    native, ns2 = (
        motion({"users.0.trajectories": {"file": PUBLIC_DATA / name, "scale": 0.01, "offset_m": [shift] * 2}})[1]
        for name, shift in (("rwp_10.movements.gz", 0), ("rwp_10.ns_movements", -0.1))
    )
    assert native.position.shape == (4581, 10, 3)
    np.testing.assert_allclose(native.position, ns2.position, atol=1e-9)


@needs_public_data
@pytest.mark.parametrize(
    ("name", "settings", "people"),
    [
        ("traj_UNI_CORR_500_01.txt", {"unit": "m"}, 148),
        ("uo-050-180-180.txt", {"unit": "cm", "frame_rate": 16}, 61),
        ("n34_cam2.csv", {"unit": "m", "frame_rate": 25}, None),
        ("rwp_10.movements.gz", {"scale": 0.01}, 10),
        ("rwp_10.ns_movements", {"scale": 0.01}, 10),
    ],
)
def test_public_recordings_run(name, settings, people):
    keys = {
        "room.size_m": [18, 18, 3],
        "users.0.trajectories": {"file": PUBLIC_DATA / name, "offset_m": [9, 9]} | settings,
    }
    trace = orwp_sim.run(scenario(keys | {"blockers.count": 0}, block_s=1), "public.h5")
    people = people or len(np.unique(np.loadtxt(PUBLIC_DATA / name, delimiter=",", skiprows=1, usecols=0)))
    assert trace.scenario.user_count == people
    assert trace["users/present"].any(0).mean() > 0.9
    assert np.isfinite(trace["downlink/ber"][trace["users/present"]]).all()


def test_an_error_that_only_the_recorded_count_reveals_names_the_file_once():
    Path("walk.csv").write_text("id,time,x,y\n1,0,1,1\n1,5,2,2\n")
    Path("s.toml").write_text(
        '[[users]]\ntrajectories = { file = "walk.csv", unit = "m" }\n'
        "[[mirror_arrays]]\ncentre_m = [0, 2.5, 2.2]\nserves = 3\n"
    )
    with pytest.raises(orwp_sim.InputError, match=r"^s\.toml, line 5: mirror_arrays\.0\.serves"):
        orwp_sim.run("s.toml")
