"""What a flat mirror and an array of steered mirrors give to sitters and walkers, and what a point lamp promises."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.base.arrays import Array
from orwp_sim.base.poses import FREE
from orwp_sim.channel.geometry import FACING, POSITION
from orwp_sim.channel.records import Aiming, Placed
from orwp_sim.channel.route import Route
from orwp_sim.channel.segments import clear_share
from orwp_sim.channel.shiny import shiny_of
from orwp_sim.network.controller import LinkController
from orwp_sim.network.records import Seen
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles, Varied, more_than
from orwp_sim.studies.estimates import Estimate, as_row, draw_with_band
from orwp_sim.sweeps.executors import Task

_NONE, _FLAT, _STEERED, _POINT = _KINDS = "no mirror", "flat mirror", "steered array", "point-lamp formula"
_ACTIVITIES = ("sitting", "walking")
_HEIGHT_M = 0.4
_CENTRE_M = (0.05, 2.5, 2.0)
_RATES = [1, 2, 3, 4, 5, 6, 7, 8]


class _Case(NamedTuple):
    activity: str
    kind: str
    area_m2: float = 0.16
    aim_delay_s: float = 0
    mirror_size_m: float = 0.1

    @property
    def as_run(self) -> "_Case":
        """Without what makes no difference to its kind."""
        if self.kind == _NONE:
            return _Case(self.activity, _NONE)
        return _Case(self.activity, _FLAT, self.area_m2) if self.kind == _FLAT else self


_VARIED = {
    "area_m2": Varied("Area (m²)", (0.04, 0.16, 0.4, 0.8, 1.6), (0.16, 1.6)),
    "aim_delay_s": Varied("Age of the aim (s)", (0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.4), (0, 0.2)),
    "mirror_size_m": Varied("Side of one mirror (m)", (0.02, 0.04, 0.1, 0.2), (0.02, 0.1)),
}
_SHOWN = {"area_m2": _KINDS[:3], "aim_delay_s": (_NONE, _STEERED), "mirror_size_m": (_NONE, _STEERED, _POINT)}


class _Result(NamedTuple):
    """Over the seeds."""

    outage_share: Estimate
    rate_bit_s: Estimate
    specular_gain: Estimate
    """Summed over photodiodes and lamps."""


_Results = dict[_Case, _Result]


def _curves(setup: Setup) -> dict[tuple[str, str, str], list[_Case]]:
    """By the varied key, the activity and the kind."""
    return {
        (key, activity, kind): [_Case(activity, kind, **{key: value}) for value in along.values_in(setup)]
        for key, along in _VARIED.items()
        for activity, kind in product(_ACTIVITIES, _SHOWN[key])
    }


def _room(setup: Setup, case: _Case) -> Scenario:
    """The paper's office with only four lamps. The mirror is a strip on its west wall, above people's heads."""
    width_m = case.area_m2 / _HEIGHT_M
    keys: Overrides = {"access_points.grid": [2, 2], "downlink.selection": "min_power", "duration_s": 15}
    if case.kind == _FLAT:
        flat = {"centre_m": [0.005, *_CENTRE_M[1:]], "size_m": [0.01, width_m, _HEIGHT_M], "material": "mirror"}
        keys["obstacles"] = [flat]
    elif case.kind != _NONE:
        grid = [round(side / case.mirror_size_m) for side in (width_m, _HEIGHT_M)]
        sizes = {"mirror_size_m": case.mirror_size_m, "aim_delay_s": case.aim_delay_s}
        keys["mirror_arrays"] = [{"centre_m": _CENTRE_M, "grid": grid} | sizes]
    return setup.scenario(setup.layouts[-1], case.activity, keys)


def point_lamp_gain(room: Scenario, placed: Placed) -> Array:
    """[T, 1, E, A]: each mirror gives the whole image of its best lamp, however small it is, and never misses.

    It is for one user, one array above people's heads, and Lambertian downlights of the order 1.
    """
    (array,) = room.mirror_arrays
    centres = array.centres_m
    photodiodes = placed.frames[:, 0, :, POSITION, None]
    to_mirror = centres - photodiodes
    second_m = norm(to_mirror, axis=-1)
    cos_received = (to_mirror * placed.frames[:, 0, :, FACING, None]).sum(-1) / second_m
    start, end = np.broadcast_arrays(photodiodes, centres)
    panes = shiny_of(room.room, room.boxes).panes
    clear = clear_share(start, end, placed.frames, placed.crowd, panes, room.room.size_m)
    in_view = cos_received >= math.cos(math.radians(room.device.fov_deg))
    receiving_m2 = room.device.area_cm2 * 1e-4 * cos_received * in_view * clear
    by_lamp = []
    for to_lamp in np.array(room.ap_positions)[:, None] - centres:
        first_m = norm(to_lamp, axis=-1)
        normal = to_lamp / first_m[:, None] - (to_mirror / second_m[..., None]).mean(1, keepdims=True)
        can_tilt = normal @ array.facing >= math.cos(math.radians(array.max_tilt_deg)) * norm(normal, axis=-1)
        intensity = to_lamp[:, 2] / first_m / math.pi
        by_lamp.append(array.reflectivity * intensity * can_tilt * receiving_m2 / (first_m + second_m) ** 2)
    gain = np.stack(by_lamp, axis=-1)
    is_best = gain.sum(1, keepdims=True).argmax(-1)[..., None] == np.arange(len(by_lamp))
    return np.asarray((gain * is_best).sum(2)[:, None], np.float32)


def _measure(setup: Setup, case: _Case) -> _Result:
    """Everyone moves as in the room without a mirror, so all cases have the same poses."""
    room = _room(setup, case)
    bare = _room(setup, _Case(case.activity, _NONE))
    adaptive = varied(room, {"downlink.spectral_efficiency": _RATES})
    route = Route(room)
    rows = []
    for replication in range(setup.size(100, 4)):
        plan = make_plan(bare.model_copy(update={"seed": setup.seed_of(replication)}))
        _, poses = Motion(plan).advance(bare.block_count)
        free = np.full((bare.block_count, room.mirror_count), FREE)
        placed = route.placed(poses, aiming=Aiming(free, free, np.empty((0, 1, 3))))
        if case.kind == _POINT:
            bare_gains = route.room.gains(placed.frames, placed.crowd)
            gains = replace(bare_gains, downlink_specular=point_lamp_gain(room, placed))
        else:
            gains = route(placed).gains
        outage = LinkController(room, "downlink").step(Seen(gains.downlink), poses.present)["outage"]
        found = LinkController(adaptive, "downlink").step(Seen(gains.downlink), poses.present)
        rate = found["spectral_efficiency"] * ~found["outage"] * room.downlink.bandwidth_hz
        rows.append((outage.mean(), rate.mean(), gains.downlink_specular.sum(axis=(2, 3)).mean()))
    return _Result(*map(Estimate.of, np.array(rows).T))


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return {case.as_run: partial(_measure, setup, case.as_run) for cases in _curves(setup).values() for case in cases}


def _report(setup: Setup, results: _Results, output: StudyFiles) -> None:
    output.table([as_row(case, result._asdict()) for case, result in results.items()])
    titles = {"outage_share": ("Outage at 5 bits a symbol (%)", 100), "rate_bit_s": ("Adaptive rate (Mbit/s)", 1e-6)}
    heading = "One user and four lamps: 0.16 m² of 0.1 m mirrors and a fresh aim, unless varied (95% bands)"
    with figure(output.figure(), 4, 3, (10, 10), heading, sharex="col", sharey="row") as axes:
        for ((key, activity, kind), cases), (place, name) in product(_curves(setup).items(), enumerate(titles)):
            row = 2 * _ACTIVITIES.index(activity) + place
            axis = axes[row, list(_VARIED).index(key)]
            title, scale = titles[name]
            x = [getattr(case, key) for case in cases]
            estimates = [getattr(results[case.as_run], name) for case in cases]
            index = _KINDS.index(kind)
            draw_with_band(axis, x, estimates, scale, kind, line_style(index), "os^v"[index])
            axis.set_xlabel(_VARIED[key].label if row == 3 else "")
            axis.set_ylabel(f"{activity.capitalize()}\n{title}" if key == "area_m2" else "")


def _findings(setup: Setup, results: _Results) -> Iterator[Finding]:
    sitter, walker = (_Case(activity, _STEERED) for activity in _ACTIVITIES)
    for claim, less, more in (
        ("sitters: a steered array has less outage than a flat mirror", sitter, sitter._replace(kind=_FLAT)),
        ("walkers: a steered array has less outage than a flat mirror", walker, walker._replace(kind=_FLAT)),
        ("walkers: a fresh aim has less outage than one of 0.2 s", walker, walker._replace(aim_delay_s=0.2)),
    ):
        high, low = (100 * results[case].outage_share.mean for case in (more, less))
        yield more_than(claim, high, low, "{1:.0f} against {0:.0f}%")
    small = walker._replace(mirror_size_m=0.02)
    promised = results[small._replace(kind=_POINT)].specular_gain.mean / results[small].specular_gain.mean
    yield more_than("a point lamp promises too much for mirrors of 2 cm", promised, 1, "{:.1f} times the light")


STUDY = Study(_tasks, _report, _findings)
