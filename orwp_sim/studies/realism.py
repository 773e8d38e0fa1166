"""What each assumption of a textbook link costs: the scenario `infrared` with one real thing at a time, and all."""

from collections.abc import Iterator
from functools import lru_cache, partial
from statistics import fmean
from typing import Any, NamedTuple

from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.records import LinkFigures, with_traffic
from orwp_sim.analysis.results import Trace
from orwp_sim.analysis.summaries import summary_of
from orwp_sim.scenario.bundled import bundled_path
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.schema import LINKS
from orwp_sim.studies.design import Finding, Setup, StudyFiles, SweptStudy
from orwp_sim.studies.estimates import draw_intervals, row_of
from orwp_sim.sweeps.sweep import SweepResult


def _on_both_links(**keys: object) -> Overrides:
    return {f"{link}.{key}": value for link in LINKS for key, value in keys.items()}


_WITHOUT: dict[str, Overrides] = {
    "802.11ax's rates": _on_both_links(rates="shannon"),
    "slow LEDs": _on_both_links(led_cutoff_hz=None),
    "the FET amplifier": {"channel.amplifier": "flat"},
    "clipping noise": _on_both_links(clipping_noise=False),
    "sunshine": {"outdoors": False},
    "old reports": _on_both_links(adaptation="instant", feedback_delay_s=0, margin_db=0),
    "slow handovers": _on_both_links(handover_delay_s=0),
    "human bodies": {"body.shape": "box"},
    "WiFi": {"wifi": False},
}
"""Each real thing of the scenario, and the keys that put a textbook's assumption in its place."""
_TEXTBOOK = "textbook"
_ALL = "all together"


class _People(NamedTuple):
    """Their numbers in the scenario."""

    headset: int
    phone: int


_PEOPLE = {"walkers": _People(0, 1), "sitters": _People(2, 3)}
_PANELS = {
    "throughput_bit_s": ("Throughput of the phone's download (Mbit/s)", 1e-6),
    "no_service_share": ("Time without service (% of the time)", 100),
    "late_or_lost_share": ("Late or lost frames of the headset (% of the frames)", 100),
}


@lru_cache(maxsize=1)
def _users(trace: Trace) -> list[LinkFigures]:
    """Each metric of a run needs them."""
    return summary_of(trace)["downlink"]["users"]


def _measure(people: _People, metric: str, trace: Trace) -> float:
    users = {"throughput_bit_s": [people.phone], "late_or_lost_share": [people.headset]}.get(metric, people)
    return fmean(with_traffic(_users(trace)[user])[metric]["mean"] for user in users)


def _textbook_but_for(*real: str) -> Overrides:
    return {key: value for name, keys in _WITHOUT.items() if name not in real for key, value in keys.items()}


def _sweep(setup: Setup) -> dict[str, Any]:
    """The sitters' seats change with the seed, so that no result hangs on two seats."""
    any_seat = {f"users.{user}.{key}": None for user in _PEOPLE["sitters"] for key in ("position_m", "heading_deg")}
    metrics = {
        f"{who}_{metric}": partial(_measure, people, metric) for who, people in _PEOPLE.items() for metric in _PANELS
    }
    return {
        "scenario": bundled_path("infrared"),
        "overrides": {"seed": setup.seed, "duration_s": setup.size(15, 2), **any_seat},
        "cases": {_TEXTBOOK: _textbook_but_for(), **{name: _textbook_but_for(name) for name in _WITHOUT}, _ALL: {}},
        "baseline": _TEXTBOOK,
        "metrics": metrics,
        "metric": list(metrics),
        "replications": setup.size(24, 1),
    }


def _report(setup: Setup, result: SweepResult, output: StudyFiles) -> None:
    output.table([row for row in result.means if row["metric"].startswith(tuple(_PEOPLE))])
    cases = [*_WITHOUT, _ALL]
    heading = "What each real thing changes in a textbook link, on the same walks (bars: paired 95% intervals)"
    with figure(output.figure(), 1, len(_PANELS), (12, 4.8), heading, sharey=True) as (axes,):
        for axis, (metric, (title, scale)) in zip(axes, _PANELS.items(), strict=True):
            rows = {who: [row_of(result, case, f"{who}_{metric}", {}) for case in cases] for who in _PEOPLE}
            axis.axvline(0, color="0.3", linewidth=0.8)
            draw_intervals(axis, cases, rows, scale, paired=True)
            start = [f"{who} {scale * row_of(result, _TEXTBOOK, f'{who}_{metric}', {})['mean']:.3g}" for who in _PEOPLE]
            axis.set(xlabel=title, title=f"The textbook link: {', '.join(start)}")


def _findings(setup: Setup, result: SweepResult) -> Iterator[Finding]:
    for who in _PEOPLE:
        textbook = row_of(result, _TEXTBOOK, f"{who}_throughput_bit_s", {})["mean"]
        for case in [*_WITHOUT, _ALL]:
            row = row_of(result, case, f"{who}_throughput_bit_s", {})
            change = row["difference"] / textbook
            claim = f"{who}, {case}: the textbook's throughput is right within a tenth"
            yield Finding(claim, "assumed", f"{change:+.0%}", abs(change) < 0.1)


STUDY = SweptStudy(_sweep, _report, _findings)
