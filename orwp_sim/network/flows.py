"""When a flow's packets arrive, and how large they are.

Each flow has its own random stream and phase, and is drawn in stretches whose length depends on its own keys alone. So
its packets depend on nothing else in the scenario. This module does not import Numba.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.random import Generator

from orwp_sim.base.arrays import Array
from orwp_sim.inputs.packets import Recorded
from orwp_sim.scenario.traffic import Flow

Stretches = Iterator[tuple[Array, Array]]
"""Times in seconds, ascending, and sizes in bytes."""

# 3GPP TR 38.838, section 5.1.1. A Gaussian is given as its deviation and the distance at which it is cut.
_XR_SIZE = 0.105, 0.5
_XR_JITTER_S = 0.002, 0.004
# The IEEE 802.11ax evaluation methodology, 11-14/0571r12.
_CALL_PERIOD_S = 0.04
_CALL_SCALE_BYTES = 6950
_CALL_SHAPE = 0.8099
_VOICE_TICK_S = 0.02
_SILENT_TICKS = 8
_TALK_BYTES = 33
_SILENCE_BYTES = 7
_VOICE_STATE_S = 1.25


def _cut_gaussian(rng: Generator, deviation: float, cut: float, size: int) -> Array:
    """A value beyond the cut is drawn again."""
    values = rng.normal(0, deviation, size)
    while (beyond := abs(values) > cut).any():
        values[beyond] = rng.normal(0, deviation, beyond.sum())
    return values


def _grid(rng: Generator, period_s: float, size: int) -> Iterator[Array]:
    """Evenly spaced times with a random phase. The first lies before 0, since jitter may bring it into the run."""
    phase = rng.random() - 1
    for first in count(0, size):
        yield (np.arange(first, first + size) + phase) * period_s


def _periodic(flow: Flow, rng: Generator, period_s: float, size: int) -> Stretches:
    for time in _grid(rng, period_s, size):
        yield time, np.full(size, flow.size_bytes)


def _poisson(flow: Flow, rng: Generator, period_s: float, size: int) -> Stretches:
    last = 0.0
    while True:
        time = last + rng.exponential(period_s, size).cumsum()
        last = time[-1]
        yield time, np.full(size, flow.size_bytes)


def _xr(flow: Flow, rng: Generator, period_s: float, size: int) -> Stretches:
    """Above 125 frames a second, a frame can overtake another. Those that the next stretch may overtake wait for it."""
    held_time = held_sizes = np.empty(0)
    for regular in _grid(rng, period_s, size):
        sizes = np.r_[held_sizes, (flow.frame_bytes * (1 + _cut_gaussian(rng, *_XR_SIZE, size))).round()]
        time = np.r_[held_time, regular + _cut_gaussian(rng, *_XR_JITTER_S, size)]
        order = np.argsort(time, kind="stable")
        earliest_next_s = regular[-1] + period_s - _XR_JITTER_S[1]
        ready, held = np.split(order, [np.count_nonzero(time < earliest_next_s)])
        held_time = time[held]
        held_sizes = sizes[held]
        yield time[ready], sizes[ready]


def _call(flow: Flow, rng: Generator, period_s: float, size: int) -> Stretches:
    for time in _grid(rng, period_s, size):
        yield time, np.ceil(_CALL_SCALE_BYTES * rng.weibull(_CALL_SHAPE, size))


def _voice(flow: Flow, rng: Generator, period_s: float, size: int) -> Stretches:
    """At each tick, talk and silence have the same chance of ending."""
    changes = rng.integers(2)
    size *= _SILENT_TICKS
    in_silence_too = np.arange(size) % _SILENT_TICKS == rng.integers(_SILENT_TICKS)
    for time in _grid(rng, _VOICE_TICK_S, size):
        so_far = changes + (rng.random(size) < _VOICE_TICK_S / _VOICE_STATE_S).cumsum()
        talking = so_far % 2 == 1
        changes = so_far[-1]
        sent = talking | in_silence_too
        yield time[sent], np.where(talking, _TALK_BYTES, _SILENCE_BYTES)[sent]


_MODELS: dict[str, Callable[[Flow, Generator, float, int], Stretches]] = {
    "xr": _xr,
    "pose": _periodic,
    "call": _call,
    "voice": _voice,
    "files": _poisson,
    "poisson": _poisson,
    "constant": _periodic,
}
"""Each takes the flow, its random stream, its mean period, and about how many packets to draw at a time."""


@dataclass(frozen=True)
class Source:
    """One user's flow, ready to be drawn. It needs no file, so it can be sent to another machine."""

    flow: Flow
    seed: np.random.SeedSequence
    end_s: float
    """No packet arrives from this time on."""
    recorded: Recorded | None = None
    """On the run's clock."""
    round_s: float | None = None
    """The time after which a recording repeats. None gives its last packet the mean wait of the others."""

    @property
    def period_s(self) -> float:
        """The mean time between packets."""
        flow = self.flow
        if self.recorded:
            time = self.recorded.time_s
            if flow.repeat and self.round_s:
                return self.round_s / len(time)
            return float(np.ptp(time) / (len(time) - 1)) if flow.repeat else self.end_s / max(len(time), 1)
        if flow.rate_bit_s and flow.size_bytes:
            return 8 * flow.size_bytes / flow.rate_bit_s
        if flow.frame_rate:
            return 1 / flow.frame_rate
        return flow.period_s or (
            _CALL_PERIOD_S if flow.model == "call" else 2 * _VOICE_TICK_S / (1 + 1 / _SILENT_TICKS)
        )

    def _played(self, rng: Generator) -> Stretches:
        """A recording that repeats starts at a random point, so that its users are not in step."""
        assert self.recorded
        time, sizes = self.recorded
        if not self.flow.repeat:
            yield time, sizes
            return
        length_s = self.period_s * len(time)
        rounds = math.ceil(256 / len(time))
        start_s = -time[0] - rng.random() * length_s
        for first in count(0, rounds):
            shifts = start_s + length_s * np.arange(first, first + rounds)
            yield (shifts[:, None] + time).ravel(), np.tile(sizes, rounds)

    def stretches(self) -> Stretches:
        """All its packets, the same ones each time."""
        rng = np.random.default_rng(self.seed)
        size = int(np.clip(1 / self.period_s, 256, 65_536))
        drawn = self._played(rng) if self.recorded else _MODELS[self.flow.model](self.flow, rng, self.period_s, size)
        for time, sizes in drawn:
            first, last = np.searchsorted(time, (0, self.end_s))
            yield time[first:last], sizes[first:last].astype(np.int32)
            if last < len(time):
                return


def packets_per_s(sources: Iterable[Source]) -> float:
    """On average."""
    return sum(1 / source.period_s for source in sources)


def expected_packets(sources: Iterable[Source]) -> int:
    """About how many a run has."""
    return round(sum(source.end_s / source.period_s for source in sources))


def count_packets(sources: Iterable[Source]) -> int:
    """Exactly how many, by drawing them all."""
    return sum(len(time) for source in sources for time, _ in source.stretches())
