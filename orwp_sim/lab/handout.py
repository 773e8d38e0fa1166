"""The lab without a server: a grid of settings, worked out into one file."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from orwp_sim.analysis.summaries import summary_of
from orwp_sim.base import limits
from orwp_sim.base.errors import InputError
from orwp_sim.base.files import readable_size, replacing
from orwp_sim.base.log import Progress, logger
from orwp_sim.lab import document
from orwp_sim.lab.command import set_option
from orwp_sim.lab.drawing import setup_of
from orwp_sim.lab.figures import Numbers, preview_of, results_of, scene_blocks
from orwp_sim.lab.grid import Grid
from orwp_sim.lab.lessons import lesson_of
from orwp_sim.lab.notes import Note, notes_of
from orwp_sim.pages.assembly import page
from orwp_sim.pages.content import bytes_per_block, content_of
from orwp_sim.pages.facts import SceneFacts
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.fields import Overrides, checked, real
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.simulation.plan import Plan, make_plan
from orwp_sim.simulation.runs import scratch_run

_PACKED_SHARE = 0.65
_BYTES_A_SETTING = 10_000
_SCENE_S = 30
_LESSON_BYTES = 30_000_000
"""Before packing. A lesson with many settings plays less of each."""


def _text(source: GivenKeys, changes: Overrides) -> str:
    """The scenario of one setting. Where the text cannot take a change, a comment says how to get it."""
    try:
        return document.changed(source.text, source.label, changes)
    except InputError:
        return "".join(f"# Use with {set_option(key, value)}\n" for key, value in changes.items()) + source.text


class _Result(Numbers):
    notes: list[Note]
    setup: str
    scene: SceneFacts
    text: str


def _result(plan: Plan, scene_s: float, text: str) -> _Result:
    with scratch_run(plan) as trace:
        found = summary_of(trace)
        return {
            **results_of(trace, found),
            "notes": list(notes_of(trace, found)),
            "setup": setup_of(plan.scenario),
            "scene": content_of(trace, scene_blocks(plan.scenario, scene_s)),
            "text": text,
        }


def _require_fitting(size: float) -> None:
    if size > limits.HANDOUT_BYTES:
        raise InputError(
            f"the handout would take about {readable_size(size)}, and the limit is "
            f"{readable_size(limits.HANDOUT_BYTES)}; vary fewer values, or lower --scene"
        )


def write_handout(
    scenario: Path | None,
    vary: dict[str, list[Any]],
    fixed: Overrides,
    path: Path,
    *,
    lesson_number: int | None,
    scene_s: float | None,
    force: bool,
    announce: Callable[[str], None],
    progress: Progress,
) -> None:
    """The figures are those of whole runs, and the page plays the first `scene_s` of each.

    A lesson brings its own values, and its scenario unless another is given. Its runs are the lab's previews.

    `announce` gets the page's size after the first run, which shows how well this scenario's arrays can be packed.
    """
    lesson = None if lesson_number is None else lesson_of(lesson_number)
    if not (file := scenario or (lesson and bundled_path(lesson.scenario))):
        raise InputError("name a scenario file, or a lesson with --lesson")
    source = GivenKeys.of(file)
    grid = Grid.of_lesson(lesson, source, vary, fixed) if lesson else Grid.of_keys(vary, fixed)
    settings = grid.settings
    if len(settings) > limits.HANDOUT_SETTINGS:
        raise InputError(
            f"the handout has {len(settings):,} settings, and the limit is {limits.HANDOUT_SETTINGS}; vary fewer values"
        )
    recordings: dict[Any, Any] = {}
    plans = [(preview_of if lesson else make_plan)(source, fixed | setting, recordings) for setting in settings]
    if scene_s is None:
        bytes_a_second = sum(bytes_per_block(plan.scenario) / plan.scenario.block_s for plan in plans)
        scene_s = min(_SCENE_S, _LESSON_BYTES / bytes_a_second) if lesson else _SCENE_S
    scene_s = checked("--scene", scene_s, real(0, 1e9, above=True))
    scenes = [len(scene_blocks(plan.scenario, scene_s)) * bytes_per_block(plan.scenario) for plan in plans]
    rest = (_BYTES_A_SETTING + len(source.text)) * len(plans) + len(page("handout", "", {}))
    _require_fitting(_PACKED_SHARE * sum(scenes) + rest)
    with replacing(path, [file for plan in plans for file in plan.inputs], force=force) as draft:
        results: list[_Result] = []
        for setting, plan in zip(settings, plans, strict=True):
            results.append(_result(plan, scene_s, _text(source, fixed | setting)))
            if len(results) == 1:
                packed_share = len(json.dumps(results[0]["scene"]["arrays"])) / scenes[0]
                size = packed_share * sum(scenes) + rest
                announce(f"The handout has {len(plans)} settings, and will take about {readable_size(size)}.")
            progress(len(results), len(plans))
        for key in grid.without_effect([(result["figures"], result["users"]) for result in results]):
            logger().warning(f"{key} changes no figure of this handout; vary another key, or other values")
        data = {"controls": grid.controls, "results": results, "lesson": grid.lesson and asdict(grid.lesson)}
        whole = page("handout", plans[0].scenario.name, data).encode()
        _require_fitting(len(whole))
        draft.write_bytes(whole)
