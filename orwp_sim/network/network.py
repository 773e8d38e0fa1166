"""Both links of a run, with their queues: all that turns gains into the datasets of the links and the packets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.link.ofdm import Spread
from orwp_sim.network.controller import LinkController, unless_away
from orwp_sim.network.flows import Source
from orwp_sim.network.queues import empty_lines
from orwp_sim.network.serving import Server
from orwp_sim.network.traffic import Traffic
from orwp_sim.scenario.schema import LINKS, Scenario

Rules = Mapping[str, Any]
"""Python rules, by the name of their link. None stands for the scenario's own."""


class Blocks(NamedTuple):
    """What the network is told of some consecutive blocks."""

    first: int
    datasets: Mapping[str, Array]
    """Those of the trace that do not depend on the links."""
    prepared: Mapping[str, Any]
    """For each link, what its `prepare` gave, or the answers of its Python rule."""

    def spread(self, link: str) -> Spread | None:
        """If the link's carrier needs it."""
        delay_s = self.datasets.get(f"{link}/diffuse_delay_s")
        return None if delay_s is None else Spread(self.datasets[f"{link}/gain_los"], delay_s)


class Part:
    """Links that must be stepped together. Different parts may be stepped in any order, or at once."""

    def __init__(self, links: Mapping[str, LinkController], servers: Mapping[str, Server]) -> None:
        self.links, self._servers = links, servers
        owners = [owner for name, link in links.items() for owner in (link, servers.get(name)) if owner]
        self.state: list[Array] = [array for owner in owners for array in owner.state.values()]
        """All that one step leaves for the next. The arrays change in place, and a checkpoint is their bytes."""

    def step(self, blocks: Blocks) -> dict[str, Array]:
        """The part's datasets for the next blocks, by their paths in the trace."""
        present, on = blocks.datasets["users/present"], blocks.datasets["access_points/on"]
        found: dict[str, Array] = {}
        for name, link in self.links.items():
            offer = link.offer(blocks.datasets[f"{name}/gain"], present, blocks.prepared[name], on, blocks.spread(name))
            server = self._servers.get(name)
            shared = link.carrier.serve(offer, server, blocks.first) if server else link.carrier.share(offer)
            found |= {f"{name}/{key}": values for key, values in (offer.datasets | shared).items()}
        return unless_away(found, present)


class Network:
    """`sources` are the scenario's flows."""

    def __init__(self, scenario: Scenario, rules: Rules, sources: Sequence[Source] = ()) -> None:
        self._block_s, users = scenario.block_s, scenario.user_count
        self.links = {name: LinkController(scenario, name, rules.get(name)) for name in LINKS}
        self.traffic, servers = Traffic(scenario, sources) if scenario.has_traffic else None, {}
        if self.traffic:
            lines = empty_lines(scenario)
            for index, name in enumerate(LINKS):
                own = lines.part(slice(index * users, (index + 1) * users))
                servers[name] = Server(self.traffic, own, scenario.block_s, scenario.link(name))
        self.parts = [Part({name: link}, servers) for name, link in self.links.items()]

    def state(self) -> list[Array]:
        """The bytes of all that the network carries from block to block, as views."""
        return [array.reshape(-1).view(np.uint8) for part in self.parts for array in part.state]

    def look_ahead(self, blocks: int) -> None:
        """Get ready to step up to this block. Steps before now can no longer be undone."""
        if self.traffic:
            self.traffic.look_ahead(blocks * self._block_s)
