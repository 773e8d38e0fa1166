"""Three results of other groups beside ours. Each row names what we had to assume, and nothing is tuned."""

from collections.abc import Hashable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product

import numpy as np

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import BLUE
from orwp_sim.analysis.summaries import summary
from orwp_sim.base.arrays import Array
from orwp_sim.link.matrix import required_snr
from orwp_sim.own.states import SteeringState
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.simulation.runs import scratch_run
from orwp_sim.studies.design import Finding, Setup, Study, StudyFiles
from orwp_sim.studies.estimates import Estimate
from orwp_sim.sweeps.executors import Task

_AGREES = 0.1
"""A rate or an angle agrees within this share."""
_AGREES_DB = 0.5


@dataclass(frozen=True)
class _Source:
    name: str
    reference: str
    unit: str
    assumptions: str


_WU = _Source(
    "Wu et al.",
    'X. Wu et al., "Smart Handover for Hybrid LiFi and WiFi Networks", IEEE Trans. Wireless Communications, 2020; '
    "the standard scheme, read from Fig. 7 to about 0.01",
    "1/s",
    "The floor is 10 × 10 m, and the WiFi access points are 5 m apart. The speed is constant, with no pauses. "
    "WiFi covers half of the floor: all places within a city-block distance of 2.5 m of an access point. "
    "The time to trigger applies to moves too, and the margin only to lamps. There is no shadowing, reflection or "
    "blockage, and the receiver sees every lamp. A step lasts 20 ms. Horizontal handovers include those within WiFi.",
)
_POLAR = _Source(
    "Soltani et al.",
    'M. D. Soltani et al., "Modeling the Random Orientation of Mobile Devices: Measurement, Analysis and LiFi Use '
    'Case", as public code quotes it',
    "°",
    "The wobble is Table I's. The habits of the pitch, 7.3° and 7.1°, were worked out from these very spreads, so "
    "their agreement checks only the code. The means are an independent check.",
)
_MIMO = _Source(
    "MIMO-VLC",
    "The stored results of the GitHub repository Chauency/MIMO-VLC, which repeats the comparison of Fath and Haas",
    "dB",
    "Their SNR is taken to be our transmit SNR. Ours is where the union bound meets the BER. "
    "Multiplexing has zero-based levels.",
)

_WU_PER_S = {1.5: {"horizontal": 0.27, "vertical": 0.48}, 5.0: {"horizontal": 0.81, "vertical": 1.43}}
_WIFI_M = np.array(list(product((2.5, 7.5), repeat=2)))
_POLAR_DEG = {"sitting": {"mean": 41.39, "spread": 7.68}, "walking": {"mean": 29.67, "spread": 7.78}}
_HABIT_DEG = {"sitting": 7.3, "walking": 7.1}
_MIMO_DB = {
    "alike": ((8.8278e-06, 8.3394e-06, 7.8917e-06), {"SM": 142.16, "multiplexing": 161.41}),
    "distinct": ((1.7002e-05, 5.0134e-06, 2.4286e-06), {"SM": 118.0, "multiplexing": 117.32}),
}
"""By how the four lamps look to the receiver: the gains a, b and c, and the SNR for 4 bits at a BER of 1e-3."""


@dataclass(frozen=True)
class _Pair:
    source: _Source
    quantity: str
    published: float
    ours: float
    ci95_low: float | None = None
    ci95_high: float | None = None

    @property
    def difference(self) -> str:
        if self.source.unit == "dB":
            return f"{self.ours - self.published:+z.2f} dB"
        return f"{self.ours / self.published - 1:+z.1%}"

    @property
    def agrees(self) -> bool:
        allowed = _AGREES_DB if self.source.unit == "dB" else _AGREES * self.published
        return abs(self.ours - self.published) <= allowed


def _near_wifi(state: SteeringState) -> Array:
    city_block_m = abs(state.position_m[:, None, :2] - _WIFI_M).sum(-1)
    return np.asarray(city_block_m.min(1) < 2.5)


