"""The downlink in time and in frequency, from the paths of `exact`.

Every path from a lamp to a photodiode is an *arrival*: a gain g and a delay τ. The impulse response is Σ g·δ(t − τ),
and the frequency response Σ g·exp(−j2πfτ). Figures come from the arrivals themselves, so only `gain` depends on bins.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orwp_sim import limits
from orwp_sim.arrays import Array
from orwp_sim.channel.exact import ORDER, Setting, hits_of, light_by_hit
from orwp_sim.channel.model import Channel
from orwp_sim.compiled.lanes import WIDTH
from orwp_sim.errors import InputError, quoted
from orwp_sim.poses import Poses
from orwp_sim.scenario.schema import Scenario

LIGHT_M_S = 299_792_458.0
HIGHEST_HZ = 1e9
"""A link that is not 3 dB down by here has an infinite bandwidth."""
_SEARCHED_HZ = np.geomspace(1e4, 1e8, 400), np.geomspace(1e8, HIGHEST_HZ, 200)
_TAYLOR_TERMS = 5
_PHASES_AT_ONCE = 4_000_000
_GAIN, _GAIN_DELAY, _GAIN_DELAY_SQUARED = range(3)
"""The moments of a link: Σ g, Σ g·τ and Σ g·τ²."""


class _Source(NamedTuple):
    """The lamps, or their glow on the ceiling."""

    settings: list[Setting]
    hits: list[Array]
    """Both for each photodiode."""
    share: Array
    """[A]: of each lamp's light; 0 if it is off."""
    before_m: Array
    direct: Array
    straight_m: Array


