"""The scenarios of release 0.1.0 still give the motion and the decisions that they gave then.

released/results.npz was written by commit 1db34f1: 600 blocks of each scenario beside it, of which every 60th is kept
for floating-point datasets. Diffuse light is off, because later releases may compute it more accurately.
"""

import numpy as np
import pytest

import orwp_sim

from helpers import DATA

FOLDER = DATA / "released"


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.toml")))
def test_motion_and_decisions_are_those_of_the_first_release(name):
    path = FOLDER / f"{name}.toml"
    keys = {"duration_s": 600 * orwp_sim.load_scenario(path).block_s, "channel.diffuse": "off"}
    trace = orwp_sim.run(orwp_sim.load_scenario(path, keys), "now.h5")
    with np.load(FOLDER / "results.npz") as results:
        pinned = {key.partition("/")[2]: results[key] for key in results if key.startswith(f"{name}/")}
    assert len(pinned) == 15
    for dataset, values in pinned.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(trace[dataset][::60], values, rtol=1e-12, atol=1e-10, err_msg=dataset)
        else:
            np.testing.assert_array_equal(trace[dataset], values, err_msg=dataset)
