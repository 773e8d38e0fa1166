"""From a file, and overrides, to a Scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

from orwp_sim import limits
from orwp_sim.errors import InputError
from orwp_sim.inputs.text import read_text
from orwp_sim.log import logger
from orwp_sim.scenario.bundled import bundled_names
from orwp_sim.scenario.messages import ScenarioError
from orwp_sim.scenario.overrides import overridden, really_lost
from orwp_sim.scenario.schema import Scenario
from orwp_sim.scenario.toml import parse_toml

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Source:
    """A scenario's keys as the user gave them, before defaults, and where they came from."""

    keys: dict[str, Any]
    label: str = "scenario"
    text: str = ""
    path: Path | None = None
    _warned_of: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def of(cls, scenario: Scenario | FilePath) -> Self:
        """Read a file, or recover the keys that were given to a Scenario."""
        if isinstance(scenario, Scenario):
            return cls(scenario.model_dump(exclude_unset=True, exclude_none=True))
        path = Path(scenario)
        if path.stem in bundled_names() and not path.exists():
            raise InputError(f"{path}: no such file; `orwp-sim init {path.stem}` writes {path.stem}.toml here")
        text = read_text(path, limits.SCENARIO_BYTES, limits.SCENARIO_LINES)
        keys = overridden(parse_toml(text, str(path)), {})
        if not keys:
            logger().warning(f"{path} holds no keys, so every value is its default")
        return cls({"name": path.stem} | keys, str(path), text, path)

    def scenario(self, overrides: Mapping[str, Any] | None = None) -> Scenario:
        """Validate, with overrides by dotted key."""
        dropped: dict[str, Any] = {}
        try:
            keys = overridden(self.keys, overrides or {}, dropped)
            self._anchor_paths(keys)
            scenario = Scenario(**keys)
        except ScenarioError as error:
            raise error.located(self.label, self.text, overrides or ()) from None
        if not self._warned_of.issuperset(lost := really_lost(dropped, scenario)):
            self._warned_of.update(lost)
            logger().warning(
                f"{self.label}: an override replaces a whole table, and so drops {', '.join(lost)}; "
                "to keep them, give each new value by its dotted key"
            )
        return scenario

    def _anchor_paths(self, keys: dict[str, Any]) -> None:
        """Make data paths absolute, so that the resolved scenario runs from any folder."""
        users, folder = keys.get("users"), (self.path.parent if self.path else Path()).absolute()
        groups = [*(users if isinstance(users, list) else [users]), keys.get("blockers")]
        tables = [(group.get("trajectories"), "file") for group in groups if isinstance(group, dict)]
        for traffic in (group.get("traffic") for group in groups if isinstance(group, dict)):
            tables += [(flow, "file") for flow in (traffic if isinstance(traffic, list) else [traffic])]
        if isinstance(lamps := keys.get("access_points"), dict):
            kinds = lamps.get("groups")
            tables += [(table, "pattern") for table in (lamps, *(kinds if isinstance(kinds, list) else [kinds]))]
        for table, key in tables:
            if isinstance(table, dict) and isinstance(file := table.get(key), str | Path) and str(file).strip():
                table[key] = str(folder / str(file).strip().replace("\\", "/"))


def load_scenario(path: FilePath, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file. `overrides` maps dotted keys to values: {"device.layout": "sr", "users.0.count": 4}.

    Raises InputError naming the file, the key and what is allowed.
    """
    return Source.of(path).scenario(overrides)


def varied(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A scenario with some keys changed, and its derived defaults worked out again."""
    return Source.of(scenario).scenario(overrides)
