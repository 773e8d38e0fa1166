"""The lab's sliders and menus. Each reads its value from a scenario, and turns a new value into changes of keys."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from orwp_sim.errors import InputError, quoted
from orwp_sim.scenario.overrides import flatten
from orwp_sim.scenario.people import UserGroup
from orwp_sim.scenario.schema import Scenario

Keys = dict[str, Any]


@dataclass(frozen=True)
class Control:
    """A slider, or with `choices` a menu. In a key, * stands for every group of users that the control is `for_`."""

    label: str
    help: str
    key: str
    unit: str = ""
    slider: tuple[float, float, float] | None = None
    """The least value, the greatest, and the step."""
    choices: dict[str, Keys] = field(default_factory=dict)
    """The keys that each sets."""
    for_: Callable[[Keys], bool] = lambda group: True
    read: Callable[[Scenario], Any] | None = None
    """Where the keys themselves do not say what is set."""

    def _spelled_out(self, keys: Keys, groups: list[Any]) -> Keys:
        numbers = [str(k) for k, group in enumerate(groups) if isinstance(group, dict) and self.for_(group)]
        return {key.replace("*", k): value for key, value in keys.items() for k in (numbers if "*" in key else "-")}

    def changes(self, value: Any, given: Keys) -> Keys:
        """For a scenario whose text has the keys `given`. That text need not be valid."""
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise InputError(f"{self.label} has no choice {quoted(value)}")
        groups = given.get("users", [{}])
        keys = self._spelled_out(
            self.choices.get(str(value), {self.key: value}), groups if isinstance(groups, list) else [groups]
        )
        if not keys:
            raise InputError(f"{self.key}: no user in this scenario has a use for it")
        return keys

    def value(self, scenario: Scenario, resolved: Keys) -> Any:
        """None where the scenario has something that the control cannot show. `resolved` are all its values."""
        if self.read:
            return self.read(scenario)
        flat = dict(flatten(resolved))
        for name, keys in self.choices.items():
            if all(flat.get(key) == value for key, value in keys.items()):
                return name
        first, *others = [flat.get(key) for key in self._spelled_out({self.key: 0}, resolved["users"])] or [None]
        return first if isinstance(first, int | float) and set(map(repr, others)) <= {repr(first)} else None

    def facts(self) -> Keys:
        """For the page."""
        shown = {name: getattr(self, name) for name in ("label", "help", "key", "unit", "slider")}
        return shown | {"choices": list(self.choices)}


def _menu(label: str, help: str, key: str, values: Keys, **more: Any) -> Control:
    return Control(label, help, key, choices={name: {key: value} for name, value in values.items()}, **more)


def _walks(group: Keys) -> bool:
    return group.get("activity", "walking") == "walking" or bool(group.get("itinerary"))


_TRAFFIC: Keys = {
    "A download that never ends": None,
    "A voice call": [{"model": "voice"}, {"model": "voice", "link": "uplink"}],
    "A video call": [{"model": "call"}, {"model": "call", "link": "uplink"}],
    "A headset, 30 Mbit/s": [{"model": "xr", "rate_bit_s": 30e6}, {"model": "pose"}],
}


def _traffic(scenario: Scenario) -> str | None:
    own = {group.traffic for group in scenario.users}
    return next((name for name, flows in _TRAFFIC.items() if own == {UserGroup(traffic=flows).traffic}), None)


def _daylight(watts: float) -> Keys:
    return {"channel.noise": "physical", "channel.daylight_w_m2": watts}


CONTROLS = {
    "crowd": Control(
        "Crowd",
        "Other people, who block the light.",
        "blockers.count",
        "people",
        (0, 60, 1),
        read=lambda scenario: scenario.blocker_count - sum(group.count for group in scenario.blockers.groups),
    ),
    "speed": Control("Speed", "How fast the users walk.", "users.*.speed_m_s", "m/s", (0.1, 3, 0.05), for_=_walks),
    "device": _menu(
        "Device",
        "Which way its photodiodes look.",
        "device.layout",
        {"Phone, on four sides": "mdr", "Phone, on the screen": "sr", "One photodiode": "single", "Pyramid": "pyramid"},
    ),
    "beam": Control(
        "Beam", "At this angle, a lamp is half as bright.", "access_points.half_angle_deg", "°", (10, 85, 1)
    ),
    "rule": _menu(
        "Rule",
        "How the downlink chooses its lamps.",
        "downlink.selection",
        {
            "The paper's (asm)": "asm",
            "Least power (min_power)": "min_power",
            "Best set (best)": "best",
            "Spare the others (considerate)": "considerate",
            "The strongest (fixed)": "fixed",
        },
    ),
    "hysteresis": Control(
        "Hysteresis", "How much better new lamps must be.", "downlink.hysteresis_db", "dB", (0, 15, 0.5)
    ),
    "traffic": _menu("Traffic", "What the users send and receive.", "users.*.traffic", _TRAFFIC, read=_traffic),
    "daylight": Control(
        "Daylight",
        "Light on a photodiode causes noise.",
        "channel.daylight_w_m2",
        "W/m²",
        choices={
            "Constant noise": {"channel.noise": "constant", "channel.daylight_w_m2": 0},
            "No windows, 0 W/m²": _daylight(0),
            "Far from a window, 2 W/m²": _daylight(2),
            "Near a window, 20 W/m²": _daylight(20),
            "Direct sunlight, 100 W/m²": _daylight(100),
        },
    ),
    "users": Control("Users", "How many people are in the first group.", "users.0.count", "people", (1, 20, 1)),
    "height": Control("Height", "How high the first user holds the phone.", "users.0.height_m", "m", (0.5, 1.7, 0.05)),
    "heading": Control("Heading", "The way the user faces; 0 is east.", "users.0.heading_deg", "°", (0, 360, 5)),
    "body": _menu(
        "Own body", "Whether a user's body stops light.", "body.self_blockage", {"Solid": True, "Transparent": False}
    ),
    "seed": Control("Seed", "Another seed gives other seats and other walks.", "seed", "", (1, 20, 1)),
    "lamps": Control(
        "Lamps",
        "The grid of lamps on the ceiling.",
        "access_points.grid",
        choices={f"{n} × {n}": {"access_points.grid": (n, n)} for n in (2, 4, 8, 16)},
    ),
    "sharing": _menu(
        "Sharing",
        "Whether several users are served at once.",
        "downlink.reuse",
        {"In turns": "none", "At once (reuse)": "spatial"},
    ),
    "handover": Control(
        "Handover", "The pause after each change of lamps.", "downlink.handover_delay_s", "s", (0, 0.05, 0.001)
    ),
    "steering": _menu(
        "WiFi",
        "When a user goes over to WiFi.",
        "wifi.steering",
        {"When the light fails": "fallback", "When it is faster": "best_rate", "Always": "always"},
    ),
    "patience": Control("Patience", "How long a user waits before a move.", "wifi.time_to_trigger_s", "s", (0, 2, 0.1)),
    "move": Control("Move", "The pause of a move to WiFi, or back.", "wifi.handover_delay_s", "s", (0, 1, 0.05)),
}
USUAL = ("crowd", "speed", "device", "beam", "rule", "hysteresis", "traffic", "daylight")
"""Outside the lessons."""
