"""The table of packets in a trace that is not finished.

A packet's row is written when it arrives, and its outcome when it is settled. A run that is killed may have written
outcomes after its last checkpoint. The checkpoint's marks say which outcomes count.
"""

import math

import numpy as np

from orwp_sim.base import limits
from orwp_sim.base.arrays import Array
from orwp_sim.network.records import Fate, Reason
from orwp_sim.scenario.schema import Scenario

STILL_QUEUED = {"packets/departure": math.nan, "packets/fate": Fate.QUEUED, "packets/reason": Reason.NONE}
"""The columns of a packet's outcome, with their values until it is settled."""


def longest_wait_s(scenario: Scenario) -> float:
    """In any queue. A packet that has begun gets twice its `discard_s`."""
    return 2 * max((flow.settings.discard_s or 0 for flow in scenario.flows), default=0)


def by_user_and_flow(scenario: Scenario, values: Array | list[float]) -> Array:
    """A value for each of `Scenario.flows`, as a table in which `packets/user` and `packets/flow` find it."""
    table = np.zeros((scenario.user_count, limits.FLOWS_A_USER), np.asarray(values).dtype)
    for flow, value in zip(scenario.flows, values, strict=True):
        table[flow.user, flow.number] = value
    return table
