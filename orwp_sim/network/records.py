"""What the steps of a link hand to each other. Arrays are [T, U, ...]. This module does not import Numba."""

from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array, rows_of

if TYPE_CHECKING:
    from orwp_sim.link.ofdm import Spread
    from orwp_sim.link.selection import Choice

ELSEWHERE = -2
"""The cell of a user whom another carrier serves."""
PASSED_OVER = -1.0
"""In a Demand for queues, the rate of a user whose link works, but to whom a user's scheme gives nothing."""


class Verdict(NamedTuple):
    """A choice, judged on the true channel."""

    choice: "Choice"
    rate: Array
    """With all the air time, and 0 in an outage. It is bits a symbol for SM, and bits a second for OFDM. Multiply it by
    the carrier's `hertz` to get bits a second in either case."""
    cell: Array
    """Users share the air with those of the same number."""
    datasets: dict[str, Array]


class Offer(NamedTuple):
    """All that is known of a link before its air is shared."""

    verdict: Verdict
    ready: Array
    """The point in the block, from 0 to 1, at which an interruption ends."""
    present: Array
    gain: Array
    known: Array
    """The gains on which the controller decided. Without a feedback delay, this is the same array as `gain`."""
    spread: "Spread | None"
    datasets: dict[str, Array]
    """Those of the choice and the handovers."""

    def rows(self, blocks: slice) -> "Offer":
        """Some of its blocks."""
        part: Offer = rows_of(self, blocks)
        return part._replace(known=part.gain) if self.known is self.gain else part

    def without(self, elsewhere: Array) -> "Offer":
        """With some users [T, U] left to another carrier. They take no air, and disturb nobody."""
        choice, rate, cell, datasets = self.verdict
        choice = choice._replace(selected=choice.selected & ~elsewhere[..., None], bits=choice.bits * ~elsewhere)
        return self._replace(verdict=Verdict(choice, rate * ~elsewhere, np.where(elsewhere, ELSEWHERE, cell), datasets))


class Demand(NamedTuple):
    """What users bring to a scheduler."""

    rate: Array
    """What they would send alone; 0 if they want no air. For queues it is in bits a second, or PASSED_OVER. Otherwise
    it has the unit of `Verdict.rate`."""
    ready: Array
    cell: Array


class Fate(IntEnum):
    """What became of a packet. Traces store these numbers."""

    IN_TIME = 0
    LATE = 1
    DROPPED = 2
    AWAY = 3
    QUEUED = 4


class Reason(IntEnum):
    """Why a packet was late or dropped. Traces store these numbers."""

    NONE = 0
    OUTAGE = 1
    HANDOVER = 2
    OTHER_USERS = 3
    OWN_RATE = 4


class PacketNews(NamedTuple):
    """What some blocks add to the trace's table of packets."""

    first_row: int
    """Of those that arrived."""
    arrived: dict[str, Array]
    """Their columns that never change."""
    settled_rows: Array
    outcomes: dict[str, Array]
    """The other columns, for the packets in those rows."""
    marks: Array
    """How many packets have arrived by now; then for each flow, the row below which its packets are settled."""
