"""The compiled elementary functions against SciPy's."""

import numpy as np
from scipy import special

from orwp_sim.compiled.functions import angle, exp, power, scaled_erfc
from orwp_sim.compiled.jit import kernel
from orwp_sim.compiled.lanes import WIDTH
from orwp_sim.compiled.memory import load, pad, store


@kernel
def evaluate(x, unit, out):
    for k in range(0, len(x), WIDTH):
        store(out, (0, k), exp(-load(x, k)))
        store(out, (1, k), scaled_erfc(load(x, k)))
        store(out, (2, k), power(load(unit, k), 4.82))
        store(out, (3, k), angle(abs(load(x, k) - 20.0) * 0.05 - 0.4, load(unit, k) - 0.5))


def test_exp_erfc_power_and_angle():
    x, unit = pad(np.linspace(0, 40, 1600)), pad(np.linspace(0.01, 1, 1600))
    out = pad(np.zeros((4, 1600)))
    evaluate(x, unit, out)
    x, unit = x.astype(float), unit.astype(float)
    np.testing.assert_allclose(out[:3], [np.exp(-x), special.erfcx(x), unit**4.82], rtol=1e-5)
    np.testing.assert_allclose(out[3], np.arctan2(unit - 0.5, abs(x - 20) * 0.05 - 0.4) % (2 * np.pi), atol=2e-6)
