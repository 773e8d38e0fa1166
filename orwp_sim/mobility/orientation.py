"""A phone's wobble: each angle is its mean plus an AR(1) deviation with a Gaussian or Laplace law."""

from collections.abc import Iterator

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.compiled.jit import kernel
from orwp_sim.scenario.people import DECORRELATED, Orientation

STRETCH_BLOCKS = 512


def deviations(model: Orientation, rng: np.random.Generator, count: int) -> Array:
    """[count, 3] independent draws from the stationary law, about the mean."""
    unit = rng.laplace(0, 0.5**0.5, (count, 3)) if model.law == "laplace" else rng.standard_normal((count, 3))
    return unit * np.array(model.std_deg)


def angles(model: Orientation, heading_deg: Array, deviation: Array) -> Array:
    """[..., 3]: yaw, pitch and roll. The yaw's mean is the heading less 90°, and follows a turn at once."""
    result = deviation + np.array(model.mean_deg)
    result[..., 0] += heading_deg - 90
    result[np.isnan(heading_deg)] = np.nan
    return result


@kernel
def _autoregress(last: Array, c1: Array, innovation: Array) -> Array:
    series = np.empty_like(innovation)
    for k in range(len(series)):
        for angle in range(3):
            series[k, angle] = c1[angle] * (series[k - 1, angle] if k else last[angle]) + innovation[k, angle]
    return series


def wobble(model: Orientation, block_s: float, seed: np.random.SeedSequence) -> Iterator[Array]:
    """Endless stretches [STRETCH_BLOCKS, 3] of deviations, one step a block, stationary from the first.

    Laplace noise through an AR(1) filter would not stay Laplace. An innovation that is 0 with probability c₁², and
    otherwise Laplace with the target deviation, keeps the law exactly.
    """
    rng = np.random.default_rng(seed)
    c1 = DECORRELATED ** (block_s / np.array(model.coherence_s))
    last = deviations(model, rng, 1)[0]
    while True:
        innovation = deviations(model, rng, STRETCH_BLOCKS)
        innovation *= rng.random(innovation.shape) >= c1**2 if model.law == "laplace" else np.sqrt(1 - c1**2)
        stretch = _autoregress(last, c1, innovation)
        last = stretch[-1]
        yield stretch
