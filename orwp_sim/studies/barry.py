"""Configurations A to D of J. R. Barry et al., "Simulation of multipath impulse response for indoor wireless optical
channels", IEEE JSAC 11(3), 1993. The published figures are its Table II, as the com-rs project quotes it.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import line_style
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.channel.response import Response
from orwp_sim.scenario.room import Triple
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles
from orwp_sim.survey.responses import impulse_response
from orwp_sim.sweeps.executors import Task

_SIDES = ("west", "east", "south", "north", "floor", "ceiling")
_HERTZ = np.geomspace(1e6, 2e8, 150)
_AGREES = 0.05


class _Configuration(NamedTuple):
    size_m: Triple
    reflectivity: tuple[float, ...]
    lamp_m: Triple
    direction: Triple
    photodiode_m: Triple
    fov_deg: float
    published: dict[str, float]


_TO_3 = "gain, to 3 reflections"
_BANDWIDTH = "bandwidth (MHz), to 3 reflections"
_ORDERS = ("direct gain", "gain of reflection 1", "gain of reflection 2", "gain of reflection 3")
_ROOM = 7.5, 5.5, 3.5
_DOWN = 0, 0, -1
_WALLS = 0.56, 0.58, 0.3, 0.12, 0.09, 0.69
_OF_A = dict(zip(_ORDERS, (1.23e-6, 5.05e-7, 4.3e-7, 2.69e-7), strict=True)) | {_TO_3: 2.4e-6}
_TILTED = 0.336824, 0.059391, -0.939693
CONFIGURATIONS = {
    "A": _Configuration((5, 5, 3), (0.8, 0.8, 0.8, 0.8, 0.3, 0.8), (2.5, 2.5, 3), _DOWN, (0.5, 1, 0), 85, _OF_A),
    "B": _Configuration(
        _ROOM, (0.56, 0.3, *_WALLS[2:]), (2, 4, 3.3), _DOWN, (6.6, 2.8, 0.8), 70, {_TO_3: 3.07e-7, _BANDWIDTH: 19.5}
    ),
    "C": _Configuration(_ROOM, _WALLS, (5, 1, 3.3), _TILTED, (2, 4, 0.8), 70, {_TO_3: 2.837e-7, _BANDWIDTH: 13}),
    "D": _Configuration(
        _ROOM, _WALLS, (3.75, 2.75, 1), (0, 0, 1), (6, 0.8, 0.8), 70, {_TO_3: 6.898e-7, _BANDWIDTH: 32}
    ),
}


class _Result(NamedTuple):
    figures: dict[str, float]
    time_s: Array
    by_order: Array
    """[5, bins]: h(t) of direct light, of three reflections, and of all later ones."""
    spectra: Array
    """[2, frequencies]: |H| to three reflections, and with all."""


def _response(room: _Configuration, reflections: int | None) -> Response:
    scenario = Scenario(
        room={"size_m": room.size_m, "reflectivity": dict(zip(_SIDES, room.reflectivity, strict=True))},
        access_points={"positions_m": [room.lamp_m], "direction": room.direction, "half_angle_deg": 60},
        device={"elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, 1]}], "fov_deg": room.fov_deg, "area_cm2": 1},
        body={"self_blockage": False},
    )
    return impulse_response(scenario, room.photodiode_m, 90, [0, 0, 0], bin_s=1e-9, max_reflections=reflections)


def _trace(room: _Configuration) -> _Result:
    responses = [_response(room, reflections) for reflections in (0, 1, 2, 3, None)]
    *_, three, whole = responses
    so_far = [np.pad(r.gain[0, 0], (0, len(whole.time_s) - len(r.time_s))) for r in responses]
    by_order = np.diff(so_far, axis=0, prepend=0)
    figures = dict(zip(_ORDERS, by_order.sum(1).tolist(), strict=False)) | {
        _TO_3: three.dc_gain.item(),
        _BANDWIDTH: three.bandwidth_hz.item() / 1e6,
        "gain": whole.dc_gain.item(),
        "bandwidth (MHz)": whole.bandwidth_hz.item() / 1e6,
        "RMS delay spread (ns)": whole.delay_spread_s.item() * 1e9,
    }
    spectra = abs(np.array([r.frequency_response(_HERTZ)[0, 0] for r in (three, whole)]))
    return _Result(figures, whole.time_s, by_order / whole.bin_s, spectra)


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    return {name: partial(_trace, room) for name, room in CONFIGURATIONS.items()}


def _report(setup: Setup, results: dict[str, _Result], output: StudyFiles) -> None:
    rows = [
        {"configuration": name, "figure": what, "ours": value, "published": CONFIGURATIONS[name].published.get(what)}
        for name, result in results.items()
        for what, value in result.figures.items()
    ]
    output.table(rows)
    title = "The rooms of Barry et al. (1993), traced"
    with figure(output.figure(), 2, len(results), (11, 5.4), title, legend=7, sharex="row") as axes:
        for (name, result), (top, bottom) in zip(results.items(), axes.T, strict=True):
            for index, label in enumerate(("1 reflection", "2 reflections", "3 reflections", "4 or more")):
                top.plot(result.time_s * 1e9, result.by_order[index + 1], label=label, **line_style(index))
            if (direct := result.by_order[0]).any():
                at = result.time_s[direct.argmax()] * 1e9
                top.axvline(at, ymax=0.95, color="black", linewidth=0.8, marker="^", markevery=[1], label="direct")
            top.set(xlim=(0, 100), ylim=(0, None), xlabel="Time (ns)", ylabel="h(t) (1/s)")
            top.set_title(f"Configuration {name}")
            for size, label, dash in zip(result.spectra, ("to 3 reflections", "all"), ("--", "-"), strict=True):
                bottom.semilogx(_HERTZ / 1e6, decibels(size**2), dash, color="0.3", label=label)
            bottom.set(xlabel="Frequency (MHz)", ylabel="|H(f)|² (dB)")


def _findings(setup: Setup, results: dict[str, _Result]) -> Iterator[Finding]:
    for name, result in results.items():
        for what, published in CONFIGURATIONS[name].published.items():
            error = result.figures[what] / published - 1
            ours = f"{result.figures[what]:.4g} ({error:+.1%})"
            yield Finding(f"Barry {name}: {what}", f"{published:.4g}", ours, abs(error) <= _AGREES)


STUDY = Study(_tasks, _report, _findings)
