"""What a study is given, and what it reports."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from orwp_sim.analysis.csv_file import write_rows
from orwp_sim.base.arrays import Array
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import SEED_COUNT, Scenario
from orwp_sim.sweeps.executors import Task
from orwp_sim.sweeps.sweep import SweepResult

Spot = tuple[float, float, float]
"""x, y and heading."""

SPOTS = ((2.5, 2.5, 90.0), (1.25, 1.25, 0.0), (4.5, 2.5, 180.0))
"""Our stand-ins for the paper's L1, L2 and L3, which only a lost figure gives."""
LAYOUTS = ("sr", "mdr")
ABOUT_DB = 2.0
"""A claim of "about so many dB", or of "close", holds within this."""
ABOUT_FACTOR = 1.5
"""The same for a claimed ratio."""

_Size = TypeVar("_Size")


@dataclass(frozen=True)
class Setup:
    """The choices of one call."""

    quick: bool
    seed: int
    spots: tuple[Spot, ...]
    """The user's; empty for the defaults."""
    layouts: tuple[str, ...]

    def scenario(self, layout: str, activity: str, keys: Mapping[str, object] | None = None) -> Scenario:
        """The paper's room with one user."""
        return varied(Scenario(seed=self.seed), {"device.layout": layout, "users.0.activity": activity, **(keys or {})})

    def size(self, full: _Size, quick: _Size) -> _Size:
        """How many samples to take, or which values."""
        return quick if self.quick else full

    def seed_of(self, replication: int) -> int:
        """All cases get the same ones."""
        return (self.seed + replication) % SEED_COUNT

    @property
    def as_in_paper(self) -> bool:
        """Whether the results can be set against the paper's claims."""
        return not self.spots and self.layouts == LAYOUTS


@dataclass(frozen=True)
class Finding:
    """One claim of the paper beside our result."""

    claim: str
    paper: str
    ours: str
    holds: bool


def more_than(claim: str, more: float, less: float, words: str, paper: str = "expected") -> Finding:
    """That one of our figures is above another. `words` has a place for each."""
    return Finding(claim, paper, words.format(more, less), bool(more > less))


class Varied(NamedTuple):
    """What a study changes along one axis of its figure."""

    label: str
    values: tuple[Any, ...]
    quick: tuple[Any, ...]

    def values_in(self, setup: Setup) -> tuple[Any, ...]:
        """Those of one call."""
        return setup.size(self.values, self.quick)


@dataclass(frozen=True)
class StudyFiles:
    """Where one study's files go."""

    folder: Path
    study: str
    suffix: str

    def figure(self, part: str = "") -> Path:
        """The path for a figure."""
        return self.folder / f"{self.study}{part and '-'}{part}.{self.suffix}"

    def table(self, rows: Sequence[Mapping[str, object]], part: str = "") -> None:
        """Write a CSV file."""
        write_rows(self.figure(part).with_suffix(".csv"), rows)


@dataclass(frozen=True)
class Study:
    """Tasks by a key of the study's choosing; then files, and findings, from their results by the same key."""

    tasks: Callable[[Setup], dict[Hashable, Task]]
    report: Callable[[Setup, dict[Any, Any], StudyFiles], None]
    findings: Callable[[Setup, dict[Any, Any]], Iterator[Finding]]


@dataclass(frozen=True)
class SweptStudy:
    """The arguments of one call of `sweep`; then files, and findings, from its result."""

    sweep: Callable[[Setup], dict[str, Any]]
    report: Callable[[Setup, SweepResult, StudyFiles], None]
    findings: Callable[[Setup, SweepResult], Iterator[Finding]]


def crossing(x: Array, y: Array, level: float) -> float:
    """The x at which y first rises to a level, by interpolation; infinite if it never does."""
    reached = np.flatnonzero(y >= level)
    if not len(reached):
        return math.inf
    step = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, y[step], x[step]))


def snr_for_ber(snr_db: Array, ber: Array, target: float) -> float:
    """Where a BER curve first falls to the target."""
    known = np.isfinite(snr_db)
    return crossing(snr_db[known], -np.log(np.maximum(ber[known], 1e-300)), -math.log(target))


def db(value: float) -> str:
    """An SNR in a finding."""
    return f"{value:.1f} dB" if math.isfinite(value) else "never"
