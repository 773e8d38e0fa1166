"""Routes against hand calculations and an independent search, and the walkers who take them."""

import subprocess
import sys
from math import dist, hypot, sqrt

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csgraph

from orwp_sim import InputError
from orwp_sim.mobility.floor import Floor
from orwp_sim.simulation.plan import make_plan

from helpers import motion, scenario

BOX = {"centre_m": [2.5, 2.5], "size_m": [1, 2, 0.72]}  # with its margin: x from 1.9 to 3.1, y from 1.4 to 3.6
SCREEN = {"centre_m": [2.5, 2], "size_m": [0.02, 4, 2]}  # from the south wall to y = 4
WALL = {"centre_m": [2, 2.5], "size_m": [0.1, 5, 3]}


def length(path):
    return np.hypot(*np.diff(path, axis=0).T).sum()


@pytest.mark.parametrize(
    ("obstacles", "start", "end", "by_hand"),
    [
        ([], (1, 1), (4, 5 - 0.1), hypot(3, 3.9)),
        ([BOX], (1, 1), (4, 1), 3),
        ([BOX], (1, 2.5), (4, 2.5), 2 * hypot(0.9, 1.1) + 1.2),
        ([BOX], (1, 3), (4, 1), hypot(0.9, 1.6) + hypot(2.1, 0.4)),
        ([SCREEN], (1, 1), (4, 1), 2 * hypot(1.39, 3.1) + 0.22),
        (
            [{"centre_m": [2.5, 2.5], "size_m": [1, 1, 1], "rotation_deg": 45}],
            (0.5, 2.5),
            (4.5, 2.5),
            2 * hypot(2, 0.6 * sqrt(2)),
        ),
        ([{"centre_m": [2.5, 2.5, 2.5], "size_m": [1, 5, 0.5]}], (1, 2.5), (4, 2.5), 3),  # under a beam
        ([], (1, 1), (4, 5), hypot(3, 3.9) + 0.1),  # a last step to the wall
        ([BOX], (1, 2.5), (2.9, 2.5), hypot(0.9, 1.1) + 1.2 + 1.1 + 0.2),  # over the desk, from its nearest side
        ([SCREEN], (2.45, 1), (2.55, 1), 2 * (0.06 + 3.1) + 0.22),  # not through the screen
        ([BOX], (1, 1), (1, 1), 0),
    ],
)
def test_lengths_match_hand_calculations(obstacles, start, end, by_hand):
    routes = Floor(scenario(obstacles=obstacles)).routes
    there, back = routes.between(start, end), routes.between(end, start)
    assert (length(there), length(back)) == pytest.approx((by_hand, by_hand), abs=1e-9)
    assert (tuple(there[0]), tuple(there[-1])) == (start, end)


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_as_short_as_a_plain_search_finds(seed):
    """That search has every corner, no pruning, and the separating axes of straight walkers in place of Shapely."""
    rng = np.random.default_rng(seed)
    boxes = [
        {
            "centre_m": rng.uniform(0, 5, 2),
            "size_m": [*rng.uniform(0.1, 1.5, 2), 1],
            "rotation_deg": rng.uniform(0, 180),
        }
        for _ in range(9)
    ]
    floor = Floor(scenario(obstacles=boxes))
    corners = [
        complex(*box["centre_m"])
        + complex(*(signs * (np.array(box["size_m"][:2]) / 2 + 0.1 + 1e-9)))
        * np.exp(1j * np.radians(box["rotation_deg"]))
        for box in boxes
        for signs in np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    ]
    points = np.vstack([floor.free_points(rng, 12), np.array(corners).view(float).reshape(-1, 2)])
    points = points[(abs(points - 2.5) <= 2.4).all(1)]
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    shortest = csgraph.dijkstra(direct * floor.clear(points[:, None], points[None]))
    assert (shortest[:12, :12] > direct[:12, :12] + 0.01).any()
    for i, j in zip(*np.triu_indices(12, 1), strict=True):
        path = floor.routes.between(tuple(points[i]), tuple(points[j]))
        assert (np.inf if path is None else length(path)) == pytest.approx(shortest[i, j], abs=1e-6)


def test_a_stop_that_cannot_be_reached_is_refused_by_name():
    for far in ([4, 1], [2.1, 1], [5, 1]):
        with pytest.raises(InputError, match=r"users\.0\.itinerary\.1\.at_m cannot be reached: no route"):
            make_plan(scenario({"users.0.itinerary": [{"at_m": [1, 1]}, {"at_m": far}]}, obstacles=[WALL]))


def test_routed_walkers_keep_the_margin_and_spread_their_waypoints_evenly():
    keys = {"obstacles": [SCREEN, BOX | {"centre_m": [1, 2.5]}], "room.routes": "shortest", "blockers.count": 0}
    plan = make_plan(scenario(keys, duration_s=6000))
    rows = np.concatenate(list(plan.mobilities[0].waypoints(6000)))
    floor = Floor(scenario(keys | {"room.wall_margin_m": 0.0999}))
    assert floor.clear(rows[:-1, :2], rows[1:, :2]).all()
    assert np.hypot(*np.diff(rows[:, :2], axis=0).T) / np.diff(rows[:, 2]) == pytest.approx(1)
    _, which, repeats = np.unique(rows[:, :2], axis=0, return_inverse=True, return_counts=True)
    waypoints, uniform = rows[repeats[which.ravel()] == 1], floor.free_points(np.random.default_rng(0), 5000)
    assert 1000 < len(waypoints) < 0.6 * len(rows)
    assert min(stats.ks_2samp(waypoints[:, axis], uniform[:, axis]).pvalue for axis in range(2)) > 0.01


def test_routed_walkers_start_in_the_steady_state():
    keys = {"users": [{"count": 600, "speed_m_s": [0.3, 2], "pause_s": [0, 1]}], "blockers.count": 0}
    _, poses = motion(keys | {"obstacles": [SCREEN], "room.routes": "shortest"}, block_s=0.05, duration_s=30)
    to_tip = np.linalg.norm(poses.position[..., :2] - [2.5, 4], axis=-1)
    speed = np.linalg.norm(np.diff(poses.position, axis=0), axis=-1).round(9)
    assert stats.ks_2samp(to_tip[0], to_tip[-1]).pvalue > 0.01
    assert stats.ks_2samp(speed[0], speed[-1]).pvalue > 0.01
    uniform = [dist(point, [2.5, 4]) for point in np.random.default_rng(0).uniform(0.1, 4.9, (1000, 2))]
    assert stats.ks_2samp(to_tip[0], uniform).pvalue < 1e-6


def test_routed_walkers_stay_in_their_part_of_a_divided_floor():
    keys = {"obstacles": [WALL], "room.routes": "shortest", "blockers.count": 500}
    west = motion(keys, duration_s=10)[1].blocker_position[..., 0] < 2
    assert (west == west[0]).all()
    assert west.mean() == pytest.approx(1.75 / 4.5, abs=0.06)


def test_threads_can_share_a_floor():
    """In a process of its own, because GEOS answers a race with a crash."""
    code = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from orwp_sim import Scenario
from orwp_sim.mobility.floor import Floor
floor = Floor(Scenario(room={"outline_m": [[0, 0], [5, 0], [5, 2.5], [2.5, 2.5], [2.5, 5], [0, 5]]}))
start, end = floor.free_points(np.random.default_rng(0), 4000).reshape(2, -1, 2)
with ThreadPoolExecutor(4) as pool:
    print(len(set(pool.map(lambda _: floor.clear(start, end).tobytes(), range(100)))))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"
