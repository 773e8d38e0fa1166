"""The most that a scenario allows a figure to be. No interval reaches past that."""

import math
from collections.abc import Collection

from orwp_sim.analysis.records import LinkFigures, with_traffic
from orwp_sim.network.carriers import carrier_of
from orwp_sim.scenario.ax import goodputs
from orwp_sim.scenario.schema import Scenario
from orwp_sim.trace.packets import longest_wait_s


def ceilings(scenario: Scenario, link: str, schemes: Collection[str]) -> dict[str, float]:
    """By the keys of a link's summary. The links in `schemes` have a scheme of the user's, which may give any rate."""
    settings = scenario.link(link)
    users = scenario.user_count
    wifi_bit_s = float(goodputs(scenario.wifi.bandwidth_hz)[-1]) if scenario.wifi else 0
    one_user_bit_s = math.inf if link in schemes else max(settings.peak_bit_s, wifi_bit_s)
    in_turns = carrier_of(scenario, link, schemes).name == "turns" and not scenario.wifi
    total_bit_s = one_user_bit_s * (1 if in_turns else users)
    return {
        "throughput_bit_s": one_user_bit_s,
        "delivered_bit_s": one_user_bit_s,
        "total_throughput_bit_s": total_bit_s,
        "total_throughput_bit_s_m2": total_bit_s / scenario.room.floor_m2,
        "users_served_at_once": 1 if in_turns else users,
        "achievable_rate_bit_s_hz": settings.rates[-1],
        "energy_efficiency_bit_j": settings.peak_bit_s / settings.optical_power_w,
        "wifi_rate_bit_s": wifi_bit_s,
        "selection_changes_per_s": 1 / scenario.block_s,
        "handovers_per_s": 1 / scenario.block_s,
        "vertical_handovers_per_s": 1 / scenario.block_s,
        "wifi_handovers_per_s": 1 / scenario.block_s if len(scenario.wifi_positions) > 1 else 0,
        "delay_s": longest_wait_s(scenario),
    }


def cut_intervals(figures: LinkFigures, most: dict[str, float]) -> None:
    """Cut off the intervals of one user's or all users' figures, and of their traffic."""
    for key, figure in with_traffic(figures).items():
        if key in most and figure["ci95"]:
            figure["ci95"][1] = min(figure["ci95"][1], max(most[key], figure["mean"]))
