"""The part of a trace that a user asks to see."""

from orwp_sim.errors import InputError
from orwp_sim.scenario.fields import checked, real
from orwp_sim.scenario.links import whole_blocks
from orwp_sim.trace.reader import Trace


def blocks_between(trace: Trace, start_s: float | None, end_s: float | None) -> range:
    """The blocks that start at or after `start_s` and before `end_s`."""
    block_s, seconds = trace.scenario.block_s, real(0, 1e12)
    first = 0 if start_s is None else whole_blocks(checked("the start", start_s, seconds), block_s)
    last = trace.blocks if end_s is None else whole_blocks(checked("the end", end_s, seconds), block_s)
    if not (blocks := range(first, min(last, trace.blocks))):
        raise InputError(
            f"{trace.path}: has no block between --start and --end; it runs from 0 to {trace.blocks * block_s:g} s"
        )
    return blocks
