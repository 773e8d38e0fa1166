"""A run's parameters, and whose choice each one is.

A trace holds every value, and not which of them were given. So the origin is found from the value: one that equals the
default is the paper's or orwp-sim's, even if the user wrote it down too.
"""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from orwp_sim.base.words import counted, split_unit
from orwp_sim.network.carriers.own import REPLACED
from orwp_sim.reports.run import Setup
from orwp_sim.scenario.bodies import USUAL_SIZE_M
from orwp_sim.scenario.bundled import bundled_names, bundled_path
from orwp_sim.scenario.loading import load_scenario
from orwp_sim.scenario.overrides import flatten
from orwp_sim.scenario.people import Posture, UserGroup
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.scenario.traffic import MODELS
from orwp_sim.scenario.wifi import Wifi
from orwp_sim.sweeps.wording import in_brief

PAPER = "the paper"
OURS = "orwp-sim"
YOURS = "the user"
_LONGEST_LIST = 8
_AS_A_WHOLE = {
    "obstacles": "obstacle",
    "walls": "wall",
    "windows": "window",
    "events": "event",
    "itinerary": "stop",
    "elements": "element",
    "positions_m": "place",
    "outline_m": "corner",
}
"""Lists that get one row, with what they are lists of."""


class _Known(NamedTuple):
    """A parameter that is always shown. In its key, "link" is either link, and "users" is any group."""

    words: str
    in_the_paper: bool = False
    """Whether its default is the paper's."""


_KNOWN = {
    "duration_s": _Known("Simulated time (s)"),
    "block_s": _Known("One step (s)", True),
    "room.size_m": _Known("Room (m)", True),
    "room.reflectivity.walls": _Known("Reflectivity of the walls", True),
    "room.reflectivity.floor": _Known("Reflectivity of the floor", True),
    "room.reflectivity.ceiling": _Known("Reflectivity of the ceiling", True),
    "obstacles": _Known("Furniture"),
    "walls": _Known("Inner walls"),
    "windows": _Known("Windows"),
    "outdoors.sun_w_m2": _Known("Sun (W/m²)"),
    "outdoors.sky_w_m2": _Known("Sky (W/m²)"),
    "outdoors.sun_deg": _Known("The sun's bearing and height (°)"),
    "access_points.grid": _Known("Columns and rows of lamps", True),
    "access_points.height_m": _Known("Height of the lamps (m)"),
    "access_points.half_angle_deg": _Known("Half angle of the lamps (°)", True),
    "device.layout": _Known("Layout of the device", True),
    "device.fov_deg": _Known("Field of view (°)", True),
    "device.area_cm2": _Known("Area of a photodiode (cm²)", True),
    "users.count": _Known("number", True),
    "users.activity": _Known("activity", True),
    "users.speed_m_s": _Known("speed (m/s)", True),
    "users.height_m": _Known("height of the device (m)", True),
    "users.orientation.mean_deg": _Known("mean yaw, pitch, roll (°)", True),
    "users.orientation.std_deg": _Known("their deviations (°)", True),
    "users.orientation.coherence_s": _Known("their coherence times (s)", True),
    "users.orientation.habit_deg": _Known("their spread between people (°)", True),
    "users.traffic.model": _Known("traffic"),
    "users.traffic.rate_bit_s": _Known("traffic's rate (bit/s)"),
    "users.traffic.frame_rate": _Known("frames a second"),
    "users.traffic.budget_s": _Known("delay budget (s)"),
    "blockers.density_per_m2": _Known("Blockers on a square metre", True),
    "blockers.count": _Known("Blockers"),
    "body.shape": _Known("Shape of a body", True),
    "body.size_m": _Known("Body (m)", True),
    "body.phone_distance_m": _Known("From the body to the device (m)", True),
    "channel.diffuse": _Known("Reflected light"),
    "channel.responsivity_a_w": _Known("Responsivity (A/W)", True),
    "channel.noise": _Known("Kind of noise"),
    "channel.noise_psd_a2_hz": _Known("Noise (A²/Hz)"),
    "link.scheme": _Known("scheme", True),
    "link.rates": _Known("rates"),
    "link.clipping_ratio": _Known("clipping ratio"),
    "link.selection": _Known("selection rule", True),
    "link.spectral_efficiency": _Known("bits a symbol"),
    "link.target_ber": _Known("target bit error ratio", True),
    "link.optical_power_w": _Known("optical power (W)"),
    "link.bandwidth_hz": _Known("symbol or sample rate (Hz)"),
    "link.handover_delay_s": _Known("pause at a handover (s)"),
    "wifi.bandwidth_hz": _Known("WiFi's band (Hz)"),
    "wifi.steering": _Known("Steering rule"),
    "wifi.handover_delay_s": _Known("Pause at a move to or from WiFi (s)"),
}
_ALSO_THE_PAPERS = (
    ("access_points.height_m", 2.95),
    ("device.layout", "sr"),
    ("users.activity", "sitting"),
    ("downlink.spectral_efficiency", 5),
)
_NOT_PARAMETERS = ("name", "seed", "trace.gains")


