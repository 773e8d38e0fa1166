"""The lab without a server: a grid of settings, worked out into one file."""

import json
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Any, Self

from orwp_sim.analysis.summaries import summary_of
from orwp_sim.base import limits
from orwp_sim.base.errors import InputError
from orwp_sim.base.files import readable_size, replacing
from orwp_sim.base.log import Progress
from orwp_sim.lab import document
from orwp_sim.lab.command import set_option
from orwp_sim.lab.controls import CONTROLS, Control, ControlFacts
from orwp_sim.lab.drawing import setup_of
from orwp_sim.lab.figures import Numbers, preview_of, results_of, scene_blocks
from orwp_sim.lab.lessons import Lesson, lesson_of
from orwp_sim.lab.notes import Note, notes_of
from orwp_sim.pages.assembly import page
from orwp_sim.pages.content import bytes_per_block, content_of
from orwp_sim.pages.facts import SceneFacts
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.fields import Overrides, checked, real, tidy_key
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.simulation.plan import Plan, make_plan
from orwp_sim.simulation.runs import run_plan
from orwp_sim.sweeps.grid import settings_of

_PACKED_SHARE = 0.65
_BYTES_A_SETTING = 10_000
_BYTES_OF_THE_PAGE = 185_000
_SCENE_S = 30
_LESSON_BYTES = 30_000_000
"""Before packing. A lesson with many settings plays less of each."""


@dataclass(frozen=True)
class Grid:
    """The controls of a handout, and the keys of each of their combinations. The last control changes fastest."""

    controls: dict[str, ControlFacts]
    settings: list[Overrides]

    @classmethod
    def of_keys(cls, vary: dict[str, list[Any]], fixed: Overrides) -> Self:
        """As for a sweep."""
        settings = settings_of(vary, fixed, 1)
        return cls({key: _control_for(tidy_key(key), values) for key, values in vary.items()}, settings)

    @classmethod
    def of_lesson(cls, lesson: Lesson, source: GivenKeys) -> Self:
        """With every value that its questions need."""
        values = {name: lesson.values_of(name) for name in lesson.controls}
        settings: list[Overrides] = []
        for combination in product(*values.values()):
            settings.append({})
            for name, value in zip(values, combination, strict=True):
                settings[-1] |= CONTROLS[name].changes(value, source.keys)
        return cls({name: _with_only(CONTROLS[name], own, own) for name, own in values.items()}, settings)


def _with_only(control: Control, values: list[Any], choices: list[Any]) -> ControlFacts:
    """Numbers get a slider, and enough of them get a trend."""
    ordered = all(type(value) in (int, float) for value in values) and len(values) > 1
    slider = (0, len(values) - 1, 1) if ordered else None
    trend = choices if ordered and len(values) > 2 else []
    figure = control.figure or "outage"
    return {**control.facts(), "choices": choices, "slider": slider, "trend": trend, "figure": figure}


def _control_for(key: str, values: list[Any]) -> ControlFacts:
    """The lab's control for a key, or a plain one."""
    control = next((each for each in CONTROLS.values() if fnmatchcase(key, each.key)), None)
    if not control:
        return _with_only(Control(label=key, help="", key=key), values, list(map(str, values)))
    names = {repr(keys.get(control.key)): name for name, keys in control.choices.items() if len(keys) == 1}
    shown = [f"{value * control.scale:g}" if type(value) in (int, float) else str(value) for value in values]
    choices = [names.get(repr(value), text) for value, text in zip(values, shown, strict=True)]
    return _with_only(replace(control, key=key), values, choices)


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
    with tempfile.TemporaryDirectory(prefix="orwp-sim-") as folder, run_plan(plan, Path(folder, "run.h5")) as trace:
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

    A lesson brings its own scenario and values, unless others are given. Its runs are the lab's previews.

    `announce` gets the page's size after the first run, which shows how well this scenario's arrays can be packed.
    """
    lesson = None if lesson_number is None else lesson_of(lesson_number)
    if not (file := scenario or (lesson and bundled_path(lesson.scenario))):
        raise InputError("name a scenario file, or a lesson with --lesson")
    source = GivenKeys.of(file)
    grid = Grid.of_lesson(lesson, source) if lesson and not vary else Grid.of_keys(vary, fixed)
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
    rest = (_BYTES_A_SETTING + len(source.text)) * len(plans) + _BYTES_OF_THE_PAGE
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
        data = {"controls": grid.controls, "results": results, "lesson": lesson and asdict(lesson)}
        whole = page("handout", plans[0].scenario.name, data).encode()
        _require_fitting(len(whole))
        draft.write_bytes(whole)
