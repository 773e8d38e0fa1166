"""The tables of results."""

from collections.abc import Iterator, Mapping

from orwp_sim.analysis.metrics import METRICS
from orwp_sim.analysis.records import ByMetric, LinkFigures, link_of, with_traffic
from orwp_sim.analysis.wording import FOOTNOTE, access_notes, summary_rows, with_interval
from orwp_sim.reports.document import Block, Paragraph, TextTable
from orwp_sim.reports.run import Run
from orwp_sim.scenario.schema import LINKS


def _cell(entry: LinkFigures, key: str) -> str:
    has_packets = "traffic" in entry and entry["traffic"]["packets"] > 0
    figures: ByMetric = with_traffic(entry) if has_packets else entry
    figure = figures.get(key)
    if figure is None:
        return "-"
    return with_interval(figure["mean"], *figure["ci95"] or (), scale=METRICS[key].unit.scale)


def _headlines(runs: list[Run], link: str) -> list[str]:
    """The keys of the few figures that say most about a link in these runs."""
    keys = ["no_service_share", "outage_share", "throughput_bit_s"]
    if any(run.scenario.wifi for run in runs):
        keys.append("on_wifi_share")
    if any(flow.settings.link == link for run in runs for flow in run.scenario.flows):
        return [*keys, "late_or_lost_share"]
    return [*keys, "handovers_per_s"]


def _table(corner: str, entries: Mapping[str, LinkFigures], keys: list[str], first_width: float) -> TextTable:
    titles = [corner, *(METRICS[key].title for key in keys)]
    rows = [[name, *(_cell(entry, key) for key in keys)] for name, entry in entries.items()]
    return TextTable(titles, rows, [first_width] + [1] * len(keys))


def comparison(runs: list[Run]) -> Iterator[Block]:
    """The headline figures, with a row for each run."""
    for link in LINKS:
        entries = {run.name: run.overall(link) for run in runs}
        yield _table(link.capitalize(), entries, _headlines(runs, link), 1)


def overall(run: Run) -> Iterator[Block]:
    """Every row of the printed summary."""
    rows = summary_rows([run.overall(link) for link in LINKS], run.scenario.user_count > 1)
    yield TextTable(["", *map(str.capitalize, LINKS)], rows, [1.3, 1, 1])
    yield Paragraph(" ".join([FOOTNOTE, *access_notes(run.summary)]))


def by_user(run: Run) -> Iterator[Block]:
    """The headline figures, with a row for each user."""
    for link in LINKS:
        entries = {f"user {number}": entry for number, entry in enumerate(link_of(run.summary, link)["users"])}
        yield _table(link.capitalize(), entries, _headlines([run], link), 0.6)
