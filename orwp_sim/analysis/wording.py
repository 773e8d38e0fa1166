"""A summary's figures as labelled text, for terminals and notebooks. Importing it loads nothing slow."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from orwp_sim.analysis.metrics import DECIBELS, METRICS
from orwp_sim.analysis.records import ByMetric, RunSummary, link_of
from orwp_sim.base.words import counted

Cell = Callable[[ByMetric], str]
FOOTNOTE = "± and [ ] are 95% intervals.  * 10th / 50th / 90th percentile, outages included."


def with_interval(mean: float | None, low: float = math.nan, high: float = math.nan, *, scale: float = 1) -> str:
    """A mean ± half its interval, or with both ends where that would misplace them."""
    if mean is None or math.isnan(mean):
        return "-"
    if not math.isfinite(high - low):
        return f"{mean * scale:.2f}"
    if abs(low + high - 2 * mean) * scale > max(0.1 * (high - low) * scale, 0.01):
        return f"{mean * scale:.2f} [{low * scale:.2f}, {high * scale:.2f}]"
    return f"{mean * scale:.2f} ± {(high - low) / 2 * scale:.2f}"


def _mean(key: str) -> Cell:
    scale = METRICS[key].unit.scale
    return lambda entry: (
        with_interval(entry[key]["mean"], *entry[key]["ci95"] or (), scale=scale) if key in entry else ""
    )


def _number_in(key: str) -> Cell:
    """A mean without its interval, for a narrow column."""
    return lambda entry: with_interval(entry[key]["mean"], scale=METRICS[key].unit.scale) if key in entry else ""


def _number(key: str, form: str = ".2f") -> Cell:
    return lambda entry: "-" if entry[key] is None else format(entry[key] * METRICS[key].unit.scale, form)


def _snr(key: str, percents: tuple[int, ...] = (10, 50, 90)) -> Cell:
    def cell(entry: ByMetric) -> str:
        if key not in entry:
            return ""
        values = [entry[key][f"p{percent}"] for percent in percents]
        return "-" if None in values else " / ".join(f"{float(value):.1f}" for value in values)

    return cell


def _shares(key: str) -> Cell:
    return lambda entry: " ".join(
        f"{value}:{100 * share:.{int(share < 0.01)}f}" for value, share in entry.get(key, {}).items()
    )


def _of_traffic(cell: Cell) -> Cell:
    return lambda entry: cell(entry["traffic"]) if entry.get("traffic", {}).get("packets") else ""


def _delays(*names: str) -> Cell:
    def cell(traffic: ByMetric) -> str:
        values = [traffic["delay_s"][name] for name in names]
        return (
            "-" if None in values else " / ".join(f"{1000 * value:.{1 if value >= 1e-3 else 3}f}" for value in values)
        )

    return cell


def _reasons(traffic: ByMetric) -> str:
    shares = sorted(traffic["reason_share"].items(), key=lambda item: -item[1])
    return "\n".join(f"{name.replace('_', ' ')} {100 * share:.0f}" for name, share in shares if share >= 0.005)


def _unless_rare(key: str) -> Cell:
    """In every run, a few packets are on their way at the end."""
    return lambda traffic: f"{100 * traffic[key]:.2f}" if (traffic[key] or 0) >= 0.005 else ""


def _if_it_can_fail(key: str) -> Cell:
    return lambda entry: _mean(key)(entry) if entry[key]["mean"] or any(entry[key]["ci95"] or ()) else ""


def _leading(entry: ByMetric) -> list[Any]:
    """The carriers beside the light that an entry has figures of."""
    from orwp_sim.network.carriers import CARRIERS

    return [carrier for carrier in CARRIERS if carrier.leads and carrier.figures[0].key in entry]


def _no_service(entry: ByMetric) -> str:
    """With light alone, the rows on outages and interruptions say the same."""
    return _mean("no_service_share")(entry) if _leading(entry) else ""


def _means(*keys: str) -> dict[str, Cell]:
    return {key: _mean(key) for key in keys}


# Rows, by the keys of their metrics.
_OF_TRAFFIC = {
    **_means("satisfied_share", "late_share", "lost_share"),
    "waiting_share": _unless_rare("waiting_share"),
    "abandoned_share": _unless_rare("abandoned_share"),
    "reason_share": _reasons,
    "delay_s": _mean("delay_s"),
    "p50_delay_s": _delays("p50", "p95", "p99"),
    **_means("offered_bit_s", "delivered_bit_s"),
}
_OF_THE_ROOM = {
    **_means("total_throughput_bit_s", "total_throughput_bit_s_m2"),
    "worst_5_percent_throughput_bit_s": _number("worst_5_percent_throughput_bit_s"),
    "users_served_at_once": _mean("users_served_at_once"),
    "jain_throughput": _number("jain_throughput", ".3f"),
}
"""Shown where there are several users."""
_ROWS = {
    **{key: _of_traffic(cell) for key, cell in _OF_TRAFFIC.items()},
    "outage_share": _mean("outage_share"),
    "old_report_share": _if_it_can_fail("old_report_share"),
    "wasted_air_share": _if_it_can_fail("wasted_air_share"),
    "outage_count": _number("outage_count", ","),
    "outage_length_s": _mean("outage_length_s"),
    "longest_outage_s": _number("longest_outage_s"),
    "throughput_bit_s": _mean("throughput_bit_s"),
    **_OF_THE_ROOM,
}
_LATER_ROWS = {
    **_means("selection_changes_per_s", "dwell_time_s", "no_line_of_sight_share"),
    "handovers": _number("handovers", ","),
    "ping_pongs": _number("ping_pongs", ","),
    "interrupted_s": _number("interrupted_s"),
    "air_time_share": _mean("air_time_share"),
}
"""The carriers' own rows stand before these."""
_OF_ALL_USERS = {
    "throughput_bit_s": "throughput per user",
    "outage_count": "outages, all users",
    "longest_outage_s": "longest outage, any user",
    "handovers": "handovers, all users",
    "ping_pongs": "ping-pongs, all users",
    "interrupted_s": "interrupted, all users",
}
"""Where there are several users, these rows say whose figure they give."""
_MAIN_ROWS = (
    *("no_service_share", "on_wifi_share", "late_share", "lost_share", "waiting_share", "delay_s", "outage_share"),
    *("wasted_air_share", "outage_length_s", "throughput_bit_s", "total_throughput_bit_s", "handovers"),
)
_USER_COLUMNS = {
    "no service\n(%)": _no_service,
    "on WiFi\n(%)": _number_in("on_wifi_share"),
    "late\n(%)": _of_traffic(_number_in("late_share")),
    "lost\n(%)": _of_traffic(_number_in("lost_share")),
    "waiting\n(%)": _of_traffic(_unless_rare("waiting_share")),
    "99% delay\n(ms)": _of_traffic(_delays("p99")),
    "outage\n(%)": _ROWS["outage_share"],
    "wasted air\n(%)": _ROWS["wasted_air_share"],
    "throughput\n(Mbit/s)": _ROWS["throughput_bit_s"],
    "air time\n(%)": _LATER_ROWS["air_time_share"],
    "median required\nrx SNR (dB)": _snr("required_rx_snr_db", (50,)),
    "median\nSINR (dB)": _snr("sinr_db", (50,)),
    "hand-\novers": _LATER_ROWS["handovers"],
}


