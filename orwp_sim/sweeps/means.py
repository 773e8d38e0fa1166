"""A sweep's means with 95% intervals."""

import json
import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from orwp_sim.analysis.csv_file import Row
from orwp_sim.analysis.rare import are_few, longer_by, mirrored, poisson_bound, rare_interval, rarity, unseen_size
from orwp_sim.analysis.records import Events
from orwp_sim.analysis.statistics import half_width, share_over_runs
from orwp_sim.sweeps.columns import Column, FewEvents, SettingMean, column_named
from orwp_sim.sweeps.grid import Setting
from orwp_sim.sweeps.run_metrics import Metrics

Ceilings = dict[str, dict[str, float]]
"""Of one setting: for each link, the most that its metrics can be."""
_THE_REST = "in_time_share"


def shown(setting: Setting) -> Row:
    """A setting's values as cells of a table; lists and tables become text."""
    return {
        key: value if isinstance(value, str | int | float) else json.dumps(value, default=str)
        for key, value in setting.items()
    }


def describe(setting: Setting) -> str:
    """A setting in one line."""
    return ", ".join(f"{key}={value}" for key, value in shown(setting).items())


class _Estimate(NamedTuple):
    runs: int
    """How many have a value."""
    mean: float
    low: float = math.nan
    high: float = math.nan
    varies: bool = True
    """False if several runs all gave the same value."""
    events: Events | None = None
    """Of a share that is made of them."""


def _student(values: list[float], least: float, most: float) -> _Estimate:
    """The interval is cut off at what is possible. Values that are all the same give none."""
    kept = np.array([value for value in values if not math.isnan(value)])
    mean = sum(kept.tolist()) / len(kept) if len(kept) else math.nan
    if len(kept) < 2 or not math.isfinite(mean):
        return _Estimate(len(kept), mean)
    if np.ptp(kept) <= 1e-12 * abs(mean):
        return _Estimate(len(kept), mean, varies=False)
    half = half_width(kept)
    return _Estimate(len(kept), mean, max(mean - half, least), min(mean + half, most))


def _pooled(runs: list[list[float]], least: float, most: float) -> tuple[float, float]:
    """The interval of one run as long as all of these together. Each is the same mean, and its own interval.

    The doubt about an event that never happened falls with the time watched, as in Wilson's interval. Other doubt
    falls with its square root.
    """
    count = len(runs)
    mean, low, high = np.mean(runs, axis=0).tolist()
    if not (math.isclose(mean, low) or math.isclose(mean, high)):
        return mean - (mean - low) / math.sqrt(count), mean + (high - mean) / math.sqrt(count)
    down, up = (
        reach / (count - (count - 1) * reach / room) if reach > 0 and room > 0 else 0
        for reach, room in ((mean - low, mean - least), (high - mean, most - mean))
    )
    return mean - down, mean + up


def _estimate(runs: list[list[float]], least: float, most: float) -> _Estimate:
    """Each run is a value, and perhaps the ends of its own interval."""
    found = _student([run[0] for run in runs], least, most)
    with_intervals = [run[:3] for run in runs if len(run) >= 3]
    if len(runs) == 1 and with_intervals:
        return found._replace(low=runs[0][1], high=runs[0][2])
    if not found.varies and with_intervals:
        return _Estimate(found.runs, found.mean, *_pooled(with_intervals, least, most), varies=False)
    return found


def _events_in(runs: list[list[float]]) -> Events | None:
    """Those of all runs, by what they add to the mean share. None unless each run with a value has kept its own."""
    kept = [run[3:] for run in runs if not math.isnan(run[0])]
    if not kept or not all(kept):
        return None
    count, typical, longest, squares = np.array(kept).T
    return Events(
        count=int(count.sum()),
        typical=float(typical.mean()) / len(kept),
        longest=float(longest.max()) / len(kept),
        squares=float(squares.sum()) / len(kept) ** 2,
    )


def _of_events(found: _Estimate, runs: list[list[float]], is_the_rest: bool) -> _Estimate:
    """A share that `is_the_rest` is what the events leave over."""
    events = _events_in(runs)
    if not events:
        return found
    shares = np.array([run[0] for run in runs if not math.isnan(run[0])])
    interval = [found.low, found.high]
    if len(shares) == 1:
        interval = next(run[1:3] for run in runs if len(run) > 1)
    elif is_the_rest:
        interval = mirrored(rare_interval(1 - found.mean, mirrored(interval), events, (1 - shares) / len(shares)))
    else:
        interval = rare_interval(found.mean, interval, events, shares / len(shares))
    return found._replace(low=interval[0], high=interval[1], events=events)


