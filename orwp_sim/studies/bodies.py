"""What the paper's box gets wrong about people: the same walks and seats, with boxes and with humans."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.base.arrays import Array
from orwp_sim.base.poses import DirectPath
from orwp_sim.studies.design import Finding, Setup, StudyFiles, SweptStudy
from orwp_sim.studies.estimates import draw_intervals, row_of
from orwp_sim.sweeps.sweep import SweepResult
from orwp_sim.trace.reader import TraceFile

_SHAPES = ("box", "human")
_CROWD = 20
_PANELS = {
    "blocked_paths": ("Paths in view that\nare blocked (%)", 100),
    "blockages_per_min": ("Blockages of the serving\nlamp (a minute)", 1),
    "blockage_s": ("Mean length of\nsuch a blockage (s)", 1),
    "downlink_handovers_per_s": ("Handovers\n(a second)", 1),
    "downlink_outage_share": ("Outage (%)", 100),
}


def blocked_paths(trace: TraceFile) -> float:
    """Of those in view."""
    path = trace["downlink/direct_path"]
    return float((path >= DirectPath.OWN_BODY).sum() / (path != DirectPath.OUT_OF_VIEW).sum())


def _blockages_s(trace: TraceFile) -> Array:
    """The length of each. One starts when bodies hide the lamp that has just served from all photodiodes that see it.

    It lasts while they do, even if the link has gone over to another lamp. The end of the run cuts it short.
    """
    path = trace["downlink/direct_path"][:, 0]
    is_hidden = (path >= DirectPath.OWN_BODY).any(1) & (path != DirectPath.CLEAR).all(1)
    starts = np.argwhere(trace["downlink/selected"][:-1, 0] & ~is_hidden[:-1] & is_hidden[1:])
    blocks = [np.append(is_hidden[block + 1 :, lamp], False).argmin() for block, lamp in starts]
    return np.array(blocks) * trace.scenario.block_s


def blockages_per_min(trace: TraceFile) -> float:
    """Of the serving lamp."""
    return 60 * len(_blockages_s(trace)) / trace.scenario.duration_s


def blockage_s(trace: TraceFile) -> float | None:
    """Their mean length."""
    lengths = _blockages_s(trace)
    return float(lengths.mean()) if len(lengths) else None


def _sweep(setup: Setup) -> dict[str, Any]:
    """One user in the office, on the strongest lamp. A sitter's seat changes with the seed."""
    keys = {
        "name": "bodies",
        "duration_s": setup.size(20, 3),
        "block_s": 0.02,
        "users.0.orientation.process": "smooth",
        "body.seated_height_m": 1.3,
        "downlink": {"selection": "fixed", "active_aps": 1, "spectral_efficiency": 3, "hysteresis_db": 3},
    }
    return {
        "scenario": setup.scenario(setup.layouts[-1], "walking", keys),
        "vary": {
            "users.0.activity": ["walking", "sitting"],
            "blockers.count": [_CROWD] if setup.quick else [5, _CROWD],
            "access_points.grid": [[2, 2], [4, 4]],
        },
        "cases": {shape: {"body.shape": shape} for shape in _SHAPES},
        "metrics": {function.__name__: function for function in (blocked_paths, blockages_per_min, blockage_s)},
        "metric": list(_PANELS),
        "replications": setup.size(30, 1),
    }


def _situations(result: SweepResult) -> dict[str, dict[str, Any]]:
    """By their labels: the varied keys, as they stand in the table of means."""
    found = {}
    for row in result.means:
        keys = {key: row[key] for key in ("users.0.activity", "blockers.count", "access_points.grid")}
        activity, others, grid = keys.values()
        found[f"{activity}, {others} others, {math.prod(json.loads(grid))} lamps"] = keys
    return found


def _report(setup: Setup, result: SweepResult, output: StudyFiles) -> None:
    situations = _situations(result)
    output.table([row for row in result.means if row["metric"] in _PANELS])
    heading = "The paper's box against a human, on the same walks and seats (bars: 95% intervals)"
    with figure(output.figure(), 1, len(_PANELS), (12, 4), heading, sharey=True) as (axes,):
        for axis, (metric, (title, scale)) in zip(axes, _PANELS.items(), strict=True):
            rows = {shape: [row_of(result, shape, metric, keys) for keys in situations.values()] for shape in _SHAPES}
            draw_intervals(axis, list(situations), rows, scale)
            axis.set(xlabel=title, xlim=(0, None))


def _findings(setup: Setup, result: SweepResult) -> Iterator[Finding]:
    claims = {"blocked_paths": "blocks fewer paths", "downlink_outage_share": "causes clearly less outage"}
    for metric, words in claims.items():
        for label, keys in _situations(result).items():
            box, human = (row_of(result, shape, metric, keys) for shape in _SHAPES)
            ours = f"{human['mean']:.1%} against {box['mean']:.1%}"
            is_less = (human["difference"] if setup.quick else human["difference_high"]) < 0
            yield Finding(f"{label}: a human {words} than the box", "expected", ours, bool(is_less))


STUDY = SweptStudy(_sweep, _report, _findings)
