"""Where everybody is: what mobility hands to the channel."""

from dataclasses import dataclass

import numpy as np

from orwp_sim.arrays import Array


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

    @property
    def present(self) -> Array:
        """[T, U]: which users are in the room."""
        return ~np.isnan(self.heading, order="C")
