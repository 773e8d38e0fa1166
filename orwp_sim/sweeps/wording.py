"""A sweep's results in words, for the terminal and for the report."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

from orwp_sim.analysis.rare import in_numbers
from orwp_sim.analysis.wording import with_interval
from orwp_sim.base.words import listed
from orwp_sim.sweeps.columns import Column
from orwp_sim.sweeps.grid import CASE
from orwp_sim.sweeps.means import describe
from orwp_sim.sweeps.record import SweepRecord


def in_quotes(name: object) -> str:
    """A user's name for a case or a metric, within a sentence."""
    return f"“{name}”"


def the_cases(names: Collection[object]) -> str:
    """As in: the cases “a” and “b”."""
    return f"the {'cases' if len(names) > 1 else 'case'} {listed(map(in_quotes, names))}"


def in_brief(value: object) -> str:
    """A value of a key. Millions are written as in a scenario, such as 20e6."""
    if isinstance(value, float):
        return f"{value / 1e6:.10g}e6" if 1e6 <= abs(value) < 1e10 else f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


class Cells:
    """The texts in a table of means. A setting is given by its index."""

    def __init__(self, record: SweepRecord) -> None:
        self._settings = record.settings
        self._rows = {(mean.setting, mean.metric): mean for mean in record.means}
        self._largest: dict[str, float] = defaultdict(float)
        for row in record.means:
            if math.isfinite(row.mean):
                self._largest[row.metric] = max(self._largest[row.metric], abs(row.mean))

    def _power_of_ten(self, column: Column) -> float:
        """A metric of the user's may have any size. It is shown in a power of 1,000 that leaves it a few digits."""
        largest = self._largest[column.name]
        if column.link or not largest or 0.1 <= largest < 10_000:
            return 1
        return float(1000.0 ** math.floor(math.log10(largest) / 3))

    def _scale(self, column: Column) -> float:
        return column.metric.unit.scale / self._power_of_ten(column)

    def title(self, column: Column) -> str:
        """With its unit."""
        power = self._power_of_ten(column)
        return column.metric.title if power == 1 else f"{column.metric.title} (in {power:.0e})"

    def mean(self, setting: int, column: Column) -> str:
        """With its interval."""
        row = self._rows.get((setting, column.name))
        return with_interval(row.mean, row.ci95_low, row.ci95_high, scale=self._scale(column)) if row else "-"

    def events(self, setting: int, column: Column) -> str:
        """How many it rests on, if they are few."""
        few = self._settings[setting].few_events.get(column.name)
        return str(few.seen) if few else "-"

    def difference(self, setting: int, column: Column) -> str:
        """With its sign, and with a star if its interval leaves out zero."""
        row = self._rows.get((setting, column.name))
        if not row or not math.isfinite(row.difference):
            return "-  "
        text = with_interval(row.difference, row.difference_low, row.difference_high, scale=self._scale(column))
        sign = "" if text.startswith("-") else "+"
        star = "*" if row.difference_low > 0 or row.difference_high < 0 else " "
        return f"{sign}{text} {star}"


def whose(record: SweepRecord, indices: Collection[int]) -> str:
    """Names some of the settings, as in "In the case “a”, with b = 1 or 2". It is empty for all of them."""
    every = [setting.values for setting in record.settings]
    own = [every[index] for index in sorted(indices)]
    taken = {key: list(dict.fromkeys(values[key] for values in own)) for key in every[0]}
    if math.prod(map(len, taken.values())) != len(own):
        return "With " + "; and with ".join(map(describe, own))
    limited = {key: values for key, values in taken.items() if len(values) < len({each[key] for each in every})}
    parts = []
    if cases := limited.pop(CASE, []):
        parts.append(f"in {the_cases(cases)}")
    if limited:
        parts.append(
            "with " + listed(f"{key} = {listed(map(in_brief, values), 'or')}" for key, values in limited.items())
        )
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def on_steady_metrics(record: SweepRecord, columns: list[Column]) -> Iterator[str]:
    """On the user's metrics that had the same value for every seed."""
    own = {column.name for column in columns if not column.link}
    owners = defaultdict(list)
    for row in record.means:
        if row.metric in own and row.runs > 1 and row.ci95_low == row.ci95_high:
            sentence = f"The metric {in_quotes(row.metric)} never varied with the seed, so its interval has no width."
            owners[sentence].append(row.setting)
    for sentence, indices in owners.items():
        start = whose(record, indices)
        yield f"{start}: {sentence}" if start else sentence


def on_few_events(record: SweepRecord) -> Iterator[str]:
    """A sentence for each shown metric that rests on few events in some settings."""
    total = len(record.settings)
    for column in record.columns:
        few = [setting.few_events[column.name] for setting in record.settings if column.name in setting.few_events]
        if not few:
            continue
        seen = in_numbers(column.metric.key, min(each.seen for each in few), max(each.seen for each in few))
        where = f"all the runs of a setting, in {len(few)} of {total} settings" if total > 1 else "all the runs"
        runs = max(each.runs_to_halve for each in few)
        yield f"The {column.link} had {seen} in {where}. About {runs:,} seeds would halve such an interval."
