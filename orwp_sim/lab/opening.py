"""What the lab starts with: a file, the office or a lesson. And the one way in which it writes to the user's disk."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from orwp_sim import limits
from orwp_sim.errors import InputError
from orwp_sim.files import replacing
from orwp_sim.inputs.text import read_text
from orwp_sim.lab.controls import USUAL
from orwp_sim.scenario.bundled import bundled_names, bundled_path
from orwp_sim.scenario.fields import checked, whole

LESSONS: list[dict[str, Any]] = tomllib.loads(Path(__file__).with_name("lessons.toml").read_text("utf-8"))["lessons"]


class WouldOverwrite(InputError):
    """The file holds something that the lab has not seen."""


def _text_of(path: Path) -> str:
    return read_text(path, limits.SCENARIO_BYTES, limits.SCENARIO_LINES)


@dataclass
class Opened:
    """A scenario's text, and the file that Save writes."""

    path: Path
    text: str
    """As it was opened, or last saved."""
    lesson: dict[str, Any] | None = None

    @classmethod
    def of(cls, path: Path | None, lesson: int | None) -> Self:
        """A bundled scenario is opened as if it were in the current folder, but it is written only by Save."""
        found = None
        if lesson is not None:
            found = LESSONS[checked("--lesson", lesson, whole(1, len(LESSONS))) - 1] | {"number": lesson}
        if path is None:
            name = found["scenario"] if found else "office"
            return cls(Path(f"{name}.toml"), _text_of(bundled_path(name)), found)
        if not path.exists() and str(path) in bundled_names():
            return cls(Path(f"{path}.toml"), _text_of(bundled_path(str(path))), found)
        return cls(path, _text_of(path), found)

    @property
    def controls(self) -> tuple[str, ...]:
        """Those that the page shows."""
        return tuple(self.lesson["controls"]) if self.lesson else USUAL

    def save(self, text: str, overwrite: bool) -> None:
        """Raises WouldOverwrite if another program has written the file, unless the user has agreed to that."""
        if self.path.exists() and not overwrite and _text_of(self.path) != self.text:
            raise WouldOverwrite(f"{self.path} holds something else than what the lab opened.")
        with replacing(self.path.resolve()) as draft:
            draft.write_text(text, encoding="utf-8")
        self.text = text
