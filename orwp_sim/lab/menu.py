"""The lessons and the rooms that a page may open, and which of them an address asks for."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TypedDict

from orwp_sim.base.errors import InputError
from orwp_sim.lab.lessons import LESSONS
from orwp_sim.lab.opening import Opened
from orwp_sim.pages.facts import RoomFacts
from orwp_sim.pages.room import room_facts
from orwp_sim.scenario.bundled import bundled_names, bundled_path
from orwp_sim.scenario.loading import load_scenario

_FIRST_ROOMS = ("office", "gigabit")


class _LessonCard(TypedDict):
    title: str
    aim: str


class _RoomCard(TypedDict):
    name: str
    about: str
    built: RoomFacts


class MenuFacts(TypedDict):
    """For the page."""

    lessons: list[_LessonCard]
    rooms: list[_RoomCard]
    own: str
    """The name of the file that the command was given, if any."""
    opens: bool
    """Whether the page starts on the menu."""


@cache
def _rooms() -> list[_RoomCard]:
    """The bundled scenarios that are not a lesson's."""
    about = bundled_names()
    of_lessons = {lesson.scenario for lesson in LESSONS}
    names = dict.fromkeys([*_FIRST_ROOMS, *(name for name in about if name not in of_lessons)])
    return [
        {"name": name, "about": about[name], "built": room_facts(load_scenario(bundled_path(name)))} for name in names
    ]


class Menu:
    """It keeps each scenario that has been opened, because saving changes it."""

    def __init__(self, path: Path | None, lesson: int | None) -> None:
        """The arguments are those of the command. With neither, the page opens on the menu."""
        self._first = Opened.of(path, lesson)
        self._has_a_file = path is not None
        self._opens = path is None and lesson is None
        self._others: dict[tuple[str, str], Opened] = {}

    def opened(self, query: Mapping[str, str]) -> Opened:
        """What an address asks for. It can name no file but the bundled ones."""
        lesson = query.get("lesson", "")
        room = query.get("room", "")
        key = (lesson, room)
        if not (lesson or room):
            return self._first
        if key not in self._others:
            if lesson in {str(each.number) for each in LESSONS}:
                self._others[key] = Opened.of(None, int(lesson))
            elif room in bundled_names():
                self._others[key] = Opened.bundled(room)
            else:
                raise InputError("the lab has no such lesson or room; open the address that `orwp-sim lab` printed")
        return self._others[key]

    def facts(self, opened: Opened) -> MenuFacts:
        """For the page that has this scenario open."""
        return {
            "lessons": [{"title": lesson.title, "aim": lesson.aim} for lesson in LESSONS],
            "rooms": _rooms(),
            "own": self._first.path.name if self._has_a_file else "",
            "opens": self._opens and opened is self._first,
        }
