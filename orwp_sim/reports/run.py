"""What a report knows of one run, or of one setting of a sweep."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from orwp_sim.analysis.conduct import Conduct
from orwp_sim.analysis.records import LinkFigures, RunSummary, link_of
from orwp_sim.analysis.summaries import summary_of
from orwp_sim.own.functions import links_with_schemes
from orwp_sim.scenario.bodies import Body
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.sweeps.run_metrics import metrics_in
from orwp_sim.trace.reader import TraceFile, identity_of


@dataclass(frozen=True)
class Setup:
    """All that the method, the parameters and the limits of the model are written from."""

    scenario: Scenario
    """With every value filled in."""
    functions: Mapping[str, str]
    """The names of the user's, by their kind."""
    conduct: Conduct
    seconds: float
    """The simulated time of a run."""
    is_commanded: bool
    """Whether Python processes gave commands."""
    means: Mapping[str, float]
    """By their names in a sweep."""

    @property
    def schemes(self) -> tuple[str, ...]:
        """The links that have a scheme of the user's."""
        return links_with_schemes(self.functions)

    @property
    def bodies(self) -> list[Body]:
        """Those of the groups that have anyone in them."""
        return [self.scenario.bodies[group] for group in dict.fromkeys(self.scenario.group_of_each_person.tolist())]

    @property
    def busy_links(self) -> list[str]:
        """Those on which anyone has something to send."""
        return [link for link in LINKS if any(self.scenario.has_flow(link))]

    @property
    def light_links(self) -> list[str]:
        """Those of the busy links that may use light."""
        has_radio_uplink = self.scenario.wifi and self.scenario.wifi.uplink == "radio"
        return [link for link in self.busy_links if not (link == "uplink" and has_radio_uplink)]

    def mean(self, link: str, key: str) -> float:
        """0 if there is none."""
        value = self.means.get(f"{link}_{key}", 0)
        return 0 if math.isnan(value) else value


@dataclass(frozen=True)
class Run(Setup):
    """A trace, under the name of its file."""

    name: str
    trace: TraceFile
    summary: RunSummary

    @classmethod
    def of(cls, name: str, trace: TraceFile) -> Self:
        """This reads the whole trace."""
        identity = identity_of(trace)
        summary = summary_of(trace)
        return cls(
            scenario=trace.scenario,
            functions={kind: _name_in(signature) for kind, signature in identity.functions.items()},
            conduct=Conduct.of(trace),
            seconds=min(trace.scenario.duration_s, trace.blocks * trace.scenario.block_s),
            is_commanded=bool(identity.steering_digest),
            means={metric: values[0] for metric, values in metrics_in(summary).items()},
            name=name,
            trace=trace,
            summary=summary,
        )

    def overall(self, link: str) -> LinkFigures:
        """The figures of all users together."""
        return link_of(self.summary, link)["overall"]


def _name_in(signature: str) -> str:
    name = signature.rpartition(" (")[0] or signature
    return name.rpartition("<locals>.")[2]
