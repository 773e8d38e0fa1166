"""What a user's own functions, poses and loops cost. Ratios are taken between neighbouring runs."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from orwp_sim.benchmark.timing import added_time, timed_run, usual_rate
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.clock import Process
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.processes import Motion
from orwp_sim.simulation.runs import Simulation
from orwp_sim.survey.gains import channel_at

_ROUNDS = 7
_RATE = np.array([1e6])


def _poses_per_s() -> float:
    """Those of the office's own walker and blockers."""
    office = Scenario()
    _, poses = Motion(make_plan(office)).advance(office.block_count)
    others = np.dstack([poses.blocker_position, poses.blocker_heading])
    start = perf_counter()
    channel_at(office, poses.position[:, 0], poses.heading[:, 0], poses.orientation[:, 0], others, threads=1)
    return office.block_count / (perf_counter() - start)


def _watch(sim: Simulation) -> Process:
    while True:
        (yield sim.next_block())["downlink/outage"]


def _turn(sim: Simulation) -> Process:
    while True:
        sim.users[0].stand(heading_deg=(yield sim.next_block()).index)


def _blocks_per_s(process: Callable[[Simulation], Process] | None, duration_s: float = 1300) -> float:
    """Without a process, a loop goes round `step`."""
    with tempfile.TemporaryDirectory() as folder:
        sim = Simulation(Scenario(duration_s=duration_s), Path(folder, "trace.h5"), threads=1)
        start = perf_counter()
        if process:
            sim.env.process(process(sim))
        else:
            for block in iter(sim.step, None):
                block["downlink/outage"]
        with sim.run() as trace:
            return trace.blocks / (perf_counter() - start)


def _gym_steps_per_s() -> float:
    from orwp_sim.gym import HandoverEnv

    room = Scenario(duration_s=130)
    env = HandoverEnv(room)
    start = perf_counter()
    for seed in range(5):
        env.reset(seed=seed)
        for _ in range(room.block_count):
            env.step(env.action_space.sample())
    return 5 * room.block_count / (perf_counter() - start)


def _room_steps_per_s(**options: Any) -> float:
    """With random actions, which are drawn beforehand. The reset is included."""
    from orwp_sim.gym import RoomEnv

    room = Scenario(duration_s=260, users=[{"count": 4}])
    env = RoomEnv(room, **options)
    actions = [{agent: env.action_space(agent).sample() for agent in env.possible_agents} for _ in range(100)]
    start = perf_counter()
    env.reset()
    for step in range(room.block_count):
        env.step(actions[step % len(actions)])
    return room.block_count / (perf_counter() - start)


def steering_rows() -> Iterator[tuple[str, str]]:
    """On one core, in the office."""
    yield "a process waits on every block", f"{median(_blocks_per_s(_watch) for _ in range(5)):,.0f} blocks/s"
    turning = median(_blocks_per_s(_turn, 130) for _ in range(3))
    yield "a process gives a command in every block", f"{turning:,.0f} blocks/s"
    try:
        steps = median(_gym_steps_per_s() for _ in range(3))
        yield "Gymnasium, random actions, resets included", f"{steps:,.0f} steps/s"
    except ImportError as error:
        yield "Gymnasium", str(error)


def own_rows() -> Iterator[tuple[str, str]]:
    """On one core, in the office."""
    pairs = [(_poses_per_s(), timed_run({}).rate) for _ in range(_ROUNDS)]
    yield "channel_at, many poses", f"{median(poses for poses, _ in pairs):,.0f} poses/s"
    yield "that over a run's user-blocks a second", f"{median(poses / blocks for poses, blocks in pairs):.2f} times"
    slower = median(_blocks_per_s(_watch) / _blocks_per_s(None) for _ in range(5))
    yield "a loop round step(), over a process", f"{slower:.2f} times"
    for label, keys in (("a trivial scheme", {}), ("the same with a video's packets", {"users.0.traffic": "call"})):
        yield label, f"{usual_rate(keys, downlink_scheme=lambda state: _RATE):,.0f} blocks/s"
    yield "added by a trivial channel rule", added_time({}, {}, _ROUNDS, channel_rule=lambda state: state.gain * 1.0)
    try:
        for actions in ("set", "one"):
            rate = median(_room_steps_per_s(actions=actions) for _ in range(3))
            yield f'RoomEnv with four users, actions="{actions}"', f"{rate:,.0f} steps/s"
    except ImportError as error:
        yield "RoomEnv", str(error)