def _of_metric(name: str, runs: Iterable[Metrics], most: Ceilings) -> _Estimate:
    """Over the runs of one setting."""
    link, metric = column_named(name)
    values = [run[name] for run in runs if name in run]
    found = _estimate(values, metric.least, metric.most)
    if not link:
        return found if found.varies else found._replace(low=found.mean, high=found.mean)
    found = _of_events(found, values, metric.key == _THE_REST)
    if metric.key == "satisfied_share":
        low, high = share_over_runs([share for share, *_ in values if not math.isnan(share)])
        return found._replace(low=low, high=high)
    ceiling = max(most.get(link, {}).get(metric.key, math.inf), found.mean)
    return found._replace(high=ceiling) if found.high > ceiling else found


def _reach_of_few(pairs: list[float], own: Events, first: Events) -> float:
    """A few events by which the pairs differ are no surer than a Poisson count of long ones."""
    size = max(unseen_size(own), unseen_size(first))
    differing = float(np.nanmean(np.abs(pairs))) / size
    return size * (poisson_bound(differing) - differing)


def _difference(pairs: list[float], own: _Estimate, first: _Estimate, column: Column) -> _Estimate:
    """Two settings in which nothing ever happened may still differ by as much as either is uncertain."""
    found = _student(pairs, -column.metric.most, column.metric.most)
    if not column.link:
        return found if found.varies else found._replace(low=found.mean, high=found.mean)
    unpaired = found._replace(low=own.low - first.high, high=own.high - first.low)
    if not (own.varies or first.varies):
        return unpaired
    if found.runs < 2 or not (own.events and first.events):
        return found
    weight = rarity(max(own.events["count"], first.events["count"]))
    if not weight:
        return found
    if not found.varies:
        found = found._replace(low=found.mean, high=found.mean)
    reach = _reach_of_few(pairs, own.events, first.events)
    low = max(found.mean - reach, unpaired.low)
    high = min(found.mean + reach, unpaired.high)
    return found._replace(
        low=found.low - weight * max(found.low - low, 0), high=found.high + weight * max(high - found.high, 0)
    )


def setting_means(
    baselines: list[int], ceilings: list[Ceilings], by_setting: list[dict[int, Metrics]]
) -> list[SettingMean]:
    """Intervals are across replications, or from the runs' own if there is one run or all gave the same value.

    Each setting has its finished runs, by replication. The difference from a setting's baseline is taken
    seed by seed, which cancels the luck that the two share.
    """
    rows = []
    for setting, runs in enumerate(by_setting):
        baseline = baselines[setting]
        first = by_setting[baseline]
        for name in next(iter(runs.values()), ()):
            own = _of_metric(name, runs.values(), ceilings[setting])
            base = _of_metric(name, first.values(), ceilings[baseline])
            pairs = [runs[r][name][0] - first[r][name][0] for r in runs if name in first.get(r, ())]
            change = _difference(pairs, own, base, column_named(name))
            if setting == baseline and change.runs > 1:
                change = change._replace(low=0.0, high=0.0)
            difference = change.mean, change.low, change.high
            rows.append(SettingMean(setting, name, own.runs, own.mean, own.low, own.high, *difference))
    return rows


def few_events_in(runs: list[Metrics], names: Collection[str]) -> dict[str, FewEvents]:
    """Those of the named shares that rest on few events, in the runs of one setting."""
    few = {}
    for name in names:
        found = _of_metric(name, runs, {})
        share = 1 - found.mean if column_named(name).metric.key == _THE_REST else found.mean
        if found.events and are_few(share, found.events):
            few[name] = FewEvents(found.events["count"], found.runs * longer_by(share, found.events))
    return few


def as_row(mean: SettingMean, settings: list[Setting]) -> Row:
    """Of means.csv, where the setting's values stand in place of its index."""
    figures = mean._asdict()
    del figures["setting"]
    return shown(settings[mean.setting]) | figures
