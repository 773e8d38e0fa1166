"""Whether a user had service, by whichever carrier, and why not."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.scenario.schema import Scenario


class Gap(IntEnum):
    """Why a block has no service, wholly or in part."""

    NONE = 0
    INTERRUPTED = 1
    """By a move, or by a change of lamps."""
    STILL_ON_LIGHT = 2
    """The light is in outage, and WiFi would work."""
    NOTHING_ELSE = 3
    """The light is in outage, and no WiFi is in reach."""
    WIFI_OUT_OF_REACH = 4


class Service:
    """Of one link. Its methods take a chunk of the trace that has the datasets in `names`."""

    def __init__(self, scenario: Scenario, link: str) -> None:
        self._link, self._block_s, self._wifi = link, scenario.block_s, bool(scenario.wifi)
        self.names = [f"{link}/outage", f"{link}/interrupted_s", *[f"{link}/on_wifi", "wifi/rate"] * self._wifi]

    def _is_down(self, chunk: Mapping[str, Array]) -> Array:
        outage = chunk[f"{self._link}/outage"]
        return np.where(chunk[f"{self._link}/on_wifi"], chunk["wifi/rate"] == 0, outage) if self._wifi else outage

    def missing(self, chunk: Mapping[str, Array]) -> Array:
        """The share of each block without service; 0 for someone who is away."""
        paused = np.nan_to_num(chunk[f"{self._link}/interrupted_s"]) / np.float32(self._block_s)
        return np.where(self._is_down(chunk), 1.0, paused.astype(float))

    def gaps(self, chunk: Mapping[str, Array]) -> Array:
        """A Gap for each block of a run with WiFi."""
        down, on_wifi = self._is_down(chunk), chunk[f"{self._link}/on_wifi"]
        cases = {
            Gap.WIFI_OUT_OF_REACH: down & on_wifi,
            Gap.NOTHING_ELSE: down & (chunk["wifi/rate"] == 0),
            Gap.INTERRUPTED: chunk[f"{self._link}/interrupted_s"] > 0,
            Gap.STILL_ON_LIGHT: down,
        }
        return np.select(list(cases.values()), list(cases), Gap.NONE).astype(np.uint8)
