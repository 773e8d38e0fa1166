"""What a worker answers, and the server passes on to the page."""

from typing import TypedDict

from orwp_sim.lab.figures import Figure, Numbers
from orwp_sim.lab.holding import Held
from orwp_sim.lab.notes import Note
from orwp_sim.pages.facts import PackedArrays, SceneFacts
from orwp_sim.scenario.room import Triple

Cells = list[list[float | None]]
"""Of a map, in rows from south to north. None is outside the room or in furniture."""


class RunResult(Numbers):
    """The scripts' `Result`."""

    wholeSeconds: float
    """The scenario's own duration, which a preview may cut short."""
    trace: str
    """The number under which the trace can be downloaded."""
    scene: SceneFacts


class TrendPoint(TypedDict):
    """For one of a control's values."""

    index: int
    figures: list[Figure]


class FloorMaps(TypedDict):
    """In lux, Mbit/s and per cent."""

    lux: Cells
    rate: Cells
    outage: Cells
    size: Triple
    meanLux: float


class Answer(TypedDict, total=False):
    """Each answer has one of these keys."""

    result: RunResult
    notes: list[Note]
    reasons: PackedArrays
    point: TrendPoint
    map: FloorMaps
    held: Held
    ready: bool
    progress: float
    warning: str
    error: str