def describe_run(name: str, blocks: int, block_s: float, users: int, blockers: int) -> str:
    """A run in one line."""
    people = f"{counted(users, 'user', '0')}, {counted(blockers, 'blocker', '0')}"
    return f"{name}: {counted(blocks, 'block')} of {block_s:g} s, {people}"


def caption_of(name: str, summary: RunSummary) -> str:
    """The line above its table."""
    line = describe_run(name, summary["blocks"], summary["block_s"], summary["users"], summary["blockers"])
    return line if summary["complete"] else f"{line} (incomplete)"


def _carriers_rows(leading: bool) -> dict[str, Cell]:
    from orwp_sim.network.carriers import CARRIERS

    cell_of: dict[str, Callable[[str], Cell]] = {"percentiles": _snr, "shares": _shares}
    figures = (figure for carrier in CARRIERS if carrier.leads == leading for figure in carrier.figures)
    return {figure.key: cell_of.get(figure.kind, _mean)(figure.key) for figure in figures}


def _label(key: str, shared: bool) -> str:
    metric = METRICS[key]
    if key == "p50_delay_s":
        return metric.with_unit("delay, 50 / 95 / 99%")
    if shared and key in _OF_ALL_USERS:
        return metric.with_unit(_OF_ALL_USERS[key])
    return metric.label + ("*" if metric.unit is DECIBELS else "")


def summary_rows(columns: Sequence[ByMetric], shared: bool, brief: bool = False) -> list[list[str]]:
    """A label and a cell for each of some links' overall figures. `shared` says that there are several users.

    With `brief`, it gives only the few rows that a comparison starts with.
    """
    first = _means("no_service_share") if any(map(_leading, columns)) else {}
    rows = [
        [_label(key, shared), *map(cell, columns)]
        for key, cell in (first | _carriers_rows(True) | _ROWS | _carriers_rows(False) | _LATER_ROWS).items()
        if (shared or key not in _OF_THE_ROOM) and (key in _MAIN_ROWS or not brief)
    ]
    return [row for row in rows if any(row[1:])]


def user_columns(users: Sequence[ByMetric]) -> dict[str, list[str]]:
    """The table by user, by its titles."""
    columns = {title: [*map(cell, users)] for title, cell in _USER_COLUMNS.items()}
    return {title: cells for title, cells in columns.items() if any(cells)}


def access_notes(summary: RunSummary) -> list[str]:
    """What a reader should know about how the links are carried and shared, and where events were few."""
    from orwp_sim.analysis.rare import few_events
    from orwp_sim.network.carriers import LINK_CARRIERS

    notes = [carrier.note for carrier in _leading(summary["downlink"]["overall"])]
    for carrier in LINK_CARRIERS:
        links = [link for link in ("downlink", "uplink") if link_of(summary, link)["access"] == carrier.name]
        if links and carrier.note and summary["users"] > 1:
            keys = " and ".join(f'{link}.reuse = "spatial"' for link in links)
            notes.append(carrier.note.format(links=" and ".join(f"the {link}" for link in links), keys=keys))
    return notes + few_events(summary)
