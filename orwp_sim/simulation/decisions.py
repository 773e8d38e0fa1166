"""The links' decisions within one batch, of which only the blocks that the clock has reached count."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import suggest
from orwp_sim.link.custom import LinkState
from orwp_sim.network.controller import LinkController
from orwp_sim.simulation.batches import Batch
from orwp_sim.trace.layout import DATASETS

_WORTH_A_THREAD = 16
"""Blocks."""
_TYPES = {spec.path: np.dtype(spec.dtype) for spec in DATASETS if spec.per_block}
Rows = tuple[Mapping[str, Array], int]
"""Datasets, and the row of them that is meant."""


class Block(Mapping[str, Any]):
    """One block's results: `block["downlink/outage"]` is its row of that dataset of the trace."""

    def __init__(self, index: int, time_s: float, parts: list[Rows]) -> None:
        self.index, self.time_s, self._parts = index, time_s, parts

    def __getitem__(self, name: str) -> Any:
        for datasets, row in self._parts:
            if name in datasets:
                return datasets[name][row].astype(_TYPES[name])
        raise KeyError(f"a block has no {name}; {suggest(str(name), self)}")

    def __iter__(self) -> Iterator[str]:
        return (name for datasets, _ in self._parts for name in datasets)

    def __len__(self) -> int:
        return sum(len(datasets) for datasets, _ in self._parts)

    def __repr__(self) -> str:
        return f"<Block {self.index} at {self.time_s:g} s>"


class _OneLink:
    """A built-in rule is a function of the gains, so its decisions are made for the whole batch and undone if need be.

    A Python rule may look at anything, so it is asked in each block at that block's time.
    """

    def __init__(self, name: str, link: LinkController, batch: Batch) -> None:
        self._name, self.link, self._batch = name, link, batch
        self._time, self._gain = batch.datasets["time"], batch.datasets[f"{name}/gain"]
        self._present, self._on = batch.datasets["users/present"], batch.datasets["access_points/on"]
        self._before = {key: array.copy() for key, array in link.state.items()}
        self._stepped, self._results = range(0), dict[str, Array]()
        """The blocks of the last step, and its datasets. The link's state is that after them."""
        if link.rule:
            self._known, self._answers = link.known(self._gain, self._present, self._on), [self._before["proposed"]]
        else:
            self._step(range(batch.size), batch.prepared.get(name))

    def _step(self, blocks: range, prepared: Any = None) -> None:
        rows = slice(blocks.start, blocks.stop)
        gain, present, on = self._gain[rows], self._present[rows], self._on[rows]
        if self.link.rule:
            prepared = np.array(self._answers[blocks.start + 1 : blocks.stop + 1])
        self._stepped = range(-1, -1)  # in case the step is cut short
        results = self.link.step(gain, present, prepared, on, self._batch.spread(self._name, rows))
        self._stepped, self._results = blocks, {f"{self._name}/{key}": values for key, values in results.items()}

    def tell(self, row: int, user: int) -> LinkState:
        return self.link.tell(float(self._time[row]), self._known, row, user, self._answers[row])

    def ask(self, row: int) -> None:
        time_s, present = float(self._time[row]), self._present[row]
        self._answers.append(self.link.ask(time_s, self._known, row, present, self._answers[row]))

    def row(self, row: int) -> Rows:
        if row >= self._stepped.stop:
            self._step(range(self._stepped.stop, row + 1))
        return self._results, row - self._stepped.start

    def first(self, count: int) -> dict[str, Array]:
        if self._stepped != range(count):
            for key, array in self._before.items():
                self.link.state[key][...] = array
            if not count:
                return {}
            self._step(range(count))
        return self._results


def _started(batch: Batch, links: Mapping[str, LinkController], threads: int) -> list[_OneLink]:
    """A scheduler must take its blocks in order, and with reuse that is long work. But the links can go abreast."""
    if threads == 1 or batch.size < _WORTH_A_THREAD or not all(link.carrier.slow_to_share for link in links.values()):
        return [_OneLink(name, link, batch) for name, link in links.items()]
    with ThreadPoolExecutor(len(links)) as pool:
        return list(pool.map(_OneLink, links, links.values(), repeat(batch)))


class Decisions:
    """Both links on one batch that starts at block `first`."""

    def __init__(self, first: int, batch: Batch, links: Mapping[str, LinkController], threads: int = 1) -> None:
        self.first, self.decided, self.batch = first, 0, batch
        self._links = dict(zip(links, _started(batch, links, threads), strict=True))
        self._ruled = [each for each in self._links.values() if each.link.rule]

    @property
    def left(self) -> int:
        """How many blocks are not decided yet."""
        return self.batch.size - self.decided

    def decide(self) -> None:
        """The clock has reached the next block."""
        for link in self._ruled:
            link.ask(self.decided)
        self.decided += 1

    def decide_ahead(self, most: int) -> int:
        """Pass over blocks in which nothing can intervene, unless there is a Python rule. Returns how many."""
        count = 0 if self._ruled else min(most, self.left)
        self.decided += count
        return count

    def tell(self, link: str, user: int) -> LinkState:
        """What the link's Python rule will be told about a user in the next block."""
        return self._links[link].tell(self.decided, user)

    def block(self) -> Block:
        """The results of the block that was decided last."""
        row, datasets = self.decided - 1, self.batch.datasets
        parts = [(datasets, row), *(link.row(row) for link in self._links.values())]
        return Block(self.first + row, float(datasets["time"][row]), parts)

    def settle(self) -> dict[str, Array]:
        """The datasets of the decided blocks. The links' state becomes that after the last of them."""
        done = {name: values[: self.decided] for name, values in self.batch.datasets.items()}
        for link in self._links.values():
            done |= link.first(self.decided)
        return done
