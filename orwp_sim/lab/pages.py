"""The lab's page, as one file with all its scripts, so that it needs no network and no build step."""

from pathlib import Path
from typing import Any

from orwp_sim.analysis.player.page import DRAWING, LOOK, filled_page, joined_text

_SOURCES = Path(__file__).with_name("page")
_OF_BOTH = ("common", "controls", "figures", "scene")
_OF_THE_LAB = ("server", "text", "things", "tools", "underlay", "editor", "hold", "side", "symbols", "lesson", "lab")


def _page(name: str, scripts: tuple[str, ...], data: dict[str, Any]) -> str:
    script = joined_text([*DRAWING, *(_SOURCES / f"{each}.js" for each in (*_OF_BOTH, *scripts))])
    return filled_page(_SOURCES / "lab.html", name, joined_text([LOOK, _SOURCES / "lab.css"]), script, data)


def lab_page(name: str, data: dict[str, Any]) -> str:
    """For the server."""
    return _page(name, _OF_THE_LAB, data)


def handout_page(name: str, data: dict[str, Any]) -> str:
    """With all its results inside."""
    return _page(name, ("handout",), data)