def _wu_room(setup: Setup, speed_m_s: float) -> Scenario:
    """The receivers are above everyone's head, so that many walkers can share one run."""
    level = {"mean_deg": [0, 0], "std_deg": [0, 0, 0]}
    walkers = {"count": 20, "speed_m_s": speed_m_s, "height_m": 1.8, "phone_distance_m": 0, "orientation": level}
    timing = {"time_to_trigger_s": 0.16, "handover_delay_s": 0.2}
    return Scenario(
        name="wu",
        seed=setup.seed,
        duration_s=setup.size(600, 10),
        block_s=0.02,
        room={"size_m": [10, 10, 4.85], "wall_margin_m": 0},
        access_points={"grid": [4, 4], "height_m": 4.8},
        device={"elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, 1]}], "fov_deg": 90},
        users=[walkers],
        blockers={"count": 0},
        channel={"diffuse": "off"},
        downlink={"scheme": "ofdm", "bandwidth_hz": 20e6, "hysteresis_db": 1} | timing,
        wifi={
            "positions_m": [[x, y, 4.8] for x, y in _WIFI_M.tolist()],
            "shadowing_db": 0,
            "time_to_trigger_s": 0.16,
            "handover_delay_s": 0.5,
            "ap_handover_delay_s": 0.2,
        },
        trace={"gains": False},
    )


def _handovers(room: Scenario, speed_m_s: float) -> list[_Pair]:
    """Each walker is one sample for the interval."""
    with scratch_run(make_plan(room), threads=1, functions={"steering_rule": _near_wifi}) as trace:
        users = summary(trace)["downlink"]["users"]
    keys = {"horizontal": ("handovers_per_s", "wifi_handovers_per_s"), "vertical": ("vertical_handovers_per_s",)}
    pairs = []
    for kind, published in _WU_PER_S[speed_m_s].items():
        each = [sum(user[key]["mean"] for key in keys[kind]) for user in users]
        mean, half = Estimate.of(np.array(each))
        pairs.append(_Pair(_WU, f"{kind} handovers at {speed_m_s:g} m/s", published, mean, mean - half, mean + half))
    return pairs


def _polar_angles(setup: Setup, activity: str, habit_deg: float) -> list[_Pair]:
    group = {"activity": activity, "count": 300, "orientation": {"habit_deg": [0, habit_deg, 0]}}
    room = Scenario(seed=setup.seed, duration_s=setup.size(60, 3), users=[group], blockers={"count": 0})
    _, poses = Motion(make_plan(room)).advance(room.block_count)
    _, pitch, roll = np.radians(poses.orientation).T
    polar = np.degrees(np.arccos(np.cos(pitch) * np.cos(roll)))
    ours = {"mean": float(polar.mean()), "spread": float(polar.std())}
    people = "with habits" if habit_deg else "Table I alone"
    return [
        _Pair(_POLAR, f"polar angle, {activity}, {people}: {statistic}", published, ours[statistic])
        for statistic, published in _POLAR_DEG[activity].items()
    ]


def _mimo() -> list[_Pair]:
    pairs = []
    for name, ((a, b, c), published) in _MIMO_DB.items():
        gain = [[a, b, b, c], [b, a, c, b], [b, c, a, b], [c, b, b, a]]
        for scheme, levels in (("SM", None), ("multiplexing", "zero_based")):
            ours = required_snr(gain, 4, 1e-3, mimo_levels=levels).tx_db
            pairs.append(_Pair(_MIMO, f"required SNR of {scheme}, {name} gains", published[scheme], ours))
    return pairs


def _tasks(setup: Setup) -> dict[Hashable, Task]:
    tasks: dict[Hashable, Task] = {speed: partial(_handovers, _wu_room(setup, speed), speed) for speed in _WU_PER_S}
    for activity, habit_deg in _HABIT_DEG.items():
        for habit in (0, habit_deg):
            tasks[activity, habit] = partial(_polar_angles, setup, activity, habit)
    tasks["mimo"] = _mimo
    return tasks


def _pairs(results: dict[Hashable, list[_Pair]]) -> list[_Pair]:
    return [pair for pairs in results.values() for pair in pairs]


def _report(setup: Setup, results: dict[Hashable, list[_Pair]], output: StudyFiles) -> None:
    pairs = _pairs(results)
    sources = _WU, _POLAR, _MIMO
    output.table(
        [
            asdict(pair) | {"source": pair.source.name, "unit": pair.source.unit, "difference": pair.difference}
            for pair in pairs
        ]
    )
    output.table([asdict(source) for source in sources], "assumptions")
    groups = [[pair for pair in pairs if pair.source == source] for source in sources]
    heights = [len(group) for group in groups]
    with figure(output.figure(), len(groups), 1, (7.4, 6.6), height_ratios=heights) as axes:
        for axis, source, group in zip(axes.flat, sources, groups, strict=True):
            labels = [f"{pair.quantity} ({pair.difference})" for pair in group]
            theirs = [pair.published for pair in group]
            axis.plot(theirs, labels, "o", color="black", ms=8, mfc="none", label="published")
            axis.plot([pair.ours for pair in group], labels, "D", color=BLUE, label="ours")
            axis.set(title=source.name, xlabel=source.unit, ylim=(len(group) - 0.5, -0.5))


def _findings(setup: Setup, results: dict[Hashable, list[_Pair]]) -> Iterator[Finding]:
    for pair in _pairs(results):
        claim = f"{pair.source.name}: {pair.quantity} ({pair.source.unit})"
        yield Finding(claim, f"{pair.published:.2f}", f"{pair.ours:.2f} ({pair.difference})", pair.agrees)


STUDY = Study(_tasks, _report, _findings)
