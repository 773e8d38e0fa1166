"""The twelve cases of both uplink studies, each over a range of transmit power."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from orwp_sim.analysis.plots.style import COLOURS, LineStyle
from orwp_sim.base.arrays import Array
from orwp_sim.link.selection import Selector
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.studies.design import Setup
from orwp_sim.sweeps.executors import Task

BITS = 4
"""The paper's example of 4 LEDs with 4-PAM, and the least that 4 × 4 MIMO can carry. It states no rate."""
ACTIVITIES = ("sitting", "walking")
TRANSMITTERS = {"sr": "ST", "mdr": "MDT"}
SCHEMES = {"ASM": "asm", "SM": "fixed", "MIMO": "mimo"}
TX_SNR_DB = np.arange(110.0, 201)


def uplink_tasks(
    setup: Setup, simulate: Callable[[Scenario, int, int], Any], poses: int, symbols: int
) -> dict[Hashable, Task]:
    """A task for each activity, layout and scheme."""
    tasks: dict[Hashable, Task] = {}
    for activity, layout, scheme in product(ACTIVITIES, setup.layouts, SCHEMES):
        keys = {"uplink.selection": SCHEMES[scheme], "uplink.spectral_efficiency": BITS, "channel.diffuse": "off"}
        tasks[activity, layout, scheme] = partial(simulate, setup.scenario(layout, activity, keys), poses, symbols)
    return tasks


def powers_w(scenario: Scenario) -> Array:
    """The optical power that gives each of TX_SNR_DB."""
    return scenario.uplink.optical_power_w * np.sqrt(10 ** (TX_SNR_DB / 10) / scenario.tx_snr("uplink"))


def selectors(scenario: Scenario) -> Iterator[Selector]:
    """The uplink's rule at each power; Algorithm 2 picks other LEDs as the power grows."""
    for power in powers_w(scenario):
        yield Selector(varied(scenario, {"uplink.optical_power_w": power}), "uplink")


def look(layout: str, scheme: str) -> tuple[str, LineStyle]:
    """A case's label and line: a colour for the scheme, and a dash for the layout."""
    style = LineStyle(color=COLOURS[list(SCHEMES).index(scheme)], linestyle="-" if layout == "mdr" else "--")
    return f"{TRANSMITTERS[layout]}, {scheme}", style
