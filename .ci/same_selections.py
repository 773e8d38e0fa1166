"""Compare two traces of one scenario: the same selections in every block, and nearly the same SNR."""

import sys

import numpy as np

import orwp_sim

one, other = map(orwp_sim.open_trace, sys.argv[1:])
differing = sum(int((one[name] != other[name]).any(-1).sum()) for name in ("downlink/selected", "uplink/selected"))
snr_db, other_snr_db = (np.nan_to_num(trace["downlink/rx_snr_db"], neginf=0) for trace in (one, other))
error_db = abs(snr_db - other_snr_db).max()
print(
    f"{other.path.name}: {differing} of {2 * snr_db.size:,} selections differ, and the SNR by {error_db:.1e} dB at most"
)
sys.exit(int(differing > 0 or error_db > 0.1))