class Response:
    """The channel between E photodiodes and A access points. Figures of a link that gets no light are NaN."""

    direct_gain: Array
    """[E, A]: the line of sight."""
    direct_delay_s: Array
    """[E, A]: the straight distance over the speed of light, whether or not that path is open."""
    bin_s: float

    def __init__(
        self, scenario: Scenario, poses: Poses, user: int, on: Array, bin_s: float, reflections: int | None, paths: int
    ) -> None:
        channel = Channel(scenario)
        frames, self._crowd = channel.place(poses)
        self._user, self.bin_s = user, bin_s
        most = 0 if scenario.channel.diffuse == "off" else math.inf if reflections is None else reflections
        kinds = channel.devices.photodiodes(self._crowd.group[0, user])
        hits = [hits_of(frames, self._crowd, channel.setting(optics, paths), user, e) for e, optics in enumerate(kinds)]

        def source(lit_by: Channel, share: Array, before_m: Array, most: float) -> _Source:
            settings, kept = [lit_by.setting(optics, paths) for optics in kinds], [h[h[:, ORDER] <= most] for h in hits]
            direct = share * on * lit_by.direct(frames, self._crowd).downlink[0, user, : len(kinds)]
            straight_m = np.linalg.norm(lit_by.lamps.position - frames[0, user, : len(kinds), :1], axis=-1)
            return _Source(settings, kept, share * on, before_m, direct, straight_m)

        self._sources = [source(channel, np.ones(len(on)), np.zeros(len(on)), most)]
        if channel.glow and most:
            self._sources.append(source(*channel.glow, most - 1))
        self.direct_gain, self.direct_delay_s = self._sources[0].direct, self._sources[0].straight_m / LIGHT_M_S
        self._moments, self._last_s = np.zeros((3, *self.direct_gain.shape)), 0.0
        for links, gain, delay in self._arrivals():
            self._moments[:, *links] += [(gain * delay**power).sum(0) for power in range(3)]
            self._last_s = max(self._last_s, float(delay.max()))

    def _arrivals(self) -> Iterator[tuple[tuple[int, slice], Array, Array]]:
        """For one photodiode and some lamps at a time: their index, and gains and delays [arrivals, lamps]."""
        elements, aps = self.direct_gain.shape
        for source, e, a in product(self._sources, range(elements), range(0, aps, WIDTH)):
            links = e, slice(a, a + WIDTH)
            gain, length = light_by_hit(source.hits[e], self._crowd, source.settings[e], self._user, a)
            lit = gain.any(1)
            gain = np.vstack([source.direct[links], gain[lit] * source.share[links[1]]])
            metres = source.before_m[links[1]] + np.vstack([source.straight_m[links], length[lit]])
            yield links, gain, metres * (gain > 0) / LIGHT_M_S

    @property
    def dc_gain(self) -> Array:
        """[E, A]"""
        return self._moments[_GAIN].copy()

    @property
    def mean_delay_s(self) -> Array:
        """[E, A]: from the lamp, weighted by optical power."""
        return np.asarray(self._moments[_GAIN_DELAY] / np.where(self._moments[_GAIN] > 0, self._moments[_GAIN], np.nan))

    @property
    def delay_spread_s(self) -> Array:
        """[E, A]: the RMS spread about the mean delay, weighted by optical power, h(t), and not by h(t)²."""
        gain = self._moments[_GAIN]
        mean_square = self._moments[_GAIN_DELAY_SQUARED] / np.where(gain > 0, gain, np.nan)
        variance = mean_square - self.mean_delay_s**2
        return np.sqrt(np.where(variance < 1e-14 * mean_square, 0, variance))

    @property
    def time_s(self) -> Array:
        """[bins]: the middle of each bin, since the lamps flashed."""
        bins = int(self._last_s / self.bin_s) + 1
        if bins * self.direct_gain.size > limits.RESPONSE_VALUES:
            raise InputError(
                f"the response lasts {self._last_s:.1e} s, which makes more than the limit of "
                f"{limits.RESPONSE_VALUES:,} values; raise bin_s (--bin), or set max_reflections"
            )
        return (np.arange(bins) + 0.5) * self.bin_s

    @cached_property
    def gain(self) -> Array:
        """[E, A, bins]: the gain that arrives in each bin. It sums to the DC gain."""
        binned = np.zeros((*self.direct_gain.shape, len(self.time_s)))
        for links, gain, delay in self._arrivals():
            binned[links] += _by_cell((delay / self.bin_s).astype(int), gain, binned.shape[-1])
        return binned

    def frequency_response(self, hertz: ArrayLike) -> Array:
        """[E, A, frequencies], complex, with delays counted from the lamp. One number gives [E, A].

        Arrivals are gathered in cells of half a radian at the highest frequency, and within a cell the phase is a
        Taylor series. That is good to 1e-5 of the DC gain, and far quicker than a phase for each arrival.
        """
        omega = 2 * np.pi * _frequencies(hertz)
        cell_s = 0.5 / max(abs(omega).max(initial=0), 1)
        cells, total = int(self._last_s / cell_s) + 2, np.zeros((*self.direct_gain.shape, omega.size), complex)
        step = max(1, _PHASES_AT_ONCE // cells)
        for part in (slice(start, start + step) for start in range(0, omega.size, step)):
            turn = -1j * cell_s * omega.ravel()[part]
            phases = np.exp(np.arange(cells)[:, None] * turn).view(float)
            for links, gain, delay in self._arrivals():
                cell, term = np.rint(delay / cell_s).astype(int), gain
                offset = delay / cell_s - cell
                for power in range(_TAYLOR_TERMS):
                    total[*links, part] += (_by_cell(cell, term, cells) @ phases).view(complex) * turn**power
                    term = term * offset / (power + 1)
        return total.reshape(self.direct_gain.shape + omega.shape)

    @cached_property
    def bandwidth_hz(self) -> Array:
        """[E, A]: where |H(f)| first falls to H(0)/√2; infinite if it does not below 1 GHz."""
        found, level = np.where(self._moments[_GAIN] > 0, np.inf, np.nan), self._moments[_GAIN] / math.sqrt(2)
        for hertz in _SEARCHED_HZ:
            # Diffuse light can take away no more than itself.
            if (open_ := np.isinf(found) & (2 * self.direct_gain - self._moments[_GAIN] < level)).any():
                size = abs(self.frequency_response(hertz))
                for e, a in np.argwhere(open_ & (size <= level[..., None]).any(-1)):
                    k = int((size[e, a] <= level[e, a]).argmax())
                    found[e, a] = np.interp(level[e, a], size[e, a, [k, max(k - 1, 0)]], hertz[[k, max(k - 1, 0)]])
        return found

    def __repr__(self) -> str:
        elements, aps = self.direct_gain.shape
        return f"<Response: {elements} photodiodes, {aps} access points, {self._last_s * 1e9:.0f} ns>"


def _by_cell(cell: Array, values: Array, cells: int) -> Array:
    """[lamps, cells]: the sums of values [arrivals, lamps]."""
    lamps = cell.shape[1]
    return np.bincount((cell + cells * np.arange(lamps)).ravel(), values.ravel(), lamps * cells).reshape(lamps, cells)


def _frequencies(hertz: ArrayLike) -> Array:
    try:
        values = np.array(hertz, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not (abs(values) <= 10 * HIGHEST_HZ).all():
        raise InputError(f"frequencies must be numbers in hertz, up to {10 * HIGHEST_HZ:g}, not {quoted(hertz)}")
    return values
