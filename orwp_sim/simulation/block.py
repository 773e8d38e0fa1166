"""One block's results, as a process or a loop round `step` sees them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import suggest
from orwp_sim.network.stepping import Row
from orwp_sim.trace.layout import DATASETS

_TYPES = {spec.path: np.dtype(spec.dtype) for spec in DATASETS if spec.per_block}


class Block(Mapping[str, Any]):
    """One block's results: `block["downlink/outage"]` is its row of that dataset of the trace.

    The block is decided already, so a write to its arrays could change nothing. With `read_only` it is refused.
    Otherwise the arrays are copies that a process may work in, and the run warns if it has.
    """

    def __init__(self, index: int, time_s: float, parts: list[Row], read_only: bool = False) -> None:
        self.index = index
        self.time_s = time_s
        self._parts = parts
        self._read_only = read_only
        self._lent: list[tuple[str, Array, bytes]] = []

    def __getitem__(self, name: str) -> Any:
        for datasets, row in self._parts:
            if name in datasets:
                values = datasets[name][row].astype(_TYPES.get(name, float))
                if not self._read_only:
                    self._lent.append((name, values, values.tobytes()))
                elif values.ndim:
                    values.flags.writeable = False
                return values
        raise KeyError(f"a block has no {name}; {suggest(str(name), self)}")

    def _frozen(self) -> "Block":
        return Block(self.index, self.time_s, self._parts, read_only=True)

    def _changed(self) -> str | None:
        """The name of a dataset whose copy has been written to since it was handed out."""
        lent = self._lent
        self._lent = []
        for name, values, before in lent:
            if values.tobytes() != before:
                return name
        return None

    def __iter__(self) -> Iterator[str]:
        return (name for datasets, _ in self._parts for name in datasets)

    def __len__(self) -> int:
        return sum(len(datasets) for datasets, _ in self._parts)

    def __repr__(self) -> str:
        return f"<Block {self.index} at {self.time_s:g} s>"
