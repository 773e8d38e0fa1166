"""The SimPy processes. Walkers wake at waypoints, phones wobble, and the link controller's clock ticks each block.

Links never change motion, so the controller only queues its blocks; a batch of them is then evaluated at once.
"""

from collections.abc import Callable, Generator
from itertools import count

import numpy as np
import simpy

from orwp_sim.arrays import Array
from orwp_sim.mobility.orientation import STRETCH_BLOCKS, angles, wobble
from orwp_sim.mobility.waypoints import RandomWalk, follow
from orwp_sim.poses import Poses
from orwp_sim.simulation.plan import Plan, User

Process = Generator[simpy.Event, None, None]


def _until(env: simpy.Environment, time: float) -> simpy.Event:
    """Waiting for absolute times keeps rounding errors from adding up."""
    return env.timeout(max(time - env.now, 0))


class Walker:
    """Picks a waypoint, walks there, pauses, and picks the next."""

    def __init__(self, env: simpy.Environment, walk: RandomWalk, duration_s: float) -> None:
        self._route: list[list[float]] = []
        env.process(self._walk(env, walk, duration_s))

    def _walk(self, env: simpy.Environment, walk: RandomWalk, duration_s: float) -> Process:
        for stretch in walk.waypoints(duration_s):
            for waypoint in stretch.tolist():
                self._route.append(waypoint)
                _, _, arrival, departure = waypoint
                yield _until(env, arrival)
                if departure > arrival:
                    yield _until(env, departure)

    def locate(self, time: Array) -> Array:
        """[3, T]: x, y and heading at times that have passed. Legs that ended before the last are then forgotten."""
        route = np.array(self._route)
        del self._route[: np.searchsorted(route[:-1, 3], time[-1], "right") - 1]
        return follow(route, time)


class Phone:
    """Steps a user's three angles once a block. It wakes once for a stretch of steps, which saves an event a block."""

    def __init__(self, env: simpy.Environment, user: User, block_s: float) -> None:
        self._model = user.group.orientation
        self._ahead = np.empty((0, 3))
        env.process(self._wobble(env, user, block_s))

    def _wobble(self, env: simpy.Environment, user: User, block_s: float) -> Process:
        for next_block, stretch in zip(
            count(STRETCH_BLOCKS, STRETCH_BLOCKS), wobble(self._model, block_s, user.wobble_seed)
        ):
            self._ahead = np.concatenate([self._ahead, stretch])
            yield _until(env, next_block * block_s)

    def orient(self, heading_deg: Array) -> Array:
        """[T, 3]: the angles of the next T blocks."""
        deviation, self._ahead = self._ahead[: len(heading_deg)], self._ahead[len(heading_deg) :]
        return angles(self._model, heading_deg, deviation)


class Motion:
    """Everyone in a plan, on one SimPy clock."""

    def __init__(self, plan: Plan) -> None:
        self._env = env = simpy.Environment()
        self._block_s, self._next_block = plan.scenario.block_s, 0
        self._heights = np.array([user.group.height_m for user in plan.users])
        self._phones = [Phone(env, user, self._block_s) for user in plan.users]
        self._locators: list[Callable[[Array], Array]] = [
            Walker(env, way, plan.scenario.duration_s).locate if isinstance(way, RandomWalk) else way.locate
            for way in plan.ways
        ]

    def _controller(self, blocks: int, queue: list[float]) -> Process:
        first, block_s, tick = self._next_block, self._block_s, self._env.timeout
        self._next_block += blocks
        for block in range(first, self._next_block - 1):
            queue.append(block * block_s)
            yield tick(block_s)
        queue.append((self._next_block - 1) * block_s)
        yield _until(self._env, self._next_block * block_s)

    def advance(self, blocks: int) -> tuple[Array, Poses]:
        """Run the clock through the next blocks, and return their times and everyone's poses."""
        queue: list[float] = []
        self._env.run(self._env.process(self._controller(blocks, queue)))
        time, users = np.array(queue), len(self._phones)
        x, y, heading = np.array([locate(time) for locate in self._locators]).transpose(1, 2, 0)
        height = np.where(np.isnan(x[:, :users]), np.nan, self._heights)
        return time, Poses(
            np.stack([x[:, :users], y[:, :users], height], axis=-1),
            heading[:, :users],
            np.stack([phone.orient(heading[:, u]) for u, phone in enumerate(self._phones)], axis=1),
            np.stack([x[:, users:], y[:, users:]], axis=-1),
            heading[:, users:],
        )

    def skip(self, blocks: int) -> None:
        """Replay blocks that a trace already holds; that is cheap, and needs no saved state."""
        for start in range(0, blocks, STRETCH_BLOCKS):
            self.advance(min(STRETCH_BLOCKS, blocks - start))
