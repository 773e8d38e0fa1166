"""Where everybody is: what mobility hands to the channel."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from orwp_sim.arrays import Array


class Activity(IntEnum):
    """What someone is doing. Traces store these numbers."""

    AWAY = 0
    WALKING = 1
    STANDING = 2
    SITTING = 3


def _left_out() -> Array:
    return np.empty(0)


@dataclass(frozen=True)
class Poses:
    """T blocks of U users and B blockers, in metres and degrees. An absent person's numbers are NaN."""

    position: Array
    """[T, U, 3], the phone's centre."""
    heading: Array
    """[T, U]"""
    orientation: Array
    """[T, U, 3]: yaw, pitch, roll."""
    blocker_position: Array
    """[T, B, 2]"""
    blocker_heading: Array
    """[T, B]"""
    activity: Array = field(default_factory=_left_out)
    """[T, U], an Activity. If it is left out, those present stand."""
    blocker_activity: Array = field(default_factory=_left_out)
    """[T, B], likewise."""

    def __post_init__(self) -> None:
        for name, heading in (("activity", self.heading), ("blocker_activity", self.blocker_heading)):
            if getattr(self, name).ndim == 1:
                standing = np.where(np.isnan(heading), Activity.AWAY, Activity.STANDING)
                object.__setattr__(self, name, standing.astype(np.int8))

    @property
    def present(self) -> Array:
        """[T, U]: which users are in the room."""
        return ~np.isnan(self.heading, order="C")
