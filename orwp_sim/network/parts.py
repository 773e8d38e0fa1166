"""A part of the network: links that are stepped together, and what they are told."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from orwp_sim.arrays import Array
from orwp_sim.link.ofdm import Spread
from orwp_sim.network.controller import LinkController
from orwp_sim.network.serving import Server


class Seen(NamedTuple):
    """The channel as one link sees it, after `link/scaling.py`."""

    gain: Array
    on: Array
    """[T, A]: the lamps that it can use."""
    spread: Spread | None
    """If its carrier needs that."""


class Blocks(NamedTuple):
    """What the network is told of some consecutive blocks."""

    first: int
    time: Array
    present: Array
    position: Array
    seen: Mapping[str, Seen]
    prepared: Mapping[str, Any]
    """For each link, what its `prepare` gave, or the answers of its Python rule. For "wifi", the SNRs [T, U, W]."""
    wishes: Sequence[Array] = ()
    """What a Python steering rule has answered for these blocks, if they are being stepped again.

    That rule needs a block's own offers. So a new block is stepped alone, and the step asks the rule.
    """


class Part:
    """Different parts may be stepped in any order, or at once."""

    has_steering_rule = False
    last_wishes: Array
    """What that rule answered when it was last asked."""

    def __init__(self, links: Mapping[str, LinkController], servers: Mapping[str, Server]) -> None:
        self.links, self._servers = links, servers
        owners = [owner for name, link in links.items() for owner in (link, servers.get(name)) if owner]
        self.state: list[Array] = [array for owner in owners for array in owner.state.values()]
        """All that one step leaves for the next. The arrays change in place, and a checkpoint is their bytes."""

    def step(self, blocks: Blocks) -> dict[str, Array]:
        """The part's datasets for the next blocks, by their paths in the trace."""
        found: dict[str, Array] = {}
        for name, link in self.links.items():
            gain, on, spread = blocks.seen[name]
            server = self._servers.get(name)
            datasets = link.step(gain, blocks.present, blocks.prepared[name], on, spread, server, blocks.first)
            found |= {f"{name}/{key}": values for key, values in datasets.items()}
        return found
