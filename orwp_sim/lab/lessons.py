"""The lessons, as `lessons.toml` gives them."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orwp_sim.lab.controls import CONTROLS
from orwp_sim.scenario.fields import checked, whole

Values = dict[str, str | float]
"""Of controls, by their names."""


@dataclass(frozen=True)
class Question:
    """The student guesses, tries it, and then sees the answer."""

    question: str
    guesses: list[str]
    right: int
    task: str
    answer: str
    start: Values
    """Every control's value as the question is asked."""
    goal: Values = field(default_factory=dict)
    """What the task changes."""
    watch: str = ""
    """The key of the figure that gives the answer."""
    trend: str = ""
    """The control whose trend gives the answer."""
    hides: list[str] = field(default_factory=list)
    """The keys of figures that would give a later answer away."""


@dataclass(frozen=True)
class Lesson:
    """Its controls are those that its questions start with. The page gets these fields as they are."""

    number: int
    title: str
    scenario: str
    aim: str
    scene: str
    """What is in the picture."""
    figures: list[str]
    questions: list[Question]
    speed: float = 1
    tilted: bool = True
    isLast: bool = False

    @property
    def controls(self) -> tuple[str, ...]:
        """In their order on the page."""
        return tuple(self.questions[0].start)

    def values_of(self, control: str) -> list[Any]:
        """All that its questions need."""
        values = []
        for question in self.questions:
            values += [question.start[control], question.goal.get(control, question.start[control])]
            values += CONTROLS[control].trend if question.trend == control else []
        return sorted(set(values)) if CONTROLS[control].slider else list(dict.fromkeys(values))


def _read_lessons() -> list[Lesson]:
    """A question starts with its lesson's values, but for those that it gives itself."""
    tables = tomllib.loads(Path(__file__).with_name("lessons.toml").read_text("utf-8"))["lessons"]
    lessons = []
    for number, table in enumerate(tables, 1):
        start = table.pop("start")
        questions = []
        for question in table.pop("questions"):
            own_start = question.pop("start", {})
            questions.append(Question(start=start | own_start, **question))
        lessons.append(Lesson(number, isLast=number == len(tables), questions=questions, **table))
    return lessons


LESSONS = _read_lessons()


def lesson_of(number: int) -> Lesson:
    """Raises InputError if there is none."""
    return LESSONS[int(checked("--lesson", number, whole(1, len(LESSONS)))) - 1]
