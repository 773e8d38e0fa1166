"""Which of a run's assumptions matter most. The prices are in realism.csv, as `orwp-sim study realism` writes it."""

import csv
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from orwp_sim.base.words import listed
from orwp_sim.reports.run import Setup

_WIDE_HZ = 80e6
"""Half the study's sample rate. In a narrower band, an LED and an amplifier cost far less than they do there."""
_MOST_NAMED = 3


class _Assumption(NamedTuple):
    case: str
    """The case of the study that gives it up."""
    words: str
    is_made: bool


def _assumptions(run: Setup) -> list[_Assumption]:
    scenario = run.scenario
    link = scenario.downlink
    is_ofdm = link.scheme == "ofdm"
    is_wide = is_ofdm and link.bandwidth_hz >= _WIDE_HZ
    is_physical = scenario.channel.noise == "physical"
    is_reported = "downlink" in run.conduct.with_verdicts if "downlink" in run.schemes else link.is_reported
    every = [
        _Assumption("802.11ax's rates", "Shannon's rate", is_ofdm and link.loading == "shannon"),
        _Assumption("slow LEDs", "an LED of unlimited speed", is_wide and not link.led_cutoff_hz),
        _Assumption("the FET amplifier", "a flat amplifier", is_wide and scenario.channel.amplifier == "flat"),
        _Assumption("clipping noise", "no clipping noise", is_ofdm and not link.clipping_noise),
        _Assumption("sunshine", "no sunshine", is_physical and not scenario.outdoors),
        _Assumption("old reports", "a perfect report", not (is_reported and link.feedback_delay_s)),
        _Assumption("slow handovers", "free handovers", not link.handover_delay_s),
        _Assumption("human bodies", "boxes for people", scenario.body.shape == "box"),
    ]
    return [assumption for assumption in every if assumption.is_made]


@cache
def _walkers(metric: str, column: str) -> dict[str, float]:
    """By the case."""
    rows = csv.DictReader(files(__package__).joinpath("realism.csv").read_text(encoding="utf-8").splitlines())
    return {row["case"]: float(row[column]) for row in rows if row["metric"] == f"walkers_{metric}"}


def on_prices(run: Setup) -> Iterator[str]:
    """At most one item of the limits. The study is of the downlink."""
    made = _assumptions(run)
    if not made or "downlink" not in run.light_links:
        return
    textbook_bit_s = _walkers("throughput_bit_s", "mean")["textbook"]
    change_bit_s = _walkers("throughput_bit_s", "difference")
    missing = _walkers("no_service_share", "difference")
    dearest = sorted(made, key=lambda each: change_bit_s[each.case])[:_MOST_NAMED]
    losses = listed(f"{each.words} ({-change_bit_s[each.case] / textbook_bit_s:.0%})" for each in dearest)
    hidden = listed(f"{each.words} ({missing[each.case]:.1%})" for each in made if missing[each.case])
    yield (
        f"Of the assumptions that we make here, the throughput is likely to depend most on {losses}. "
        + (f"The time without service is likely to be too short, because we assume {hidden}. " if hidden else "")
        + "The figures are what a walker lost without each assumption in orwp-sim's study “realism”, which has an OFDM "
        "link of 80 MHz. They are not measured for this room."
    )
