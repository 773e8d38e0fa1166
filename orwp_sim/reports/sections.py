"""The sections that are written once for several runs or settings, however they differ."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from orwp_sim.base.words import listed
from orwp_sim.reports.document import Block, Heading, Items, Paragraph, TextTable
from orwp_sim.reports.method import method
from orwp_sim.reports.parameters import OURS, PAPER, YOURS, Parameter
from orwp_sim.reports.references import ARTICLE, SOFTWARE
from orwp_sim.reports.run import Setup

Whose = Callable[[Collection[int]], str]
"""Names some of the runs by their indices, as in "In the case “a”"."""
WITHIN_A_RUN = (
    "The 95% confidence intervals come from the means of batches of consecutive steps. "
    "They are wider where events are rare."
)
_NUMBER = re.compile(r"(?<![\w.])(\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)(?!\w)")
_FEWEST_TO_MERGE = 3
_MOST_TO_LIST = 3


class _Said(NamedTuple):
    sentence: str
    owners: frozenset[int]


def _list_or_range(numbers: list[str]) -> str:
    has_versions = any(number.count(".") > 1 for number in numbers)
    if len(numbers) <= _MOST_TO_LIST or has_versions:
        return listed(numbers, "or")
    least, *_, most = sorted(numbers, key=lambda number: float(number.replace(",", "")))
    return f"{least} to {most}"


def _merged(variants: list[_Said]) -> list[_Said]:
    """Many sentences that differ in one number become one, which gives the numbers or their range."""
    owners = frozenset[int]().union(*(each.owners for each in variants))
    if len(variants) < _FEWEST_TO_MERGE or len(owners) < sum(len(each.owners) for each in variants):
        return variants
    split = [_NUMBER.split(each.sentence) for each in variants]
    pieces = [list(dict.fromkeys(at_one_place)) for at_one_place in zip(*split, strict=True)]
    if sum(len(piece) > 1 for piece in pieces) > 1:
        return variants
    return [_Said("".join(map(_list_or_range, pieces)), owners)]


def _by_owners(said: Sequence[Sequence[str]]) -> dict[frozenset[int], list[str]]:
    """Each run's sentences, sorted by the runs that they hold for. Those of all runs come first."""
    owners = defaultdict(set)
    for index, sentences in enumerate(said):
        for sentence in sentences:
            owners[sentence].add(index)
    alike = defaultdict(list)
    for sentence, indices in owners.items():
        alike[tuple(_NUMBER.split(sentence)[::2])].append(_Said(sentence, frozenset(indices)))
    found: dict[frozenset[int], list[str]] = {frozenset(range(len(said))): []}
    for variants in alike.values():
        for sentence, whose in _merged(variants):
            found.setdefault(whose, []).append(sentence)
    return {whose: sentences for whose, sentences in found.items() if sentences}


def _of(owners: Collection[int], count: int, whose: Whose, text: str) -> str:
    return text if len(owners) == count else f"{whose(owners)}: {text}"


def method_section(runs: Sequence[Setup], whose: Whose, versions: Collection[str], statistics: str) -> Iterator[Block]:
    """A short paragraph on each subject. What holds for only some of the runs has a paragraph that names them."""
    yield Heading("Method")
    yield Paragraph(
        [
            f"We used version {listed(sorted(versions))} of orwp-sim",
            SOFTWARE,
            "to simulate indoor LiFi. It takes the model of Soltani et al.",
            ARTICLE,
            "as its base.",
        ]
    )
    methods = [method(run) for run in runs]
    for each in methods:
        each["statistics"].append(statistics)
    for subject in methods[0]:
        for owners, sentences in _by_owners([each[subject] for each in methods]).items():
            yield Paragraph(_of(owners, len(runs), whose, " ".join(sentences)))


def parameter_section(rows: Sequence[Parameter], caption: str) -> Iterator[Block]:
    """With the meaning of the origins."""
    yield Heading("Parameters")
    yield Paragraph(
        [
            f"A value from “{PAPER}” is the one that",
            ARTICLE,
            f"gives. One from “{OURS}” is a default, or comes from the bundled scenario of the same name. One from "
            f"“{YOURS}” differs from both. Keys that are not listed have their defaults, or no effect.",
        ]
    )
    yield TextTable(["Parameter", "Key", "Value", "From"], rows, [2.7, 2.5, 1.4, 1], caption, "parameters")


def limit_section(limits: Sequence[Sequence[str]], whose: Whose, first: Sequence[str] = ()) -> Iterator[Block]:
    """`limits` are each run's. Those that come `first` already say whose they are."""
    by_owners = _by_owners(limits).items()
    yield Heading("Limits")
    yield Items([*first, *(_of(owners, len(limits), whose, text) for owners, texts in by_owners for text in texts)])
