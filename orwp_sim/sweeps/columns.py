"""The columns of a sweep's results, and which of them to show. It imports nothing slow."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from orwp_sim.analysis.metrics import METRICS, Metric
from orwp_sim.base.errors import InputError, quoted, suggest
from orwp_sim.scenario.schema import LINKS

_HEADLINES = (
    *("late_or_lost_share", "no_service_share", "outage_share", "satisfied_share", "total_throughput_bit_s"),
    *("throughput_bit_s", "on_wifi_share", "handovers_per_s", "late_share", "lost_share", "waiting_share", "delay_s"),
    *("median_required_rx_snr_db", "median_sinr_db"),
)
"""The metrics that are shown without being asked for, the most telling first."""
_NUMBERS = [key for key, metric in METRICS.items() if metric.is_number]
_UNCHANGED = 0.01
_MOST_FOR_A_LINK = 3


class SettingMean(NamedTuple):
    """One metric over the runs of one setting. NaN is "no data"."""

    setting: int
    """Its index. The other fields are columns of means.csv."""
    metric: str
    runs: int
    mean: float
    ci95_low: float
    ci95_high: float
    difference: float
    """From the setting's baseline, on the same seeds."""
    difference_low: float
    difference_high: float


class FewEvents(NamedTuple):
    """Of a share that rests on few events, in all the runs of one setting."""

    seen: int
    runs_to_halve: int
    """About so many in all would halve its interval."""


class Column(NamedTuple):
    """One metric of one link. A metric of the user's has no link."""

    link: str
    metric: Metric

    @property
    def name(self) -> str:
        """In runs.csv and means.csv."""
        return f"{self.link}_{self.metric.key}" if self.link else self.metric.key

    @property
    def heading(self) -> str:
        """Over its table or its panel."""
        return self.link.capitalize() or "Your own"


def column_named(name: str) -> Column:
    """That of a name in runs.csv."""
    link, _, key = name.partition("_")
    if link in LINKS and key in METRICS:
        return Column(link, METRICS[key])
    return Column("", Metric(name, name, least=-math.inf))


def named(names: str | Iterable[str] | None, own: Collection[str] = ()) -> list[Column]:
    """The metrics that a user asks for. A name without a link is one of their `own`, or else means the downlink."""
    columns = []
    for name in map(str, [names] if isinstance(names, str) else names or ()):
        link, _, key = name.partition("_")
        if link not in LINKS:
            link = "downlink"
            key = name
        if name not in own and key not in _NUMBERS:
            raise InputError(f"the metric {quoted(name)} is unknown; {suggest(key, [*own, *_NUMBERS])}")
        columns.append(column_named(name if name in own else f"{link}_{key}"))
    return list(dict.fromkeys(columns))


def _means_of(rows: list[SettingMean]) -> dict[str, list[float]]:
    means: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        if math.isfinite(row.mean):
            means[row.metric].append(row.mean)
    return means


def headlines(rows: list[SettingMean]) -> list[Column]:
    """The headline metrics that these rows have, without those that only repeat another."""
    means = _means_of(rows)
    found = []
    for link in LINKS:
        repeats = set() if means[f"{link}_on_wifi_share"] else {"no_service_share"}
        total, each = (np.array(means[f"{link}_{key}"]) for key in ("total_throughput_bit_s", "throughput_bit_s"))
        if total.shape == each.shape and np.allclose(total, each):  # there is one user
            repeats.add("total_throughput_bit_s")
        elif total.shape == each.shape and np.allclose(total * each.sum(), each * total.sum()):  # always as many users
            repeats.add("throughput_bit_s")
        found += [Column(link, METRICS[key]) for key in _HEADLINES if means[f"{link}_{key}"] and key not in repeats]
    return found


def _changes(column: Column, means: list[float]) -> bool:
    """Whether it moves by a hundredth of its largest value. For a share, that is a hundredth of the whole."""
    least_scale = 1 if column.metric.key.endswith(("_share", "_per_s")) else 0
    return bool(np.ptp(means) > _UNCHANGED * max(least_scale, *np.abs(means)))


def _first_few(columns: list[Column]) -> list[Column]:
    """Shares come first, but they must not hide a change in throughput."""
    throughputs = [column for column in columns if column.metric.key.endswith("throughput_bit_s")]
    return list(dict.fromkeys(columns[:_MOST_FOR_A_LINK] + throughputs[:1]))


def telling(rows: list[SettingMean]) -> list[Column]:
    """For each link, the first few headlines that differ between the settings. If none does, the downlink's first."""
    means = _means_of(rows)
    candidates = headlines(rows)
    changing = [metric for metric in candidates if _changes(metric, means[metric.name])]
    if not changing:
        return _first_few(candidates)
    return [metric for link in LINKS for metric in _first_few([each for each in changing if each.link == link])]


def to_show(rows: list[SettingMean], asked_for: list[Column]) -> list[Column]:
    """Those of the metrics asked for that the rows have, or else the user's own and the telling ones."""
    means = _means_of(rows)
    own = [column for column in map(column_named, means) if not column.link]
    return [metric for metric in asked_for if means[metric.name]] or own + telling(rows)
