"""The benchmark's sections. Ratios are taken between neighbouring runs, because a shared machine's speed drifts."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from orwp_sim.benchmark.accuracy import accuracy_rows
from orwp_sim.benchmark.baseline import choose_aps
from orwp_sim.benchmark.lab import lab_rows
from orwp_sim.benchmark.mirrors import mirror_rows
from orwp_sim.benchmark.own import own_rows, steering_rows
from orwp_sim.benchmark.packets import packet_rows
from orwp_sim.benchmark.timing import added_time, bundled_keys, timed_command, timed_process, timed_run, usual_rate
from orwp_sim.channel.route import Route
from orwp_sim.link.selection import Selector
from orwp_sim.network.network import Network
from orwp_sim.network.records import Seen
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.simulation.batches import BatchMaker
from orwp_sim.simulation.decisions import Decisions
from orwp_sim.simulation.lookahead import usable_cores
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.trace.destination import Destination
from orwp_sim.trace.journal import Journal
from orwp_sim.trace.layout import Identity
from orwp_sim.trace.writer import TraceWriter

Rows = Iterator[tuple[str, str]]

_ROUNDS = 9
_BASELINE_BLOCKS = 400
_LONG_ROOM = {"room.size_m": [50, 5, 3], "access_points.grid": [40, 4], "users.0.count": 10, "duration_s": 260}
_HALL: Overrides = {
    "room.size_m": [30, 30, 3],
    "access_points.grid": [20, 20],
    "users.0.count": 100,
    "duration_s": 60,
    "trace.gains": False,
}
_OPEN_PLAN = {
    "one user at a time": {"downlink.reuse": "none", "downlink.selection": "min_power", "uplink.reuse": "none"},
    "reuse on both links": {},
    "OFDM, and reuse on the uplink": {"downlink.scheme": "ofdm"},
}
_REUSE = {"downlink.reuse": "spatial", "downlink.spectral_efficiency": [1, 2, 3, 4, 5, 6]}
_FURNITURE = [
    {"centre_m": [1.5 + 3 * i, 1.5 + 3 * j + shift], "size_m": size, "rotation_deg": 10 * (i % 3)}
    for i in range(10)
    for j in range(10)
    for shift, size in ((0, [1.6, 0.8, 0.72]), (0.6, [1.8, 0.06, 1.6]))
]


def _office() -> Rows:
    office = Scenario()
    timed_run({"duration_s": 10})  # compiles, and solves the room
    gains = Route(office).gains(Motion(make_plan(office)).advance(_BASELINE_BLOCKS)[1]).downlink[:, 0].astype(float)
    rounds = []
    for _ in range(_ROUNDS):
        start = perf_counter()
        plain = [choose_aps(gain, office.downlink.rates[0], office.downlink.target_ber) for gain in gains]
        rounds.append((len(gains) / (perf_counter() - start), timed_run({}), timed_run({}, 2)))
    ours = [np.flatnonzero(row).tolist() for row in Selector(office, "downlink").decide(gains)[0].selected]
    yield "one core, trace written", f"{median(one.rate for _, one, _ in rounds):,.0f} user-blocks/s"
    yield "NumPy/SciPy baseline, AP selection only", f"{median(base for base, _, _ in rounds):,.0f} blocks/s"
    same = sum(a == b for a, b in zip(plain, ours, strict=True))
    yield "blocks in which both choose the same APs", f"{same} of {len(ours)}"
    yield "one core over the baseline", f"{median(one.rate / base for base, one, _ in rounds):.1f} times"
    gain = median(two.rate / one.rate for _, one, two in rounds)
    yield f"two threads over one ({usable_cores()} cores here)", f"{gain:.2f} times"
    yield "set-up of the trace file, not counted above", f"{median(one.setup_s for _, one, _ in rounds):.2f} s"
    exact = usual_rate({"channel.diffuse": "exact", "duration_s": 50})
    yield "exact, one core", f"{exact:,.0f} user-blocks/s"


def _hardware() -> Rows:
    physical = {"channel.noise": "physical"}
    best = {f"{link}.selection": "best" for link in LINKS}
    yield "added to the office's time by physical noise", added_time(physical, {}, _ROUNDS)
    sunny = physical | {"windows": [{"centre_m": [0, 2.5, 1.7], "size_m": [3, 1.6]}], "outdoors": {}}
    yield "added to that by a sunny window", added_time(sunny, physical, 25)
    humans = {"body.shape": "human"}
    open_plan = bundled_keys("open-plan")
    yield "added to the office's time by humans", added_time(humans, {}, _ROUNDS)
    yield "added to the open plan's time by humans", added_time(open_plan | humans, open_plan, 3)
    yield 'selection = "best" on both links', f"{usual_rate(best):,.0f} user-blocks/s"


def _stages() -> Rows:
    office = Scenario()
    seconds = defaultdict[str, float](float)
    blocks = 1000

    def timed(stage: str, function: Callable[..., Any], *arguments: Any) -> Any:
        start = perf_counter()
        result = function(*arguments)
        seconds[stage] += perf_counter() - start
        return result

    motion = Motion(make_plan(office))
    route = Route(office)
    direct = Route(Scenario(channel={"diffuse": "off"}))
    network = Network(office, {})
    state = np.zeros(200, np.uint8)
    sample = Decisions(0, BatchMaker(office, network, route)(motion.foresee(0, blocks), 0), network)
    sample.decide_ahead(blocks)
    datasets = sample.finish()
    with tempfile.TemporaryDirectory() as folder:
        destination = Destination(Path(folder, "trace.h5"), Path(folder, "trace.h5"))
        with closing(TraceWriter(destination, Identity(office), (), np.empty((0, 6)), state, Journal())) as writer:
            for _ in range(office.block_count // blocks):
                _, poses = timed("motion (SimPy)", motion.advance, blocks)
                timed("line of sight", direct.gains, poses)
                gains = timed("diffuse light", route.gains, poses)
                for name, link in network.links.items():
                    timed(name, link.step, Seen(getattr(gains, name)), poses.present)
                timed("trace", writer.append, writer.blocks, datasets, state)
            timed("trace", writer.finish)
    seconds["diffuse light"] -= seconds["line of sight"]
    for stage, spent in seconds.items():
        yield stage, f"{spent / writer.blocks * 1e6:.1f} µs, {spent / sum(seconds.values()):4.0%}"


def _scaling() -> Rows:
    for scheme in (_REUSE, {"downlink.scheme": "ofdm"}):
        timed_run(scheme | {"duration_s": 1})  # compiles
    runs = [(timed_process({}), timed_process({"duration_s": 13_000}), timed_process(_LONG_ROOM)) for _ in range(5)]
    peaks = [max(timing.peak_mb for timing in kind) for kind in zip(*runs, strict=True)]
    yield "office, peak memory", f"{peaks[0]:.0f} MB"
    longer = median(long.running_s / base.running_s for base, long, _ in runs)
    yield "ten times the duration", f"{longer:.1f} times the time, {peaks[1]:.0f} MB"
    cost = median(base.rate / wide.rate for base, _, wide in runs)
    yield "50 × 5 m, 160 APs, 10 users, 50 blockers", f"{cost:.1f} times the cost of a user-block, {peaks[2]:.0f} MB"
    for name, keys in (
        *((f"the open plan, {name}", bundled_keys("open-plan", keys)) for name, keys in _OPEN_PLAN.items()),
        ("30 × 30 m, 400 APs, 100 users, 180 blockers", _HALL),
        ("the same with reuse on the downlink", _HALL | _REUSE | {"duration_s": 15}),
        ("the same in turns, with 200 desks and partitions", _HALL | {"obstacles": _FURNITURE, "duration_s": 15}),
    ):
        run = timed_process(keys)
        took = f"{keys['duration_s']:g} s in {run.running_s:.1f} s after {run.setup_s:.1f} s of set-up"
        yield name, f"{took}, {run.peak_mb:.0f} MB"


def _wifi() -> Rows:
    room = bundled_keys("open-plan")
    for steering, rounds in (("fallback", 7), ("balanced", 3)):
        hybrid = room | {"wifi": {"steering": steering}}
        yield f"added to the open plan's time, with {steering}", added_time(hybrid, room, rounds)


def _furnished() -> Rows:
    for name, label, changes in (
        ("infrared", "", {}),
        ("gigabit", "", {}),
        ("gigabit", " with blocks of 2 ms", {"block_s": 0.002, "duration_s": 30}),
    ):
        keys = bundled_keys(name, changes)
        seconds = median(timing.setup_s + timing.running_s for timing in (timed_run(keys) for _ in range(3)))
        yield f"{name}{label}, set-up included", f"{keys['duration_s'] / seconds:.0f} times real time"


def _two_threads() -> Rows:
    long = {"duration_s": 13_000}
    five = {"duration_s": 5200, "users.0.count": 5}
    for name, keys in (
        ("ten times the duration", long),
        ("with a feedback delay", long | {f"{link}.feedback_delay_s": 0.13 for link in LINKS}),
        ("five users, reuse on the downlink", five | _REUSE),
        ("reuse on both links", five | _REUSE | {"uplink.reuse": "spatial", "uplink.spectral_efficiency": [1, 2, 3]}),
    ):
        yield name, f"{median(timed_run(keys, 2).rate / timed_run(keys).rate for _ in range(5)):.2f} times"


def _commands() -> Rows:
    office = str(bundled_path("office"))
    with tempfile.TemporaryDirectory() as folder:
        first, *later = (timed_command("run", office, folder=folder) for _ in range(4))
        yield "run office.toml, compiling", f"{first:.1f} s"
        yield "run office.toml, compiled", f"{median(later):.1f} s"
        yield "study all --quick", f"{timed_command('study', 'all', '--quick', folder=folder):.0f} s"
        seconds = timed_command("study", "sitting", "--layout", "mdr", "--jobs", "2", folder=folder)
        yield "study sitting --layout mdr --jobs 2", f"{seconds:.0f} s"


def measurements(full: bool) -> Iterator[tuple[str, Rows]]:
    """Each section's title, and its rows as they are measured."""
    yield "the office", _office()
    yield "hardware, one core", _hardware()
    yield "watching and steering the office, one core", steering_rows()
    yield "your own functions in the office, one core", own_rows()
    yield "each stage of a user-block", _stages()
    yield "packets, one core", packet_rows(full)
    yield "furnished rooms with OFDM and WiFi, one core", _furnished()
    yield "glass and mirrors in the office, one core", mirror_rows()
    yield "diffuse error: median / 90% / worst / bias", accuracy_rows()
    if full:
        yield "long runs of the office, two threads over one", _two_threads()
        yield "WiFi, one core", _wifi()
        yield "the lab, in Chromium", lab_rows()
        yield "scaling, one core", _scaling()
        yield "whole commands", _commands()
