"""Both links of a run, with their queues: all that turns gains into the datasets of the links and the packets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orwp_sim.arrays import Array, rows_of
from orwp_sim.errors import InputError
from orwp_sim.network.controller import LinkController
from orwp_sim.network.flows import Source
from orwp_sim.network.hybrid import Hybrid
from orwp_sim.network.parts import Part
from orwp_sim.network.queues import empty_backlogs
from orwp_sim.network.serving import Server
from orwp_sim.network.traffic import Traffic
from orwp_sim.scenario.schema import LINKS, Scenario

Rules = Mapping[str, Any]
"""Python rules, by their names in RULES. None stands for the scenario's own."""


def check_rules(scenario: Scenario, rules: Rules) -> None:
    """Refuse a rule that is a name, or that would have nothing to decide."""
    for name, rule in rules.items():
        if isinstance(rule, str):
            key = "wifi.steering" if name == "steering" else f"{name}.selection"
            raise InputError(f"{name}_rule must be a function; for a built-in rule, set {key} in the scenario")
    if rules.get("steering") is not None and not scenario.wifi:
        raise InputError("steering_rule needs WiFi; add a [wifi] table to the scenario, or override wifi with {}")


class Network:
    """`sources` are the scenario's flows."""

    def __init__(self, scenario: Scenario, rules: Rules, sources: Sequence[Source] = ()) -> None:
        check_rules(scenario, rules)
        self._block_s, users = scenario.block_s, scenario.user_count
        self.links = {name: LinkController(scenario, name, rules.get(name)) for name in LINKS}
        self.traffic = Traffic(scenario, sources) if scenario.has_traffic else None
        servers: dict[str, Server] = {}
        backlogs = None
        if self.traffic:
            backlogs = empty_backlogs(scenario)
            if scenario.wifi:
                servers["wifi"] = Server(self.traffic, backlogs, scenario.block_s)
            for index, name in enumerate(LINKS):
                own = rows_of(backlogs, slice(index * users, (index + 1) * users))
                servers[name] = Server(self.traffic, own, scenario.block_s, scenario.link(name))
        hybrid = Hybrid(scenario, self.links, servers, backlogs, rules.get("steering")) if scenario.wifi else None
        self.radio = hybrid.radio if hybrid else None
        self.parts: list[Part] = (
            [hybrid] if hybrid else [Part({name: link}, servers) for name, link in self.links.items()]
        )
        self.state: list[Array] = [array.reshape(-1).view(np.uint8) for part in self.parts for array in part.state]
        """The bytes of all that the network carries from block to block, as views."""

    def look_ahead(self, blocks: int) -> None:
        """Get ready to step up to this block. Steps before now can no longer be undone."""
        if self.traffic:
            self.traffic.look_ahead(blocks * self._block_s)
