"""What a carrier tells the rest of the program.

The class describes the carrier: its datasets, its figures in the summary, and its words. An instance does the work in
one run. `check` reads the descriptions and must start quickly, so a carrier imports compiled code only inside methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.base.datasets import EACH, Dataset
from orwp_sim.network.records import Demand, Offer, Verdict
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.schema import LINKS, Scenario

if TYPE_CHECKING:
    from orwp_sim.link.ofdm import Spread
    from orwp_sim.link.selection import Choice, Quality, Selector
    from orwp_sim.network.serving import Server


class SummaryRow(NamedTuple):
    """How a row of the summary is worked out. `analysis/metrics.py` has its words."""

    key: str
    kind: Literal["percentiles", "shares", "mean", "share", "per_second"]
    """Percentiles of values in dB, or how often each whole number occurs. The others have an interval: a mean, the
    share of blocks in which a flag is set, or how often it is set in a second."""
    dataset: str
    """Of the link, or a whole path. The figure is left out where the trace lacks it. A set counts as its size."""

    def path(self, link: str) -> str:
        """Of its dataset."""
        return self.dataset if "/" in self.dataset else f"{link}/{self.dataset}"


class Curve(NamedTuple):
    """A dataset that shows how good a link is, with the words that plots and the player use for it."""

    dataset: str
    name: str
    limit: str
    """The name of the level at which the link fails."""
    higher_is_better: bool
    is_rate: bool = False
    """Whether it is in bit/s, and is shown in Mbit/s. Otherwise it is in dB."""


REQUIRED_SNR = Curve("required_tx_snr_db", "required SNR", "available", False)
SINR = Curve("sinr_db", "SINR", "needed for one bit", True)
SINR_FIGURE = SummaryRow("sinr_db", "percentiles", "sinr_db")


def rate_dataset(link: str) -> Dataset:
    """Every link has it with traffic or WiFi, and OFDM always."""
    return Dataset(f"{link}/rate", EACH, "<f8", "bit/s", "By light, with all the air time of the user's cell", 2)


def interference_datasets(link: str) -> tuple[Dataset, ...]:
    """For a carrier whose users disturb each other."""
    loudest = "The AP (uplink: user) that disturbs most; -1 if at no cost"
    return (
        Dataset(f"{link}/sinr_db", EACH, "<f4", "dB", "Received SNR amid the others' light; NaN off the air", 2),
        Dataset(f"{link}/interferer", EACH, "<i2", "1", loudest, 2),
    )


class Carrier(ABC):
    """A way of carrying data."""

    name: ClassVar[str]
    figures: ClassVar[tuple[SummaryRow, ...]]
    links: ClassVar[tuple[str, ...]] = LINKS
    """Those that it can carry."""
    leads: ClassVar[bool] = False
    """Whether it stands in for the light. The summary then starts with the service, and with its figures."""
    note: ClassVar[str] = ""
    """For the summary. The light's is for several users: {links} is as in "the downlink", and {keys} sets reuse."""

    @classmethod
    @abstractmethod
    def datasets(cls, link: str) -> tuple[Dataset, ...]:
        """What it adds to the trace for one link."""

    @classmethod
    def remarks(cls, scenario: Scenario, link: str) -> Iterator[str]:
        """Where a valid scenario may not do what its author expects."""
        yield from ()


class LinkCarrier(Carrier):
    """A way of using the light of one link, as plots and the player show it."""

    timeline: ClassVar[Curve]
    floor_map: ClassVar[Curve]
    symbols: ClassVar[str | None] = None
    """What the player calls its symbols. SM needs no name, because its rate and its set say what they are."""

    @classmethod
    @abstractmethod
    def limit_db(cls, scenario: Scenario, link: str) -> float:
        """The level of its `timeline` at which the link fails."""

    @classmethod
    def timeline_in(cls, scenario: Scenario) -> Curve:
        """Its `timeline`, with the words that fit a scenario."""
        return cls.timeline


class LightCarrier(LinkCarrier):
    """A built-in one, which `network/controller.py` takes through its steps."""

    is_sm: ClassVar[bool] = True
    """Whether it sends symbols of spatial modulation or MIMO, at one of the link's listed rates."""
    needs_spread: ClassVar[bool] = False
    """Whether it needs to know how late diffuse light comes."""
    slow_to_share: ClassVar[bool] = False
    """Whether sharing the air takes so long that each link is worth a thread."""
    serves_several: ClassVar[bool] = False
    """Whether one cell can serve more than one user at a time."""
    hertz: float
    """Turns its rates into bit/s."""

    def __init__(self, scenario: Scenario, link: str, users: int) -> None:
        from orwp_sim.network.sharing import Scheduler

        self._link = scenario.link(link)
        self.selector = self.selector_for(scenario, link)
        self._scheduler = Scheduler(self._link, scenario.block_s, users)
        self.state: dict[str, Array] = self._scheduler.state

    @classmethod
    def selector_for(cls, scenario: Scenario, link: str) -> "Selector":
        """What chooses a user's sources."""
        from orwp_sim.link.selection import Selector

        return Selector(scenario, link)

    @classmethod
    def remedies(cls, scenario: Scenario, link: str) -> Iterator[Overrides]:
        """Changes of the link's keys that may end outages, the mildest first."""
        yield {"optical_power_w": 4 * scenario.link(link).optical_power_w}

    @abstractmethod
    def judge(self, choice: "Choice", gain: Array, spread: "Spread | None", quality: "Quality | None") -> Verdict:
        """What a choice gives each user before the air is shared. It needs no history, and runs on any thread."""

    def rates_without(self, rate: Array, cell: Array, gain: Array, spread: "Spread | None", off_light: Array) -> Array:
        """[K, U]: what one block's rates [U] would be, for K choices [K, U] of users who leave the light."""
        return np.broadcast_to(rate, off_light.shape)

    def share(self, offer: Offer) -> dict[str, Array]:
        """The datasets that say who got the air in the next blocks, where everyone is saturated."""
        air_time, throughput = self._scheduler.share(Demand(offer.verdict.rate, offer.ready, offer.verdict.cell), None)
        return {"air_time": air_time, "throughput": throughput * self.hertz}

    def serve(self, offer: Offer, server: "Server", first: int) -> dict[str, Array]:
        """The same with traffic, for the blocks from `first` on."""
        rate = offer.verdict.rate * self.hertz
        return server.serve(first, Demand(rate, offer.ready, offer.verdict.cell), offer.present) | {"rate": rate}
