"""Events at exact times on SimPy's clock."""

import math
from collections.abc import Generator
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, Any, None]

LAST = EventPriority(NORMAL + 1)
"""After everything else that is due at the same instant."""


class At(simpy.Event):
    """Like a Timeout, but for a time and not a delay, so that rounding errors cannot add up.

    SimPy adds a delay to its clock. That is exact from 0, or from at least half the time, as from one block to the
    next. From elsewhere the event may be one floating-point step late, but it is never early.
    """

    def __init__(self, env: simpy.Environment, time_s: float, priority: EventPriority = NORMAL) -> None:
        self.env, self.callbacks, self._value, self._ok = env, [], None, True  # as Timeout does
        now = env.now
        delay = time_s - now if time_s > now else 0
        env.schedule(self, priority, delay if now + delay >= time_s else math.nextafter(delay, math.inf))


def next_unforeseen_s(env: simpy.Environment) -> float:
    """As `env.peek()`, but past every ordinary `At`: the lookahead foresees what the scenario's processes do then."""
    others = (time_s for time_s, priority, _, event in env._queue if priority < NORMAL or not isinstance(event, At))
    return min(others, default=math.inf)


def run_until(env: simpy.Environment, time_s: float) -> None:
    """As `env.run(until=time_s)`, which leaves what is due at that very time for later.

    But that refuses the present, and adds a delay to the clock, which may then miss the time by a rounding error.
    """
    while env.peek() < time_s:
        env.step()
    env._now = max(env.now, time_s)
