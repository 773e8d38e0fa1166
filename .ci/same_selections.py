"""Compare two traces of one scenario: the same selections in every block, and nearly the same gains."""

import sys

import numpy as np

import orwp_sim

one, other = map(orwp_sim.open_trace, sys.argv[1:])
differing = {name: int((one[name] != other[name]).any(-1).sum()) for name in ("downlink/selected", "uplink/selected")}
gain_error = np.linalg.norm(one["downlink/gain"] - other["downlink/gain"]) / np.linalg.norm(one["downlink/gain"])
print(f"{other.path.name}: of {one['users/present'].size:,} selections, {differing} differ; gains by {gain_error:.1e}")
sys.exit(int(any(differing.values()) or not gain_error < 1e-3))
