"""The error of the diffuse modes: against the reference poses of a source checkout, and `fast` against `exact`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.model import Channel, channel_at
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.paper.samples import seated

ROOMS: dict[str, dict[str, Any]] = {
    "office": {},
    "office, sitting, sr": {"users.0.activity": "sitting", "device.layout": "sr"},
    "office, 1 blocker/m²": {"blockers.density_per_m2": 1},
    "office, all surfaces 0.9": {"room.reflectivity": {"walls": 0.9, "floor": 0.9, "ceiling": 0.9}},
    "office, all surfaces 0.2": {"room.reflectivity": {"walls": 0.2, "floor": 0.2, "ceiling": 0.2}},
    "3 × 3 × 2.4 m, 4 APs": {"room.size_m": [3, 3, 2.4], "access_points.grid": [2, 2]},
    "20 × 2.5 × 3 m, 8 APs": {"room.size_m": [20, 2.5, 3], "access_points.grid": [8, 1]},
    "12 × 10 × 4 m, 30 APs": {"room.size_m": [12, 10, 4], "access_points.grid": [6, 5]},
}
_FURNISHED = {
    f"office, a 3 × 1.5 m desk of reflectivity {reflectivity}": {
        "obstacles": [{"centre_m": [2.5, 2.5], "size_m": [3, 1.5, 0.72], "reflectivity": reflectivity}]
    }
    for reflectivity in (0, 0.5)
}


def errors(ours: Array, true: Array) -> tuple[Array, Array]:
    """For each pose: ‖ours − true‖ / ‖true‖, and the signed relative error of the total."""
    relative = np.linalg.norm(ours - true, axis=(1, 2)) / np.linalg.norm(true, axis=(1, 2))
    return relative, ours.sum(axis=(1, 2)) / true.sum(axis=(1, 2)) - 1


def fast_against_exact(keys: dict[str, Any], poses: int) -> tuple[Array, Array]:
    """`errors` on uniform random poses in a variation of the office."""
    scenario, rng = varied(Scenario(), keys), np.random.default_rng(1)
    x, y, _ = scenario.room.size_m
    sample = seated(scenario, rng.uniform((0.1, 0.1, 0), (x - 0.1, y - 0.1, 360), (poses, 3)), rng)
    fast, exact = (
        Channel(varied(scenario, {"channel.diffuse": mode})).gains(sample).downlink_diffuse[:, 0]
        for mode in ("fast", "exact")
    )
    lit = exact.any(axis=(1, 2))
    return errors(fast[lit], exact[lit])


def against_reference(file: Path, mode: str, bodies: bool) -> tuple[Array, Array]:
    """`errors` on the poses of tests/reference/channel.json."""
    ours, true = [], []
    for pose in json.loads(file.read_bytes()):
        scenario = Scenario(
            device={"layout": pose["layout"]}, channel={"diffuse": mode}, body={"self_blockage": bodies}
        )
        where = pose["position_m"], pose["heading_deg"], pose["orientation_deg"], pose["other_bodies"] if bodies else []
        ours.append(channel_at(scenario, *where).downlink_diffuse)
        true.append(pose["downlink_diffuse" if bodies else "downlink_diffuse_no_bodies"])
    return errors(np.array(ours), np.array(true))


def _line(relative: Array, signed: Array) -> str:
    return (
        f"{np.median(relative):.1%} / {np.percentile(relative, 90):.1%} / {relative.max():.1%} / {signed.mean():+.1%}"
    )


def accuracy_rows() -> Iterator[tuple[str, str]]:
    """Median, 90th percentile and worst error, and the mean signed error of the total."""
    reference = next(
        (
            file
            for root in (Path(__file__).parents[2], Path())
            if (file := root / "tests/reference/channel.json").exists()
        ),
        None,
    )
    if reference is None:
        yield "reference poses", "run this in a source checkout to include them"
    for mode, bodies in (("fast", False), ("fast", True), ("exact", False), ("exact", True)):
        if reference:
            yield (
                f"{mode}, reference poses, {'with' if bodies else 'no'} bodies",
                _line(*against_reference(reference, mode, bodies)),
            )
    for name, keys in (ROOMS | _FURNISHED).items():
        yield f"fast against exact: {name}", _line(*fast_against_exact(keys, 200))
