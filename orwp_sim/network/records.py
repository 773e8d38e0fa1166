"""What the steps of a link hand to each other. Arrays are [T, U, ...]. This module does not import Numba."""

from typing import TYPE_CHECKING, NamedTuple

from orwp_sim.arrays import Array

if TYPE_CHECKING:
    from orwp_sim.link.ofdm import Spread
    from orwp_sim.link.selection import Choice


class Verdict(NamedTuple):
    """A choice, judged on the present channel."""

    choice: "Choice"
    rate: Array
    """With all the air time, in bits a second for each of the carrier's `hertz`; 0 in an outage."""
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


class Demand(NamedTuple):
    """What users bring to a scheduler."""

    rate: Array
    """What they would send alone; 0 if they want no air."""
    ready: Array
    cell: Array
