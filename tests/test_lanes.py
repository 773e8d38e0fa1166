"""The compiled elementary functions against SciPy's."""

import numba
import numpy as np
from scipy import special

from orwp_sim.compiled.functions import exp, power, scaled_erfc
from orwp_sim.compiled.lanes import WIDTH, load, pad, store


@numba.njit
def evaluate(x, unit, out):
    for k in range(0, len(x), WIDTH):
        store(out, (0, k), exp(-load(x, k)))
        store(out, (1, k), scaled_erfc(load(x, k)))
        store(out, (2, k), power(load(unit, k), 4.82))


def test_exp_erfc_and_power():
    x, unit = pad(np.linspace(0, 40, 1600)), pad(np.linspace(0.01, 1, 1600))
    out = pad(np.zeros((3, 1600)))
    evaluate(x, unit, out)
    x, unit = x.astype(float), unit.astype(float)
    np.testing.assert_allclose(out, [np.exp(-x), special.erfcx(x), unit**4.82], rtol=1e-5)
