"""Varied keys and cases that make no difference."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from orwp_sim.base.errors import InputError
from orwp_sim.scenario.links import KEYS_OF_SCHEME, keys_foreign_to
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.scenario.schema import LINKS
from orwp_sim.sweeps.grid import CASE, Cases, Setting
from orwp_sim.sweeps.own_functions import keys_in
from orwp_sim.sweeps.record import SweepRecord
from orwp_sim.sweeps.run_metrics import Metrics
from orwp_sim.sweeps.wording import the_cases


def foreign_keys(
    source: GivenKeys, fixed: dict[str, Any], cases: Cases, varied: Collection[str]
) -> dict[str, set[str]]:
    """By case, the varied keys that belong to the scheme of another case. The scenario would refuse them."""
    of_a_scheme = {f"{link}.{key}" for link in LINKS for keys in KEYS_OF_SCHEME.values() for key in keys}
    if not (cases and of_a_scheme.intersection(varied)):
        return {}
    foreign = {}
    for name, case in cases.items():
        try:
            room = source.scenario(fixed | keys_in(case))
        except InputError:  # it may be whole only with the varied values; its plan will tell
            return {}
        links = [link for link in LINKS if f"{link}.scheme" not in varied]
        foreign[name] = {f"{link}.{key}" for link in links for key in keys_foreign_to(room.link(link).scheme)}
    of_no_case = set.intersection(*foreign.values())
    return {name: keys - of_no_case for name, keys in foreign.items()}


def idle_keys(settings: list[Setting], runs: Sequence[Sequence[Metrics]]) -> list[list[str]]:
    """For each setting, the keys whose values all gave its case the same figures.

    Only the finished `runs` of each setting can tell, because a user's function may read any key.
    """
    results = [repr(list(own)) if own else index for index, own in enumerate(runs)]
    idle = defaultdict(list)
    for key in settings[0]:
        if key == CASE or len({repr(setting[key]) for setting in settings}) < 2:
            continue
        seen = defaultdict(set)
        for setting, result in zip(settings, results, strict=True):
            seen[setting.get(CASE), repr(setting | {key: None})].add(result)
        changed = {case for (case, _), found in seen.items() if len(found) > 1}
        for case in {case for case, _ in seen} - changed:
            idle[case].append(key)
    return [idle[setting.get(CASE)] for setting in settings]


def _twins(record: SweepRecord) -> list[list[str]]:
    """Groups of cases that agree in every metric that they share. A user's scheme has fewer than a built-in link."""
    means: dict[str, dict[str, list[float]]] = defaultdict(dict)
    for row in record.means:
        if not math.isnan(row.mean):
            means[record.settings[row.setting].case].setdefault(row.metric, []).append(row.mean)

    def agree(one: str, other: str) -> bool:
        return all(means[one][metric] == means[other][metric] for metric in means[one].keys() & means[other].keys())

    groups: list[list[str]] = []
    for case in means:
        if group := next((group for group in groups if all(agree(case, other) for other in group)), None):
            group.append(case)
        else:
            groups.append([case])
    return [group for group in groups if len(group) > 1]


def on_effects(record: SweepRecord) -> Iterator[str]:
    """A sentence for each key that has no effect on some cases, and for each case that only repeats another."""
    for key in record.settings[0].values:
        if cases := list(dict.fromkeys(setting.case for setting in record.settings if key in setting.idle_keys)):
            whose = f" on {the_cases(cases)}" if cases[0] else ""
            yield f"Varying {key} has no effect{whose}: all its values gave the same figures."
    for cases in _twins(record):
        yield f"The figures are the same in {the_cases(cases)}."
