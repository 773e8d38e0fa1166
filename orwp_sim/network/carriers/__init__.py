"""The ways of carrying data. Each is one module.

Other code finds a carrier of light through `light_of`. Only `hybrid.py` uses WiFi directly.


To add one, write a subclass of `LightCarrier`, list it here, and let the scenario's `access` name it.
"""

from orwp_sim.network.carriers.interface import Carrier, LightCarrier
from orwp_sim.network.carriers.ofdm import OfdmCells
from orwp_sim.network.carriers.reuse import SmWithReuse
from orwp_sim.network.carriers.turns import SmInTurns
from orwp_sim.network.carriers.wifi import WifiCells
from orwp_sim.scenario.schema import Scenario

LIGHT_CARRIERS: dict[str, type[LightCarrier]] = {
    carrier.name: carrier for carrier in (SmInTurns, SmWithReuse, OfdmCells)
}
CARRIERS: tuple[type[Carrier], ...] = (WifiCells, *LIGHT_CARRIERS.values())


def light_of(scenario: Scenario, link: str) -> type[LightCarrier]:
    """How a link uses its light."""
    return LIGHT_CARRIERS[scenario.link(link).access]


def carriers_of(scenario: Scenario, link: str) -> list[type[Carrier]]:
    """All that carry a link's data."""
    carriers: list[type[Carrier]] = [light_of(scenario, link)]
    return [WifiCells, *carriers] if scenario.wifi else carriers