class Parameter(NamedTuple):
    """One row of the table."""

    words: str
    key: str
    value: str
    origin: str


def _values(keys: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted key, with the lists of `_AS_A_WHOLE` and lamp patterns left whole."""
    for name, value in keys.items():
        if name in _AS_A_WHOLE or name == "pattern":
            yield prefix + name, value
        elif isinstance(value, dict):
            yield from _values(value, f"{prefix}{name}.")
        elif isinstance(value, tuple) and value and isinstance(value[0], dict):
            yield from _values({str(index): table for index, table in enumerate(value)}, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def values_of(scenario: Scenario) -> dict[str, Any]:
    """Every value that a scenario has."""
    return {key: value for key, value in _values(scenario.model_dump(exclude_none=True)) if value != ()}


@cache
def _usual() -> dict[str, Any]:
    ofdm = {"scheme": "ofdm"}
    with_every_table = Scenario(downlink=ofdm, uplink=ofdm, wifi={}, outdoors={}, channel={"noise": "physical"})
    return values_of(with_every_table) | values_of(Scenario())


def _defaults(scenario: Scenario) -> dict[str, Any]:
    """What each key would be if it were left out of this scenario."""
    found = _usual() | {"access_points.height_m": round(scenario.room.size_m[2] - 0.05, 9)}
    found["body.size_m"] = USUAL_SIZE_M[scenario.body.shape]
    if scenario.walls:
        found["room.routes"] = "shortest"
    found["wifi.positions_m"] = Wifi().placed_in(scenario.room).positions_m
    models = [posture.orientation for group in scenario.users for posture in group.postures.values()]
    found["block_s"] = min(time for model in models for time in model.coherence_s or ())
    for index, group in enumerate(scenario.users):
        keys = UserGroup.model_validate({"activity": group.activity}).model_dump(exclude_none=True)
        keys |= {name: Posture().completed(name).model_dump() for name in ("walking", "sitting")}
        keys["traffic"] = {
            str(number): {"link": "downlink"} | MODELS[flow.model] for number, flow in enumerate(group.traffic or ())
        }
        found |= dict(flatten(keys | {"activity": "walking"}, f"users.{index}."))
    return found


def _general(key: str) -> str:
    without_numbers = re.sub(r"\.\d+(?=\.)", "", key) if key.startswith("users.") else key
    return re.sub(r"^(downlink|uplink)\.", "link.", without_numbers)


def _spelled_out(key: str) -> str:
    """As in "hysteresis (dB)" for hysteresis_db."""
    name, unit = split_unit(key)
    return re.sub("[._]", " ", name) + unit


def _words(key: str, scenario: Scenario) -> str:
    known = _KNOWN.get(_general(key))
    table, _, rest = key.partition(".")
    if table == "users":
        group, _, rest = rest.partition(".")
        table = f"group {group}" if len(scenario.users) > 1 else table
    elif known and table not in LINKS:
        return known.words
    owner = "WiFi" if table == "wifi" else _spelled_out(table).capitalize()
    return f"{owner}: {known.words if known else _spelled_out(rest)}" if rest else owner


def shown(key: str, value: Any) -> str:
    """A value in few words. A file is named without its folder, which is the user's private matter."""
    name = key.rpartition(".")[2]
    if name in ("pattern", "file"):
        return PureWindowsPath(value["read_from"] if name == "pattern" else value).name
    if name in _AS_A_WHOLE and isinstance(value, tuple):  # room.reflectivity.walls is a number
        return counted(len(value), _AS_A_WHOLE[name])
    if name == "table":
        return "arrays from Python"
    if isinstance(value, tuple):
        items = [f"({shown('', item)})" if isinstance(item, tuple) else shown("", item) for item in value]
        return ", ".join(items) if len(items) <= _LONGEST_LIST else counted(len(items), "value")
    return in_brief(value)


def _has_no_effect(key: str, run: Setup) -> bool:
    scenario = run.scenario
    general = _general(key)
    table, _, rest = key.partition(".")
    if table == "users":
        group = scenario.users[int(rest.partition(".")[0])]
        if general == "users.speed_m_s":
            return not (group.walks or group.itinerary)
        return ".orientation." in key and bool(group.trajectories and group.trajectories.pose)
    if table in LINKS and table not in run.light_links:
        return key != "downlink.optical_power_w"
    if table in run.schemes and rest in REPLACED:
        return True
    if table in run.schemes and rest in ("scheme", "target_ber") and scenario.link(table).scheme == "sm":
        return True
    unused = {
        "channel.noise_psd_a2_hz": scenario.channel.noise == "physical",
        "channel.amplifier_psd_a2_hz": scenario.channel.amplifier == "fet",
        "downlink.target_ber": scenario.downlink.loading != "bits",
        "uplink.target_ber": scenario.uplink.loading != "bits",
        "downlink.margin_db": not scenario.downlink.is_reported,
        "uplink.margin_db": not scenario.uplink.is_reported,
        "downlink.selection": "downlink_rule" in run.functions,
        "uplink.selection": "uplink_rule" in run.functions,
        "wifi.steering": "steering_rule" in run.functions or run.conduct.steered_share == 1,
    }
    return unused.get(key, False)


def effective_values(run: Setup) -> dict[str, Any]:
    """Every value that has an effect, and the names of the user's functions."""
    values = {key: value for key, value in values_of(run.scenario).items() if not _has_no_effect(key, run)}
    return values | dict(run.functions)


def parameters(run: Setup) -> list[Parameter]:
    """Those that always matter, and every other one that is not at its default."""
    scenario = run.scenario
    defaults = _defaults(scenario)
    bundled = values_of(load_scenario(bundled_path(scenario.name))) if scenario.name in bundled_names() else {}
    rows = []
    for key, value in values_of(scenario).items():
        known = _KNOWN.get(_general(key))
        is_default = value == defaults.get(key)
        if key in _NOT_PARAMETERS or (is_default and not known) or _has_no_effect(key, run):
            continue
        if _is_the_papers(key, value, is_default):
            origin = PAPER
        else:
            origin = OURS if is_default or value == bundled.get(key) else YOURS
        rows.append(Parameter(_words(key, scenario), key, shown(key, value), origin))
    return rows


def _is_the_papers(key: str, value: Any, is_default: bool) -> bool:
    general = _general(key)
    if key == "body.size_m":
        return bool(value == USUAL_SIZE_M["box"])
    if (general, value) in _ALSO_THE_PAPERS or (key, value) in _ALSO_THE_PAPERS:
        return True
    return is_default and general in _KNOWN and _KNOWN[general].in_the_paper
