"""The error of the diffuse modes: against the reference poses of a source checkout, and `fast` against `exact`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import product, repeat
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.base.poses import Poses
from orwp_sim.channel.route import Route
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.loading import load_scenario, varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.studies.paper.samples import seated
from orwp_sim.survey.gains import channel_at

ROOMS: dict[str, Overrides] = {
    "office": {},
    "office, sitting, sr": {"users.0.activity": "sitting", "device.layout": "sr"},
    "office, 1 blocker/m²": {"blockers.density_per_m2": 1},
    "office, all surfaces 0.9": {"room.reflectivity": {"walls": 0.9, "floor": 0.9, "ceiling": 0.9}},
    "office, all surfaces 0.2": {"room.reflectivity": {"walls": 0.2, "floor": 0.2, "ceiling": 0.2}},
    "3 × 3 × 2.4 m, 4 APs": {"room.size_m": [3, 3, 2.4], "access_points.grid": [2, 2]},
    "20 × 2.5 × 3 m, 8 APs": {"room.size_m": [20, 2.5, 3], "access_points.grid": [8, 1]},
    "12 × 10 × 4 m, 30 APs": {"room.size_m": [12, 10, 4], "access_points.grid": [6, 5]},
    "office, 15° lamps": {"access_points.half_angle_deg": 15},
    "office, lamps 0.6 m below the ceiling, pointing up": {"access_points": {"height_m": 2.4, "direction": [0, 0, 1]}},
    "office, 20° field of view": {"device.fov_deg": 20},
}
BUNDLED_ROOMS = ("open-plan", "l-office", "working-day")


def errors(ours: Array, true: Array) -> tuple[Array, Array]:
    """For each pose: ‖ours − true‖ / ‖true‖, and the signed relative error of the total."""
    relative = np.linalg.norm(ours - true, axis=(1, 2)) / np.linalg.norm(true, axis=(1, 2))
    return relative, ours.sum(axis=(1, 2)) / true.sum(axis=(1, 2)) - 1


def fast_against_exact(keys: Overrides, poses: int) -> tuple[Array, Array]:
    """`errors` on uniform random poses in a variation of the office."""
    scenario = varied(Scenario(), keys)
    rng = np.random.default_rng(1)
    x, y, _ = scenario.room.size_m
    sample = seated(scenario, rng.uniform((0.1, 0.1, 0), (x - 0.1, y - 0.1, 360), (poses, 3)), rng)
    return _both_modes(scenario, sample)


def _both_modes(scenario: Scenario, poses: Poses) -> tuple[Array, Array]:
    fast, exact = (
        Route(varied(scenario, {"channel.diffuse": mode})).gains(poses).downlink_diffuse[poses.present]
        for mode in ("fast", "exact")
    )
    lit = exact.any(axis=(1, 2))
    return errors(fast[lit], exact[lit])


def run_against_exact(scenario: Scenario, poses: int) -> tuple[Array, Array]:
    """`errors` on about so many poses of a scenario's own users, spread over its run."""
    blocks = -(-poses // scenario.user_count)
    plan = make_plan(scenario, {"block_s": scenario.duration_s / blocks})
    return _both_modes(plan.scenario, Motion(plan).advance(blocks)[1])


class ReferencePose(TypedDict):
    """One pose in a file of tests/data/reference, with its true gains."""

    position_m: list[float]
    heading_deg: float
    orientation_deg: list[float]
    other_bodies: list[list[float]]
    downlink_diffuse: list[list[float]]
    downlink_diffuse_no_bodies: NotRequired[list[list[float]]]


class ReferenceRoom(TypedDict):
    """One room of rooms.json or shiny.json there."""

    scenario: Mapping[str, Any]
    poses: list[ReferencePose]


def _at_poses(scenarios: Iterable[Scenario], poses: list[ReferencePose], bodies: bool = True) -> tuple[Array, Array]:
    ours = []
    for scenario, pose in zip(scenarios, poses, strict=False):
        phone = pose["position_m"], pose["heading_deg"], pose["orientation_deg"]
        ours.append(channel_at(scenario, *phone, pose["other_bodies"] if bodies else []).downlink_diffuse)
    true = [pose["downlink_diffuse" if bodies else "downlink_diffuse_no_bodies"] for pose in poses]
    return errors(np.array(ours), np.array(true))


def against_reference(file: Path, mode: str, bodies: bool) -> tuple[Array, Array]:
    """`errors` on the poses of tests/data/reference/channel.json."""
    poses = json.loads(file.read_bytes())
    keys = {"channel": {"diffuse": mode}, "body": {"self_blockage": bodies}}
    return _at_poses((Scenario(device={"layout": pose["layout"]}, **keys) for pose in poses), poses, bodies)


def in_reference_room(room: ReferenceRoom, mode: str) -> tuple[Array, Array]:
    """`errors` on the poses of one room."""
    return _at_poses(repeat(Scenario(**room["scenario"], channel={"diffuse": mode})), room["poses"])


def _line(relative: Array, signed: Array) -> str:
    return " / ".join([*(f"{error:.1%}" for error in np.percentile(relative, (50, 90, 100))), f"{signed.mean():+.1%}"])


def _reference_rows(folder: Path) -> Iterator[tuple[str, str]]:
    for mode, bodies in product(("fast", "exact"), (False, True)):
        found = against_reference(folder / "channel.json", mode, bodies)
        yield f"{mode}, reference poses, {'with' if bodies else 'no'} bodies", _line(*found)
    rooms = json.loads((folder / "rooms.json").read_bytes()) | json.loads((folder / "shiny.json").read_bytes())["rooms"]
    for mode, name in product(("fast", "exact"), rooms):
        yield f"{mode}, reference room: {name}", _line(*in_reference_room(rooms[name], mode))


def accuracy_rows() -> Iterator[tuple[str, str]]:
    """Median, 90th percentile and worst error, and the mean signed error of the total."""
    folders = (root / "tests/data/reference" for root in (Path(__file__).parents[2], Path()))
    if folder := next(filter(Path.is_dir, folders), None):
        yield from _reference_rows(folder)
    else:
        yield "reference poses", "run this in a source checkout to include them"
    for name in BUNDLED_ROOMS:
        yield f"fast against exact: {name}", _line(*run_against_exact(load_scenario(bundled_path(name)), 200))
    for name, keys in ROOMS.items():
        yield f"fast against exact: {name}", _line(*fast_against_exact(keys, 200))
