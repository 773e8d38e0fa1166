"""What every reader returns."""

from dataclasses import dataclass

from orwp_sim.arrays import Array


@dataclass(frozen=True)
class Recording:
    """People's paths in the file's own frame."""

    paths: list[Array]
    """For each person, rows of time in seconds, x and y in metres, in order of time."""
    tracked: bool
    """True for samples of people who enter and leave; false for exact waypoints of nodes that are always there."""
