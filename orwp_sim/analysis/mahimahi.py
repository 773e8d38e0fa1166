"""One user's link as a trace for the Mahimahi emulator.

Each line is a whole millisecond at which 1,504 bytes may pass. Mahimahi starts the file again at the time of its last
line. So the last line is always the end of the run, even where that adds one packet.
"""

from collections.abc import Iterator

import numpy as np

from orwp_sim.analysis.service import Service
from orwp_sim.base.arrays import Array
from orwp_sim.base.log import logger
from orwp_sim.trace.reader import TraceFile, chunks, identity_of

_PACKET_BITS = 8 * 1504
_MILLISECONDS_AT_ONCE = 20_000


def _blocks(trace: TraceFile, user: int, link: str) -> Iterator[tuple[Array, Array]]:
    """For some blocks at a time: the seconds that a handover takes at the start of each, and the bits that can pass."""
    block_s = trace.scenario.block_s
    saturated = trace.scenario.saturated(link)[user]
    if not saturated:
        which = (
            "the rate that your scheme gave" if link in identity_of(trace).schemes else "their rate with all the air"
        )
        logger().info(f"user {user} has traffic, so the file has {which}, not what they sent")
    service = Service(trace.scenario, link)
    for chunk in chunks(trace, [*service.names, f"{link}/throughput" if saturated else f"{link}/rate"]):
        rates = chunk[f"{link}/throughput"] if saturated else service.rate(chunk)
        paused_s, rate = (np.nan_to_num(x[:, user].astype(float)) for x in (chunk[f"{link}/interrupted_s"], rates))
        paused_s = np.minimum(paused_s, block_s)
        yield paused_s, rate * (block_s if saturated else block_s - paused_s)


def mahimahi_text(trace: TraceFile, user: int, link: str) -> Iterator[str]:
    """The file, in pieces of whole lines."""
    block_ms = 1000 * trace.scenario.block_s
    end_ms = max(round(trace.blocks * block_ms), 1)
    first = 0
    bits = 0.0
    packets = 0
    done_ms = 0
    last_ms = 0
    for paused_s, passing in _blocks(trace, user, link):
        starts_ms = (first + np.arange(len(passing) + 1)) * block_ms
        so_far = bits + np.r_[0, passing.cumsum()]
        corners_ms = np.r_[np.column_stack([starts_ms[:-1], starts_ms[:-1] + 1000 * paused_s]).ravel(), starts_ms[-1]]
        first += len(passing)
        bits = so_far[-1]
        until_ms = end_ms if first == trace.blocks else int(starts_ms[-1])
        for start_ms in range(done_ms + 1, until_ms + 1, _MILLISECONDS_AT_ONCE):
            ms = np.arange(start_ms, min(start_ms + _MILLISECONDS_AT_ONCE, until_ms + 1))
            reached = (np.interp(ms, corners_ms, so_far.repeat(2)[:-1]) / _PACKET_BITS + 1e-6).astype(np.int64)
            counts = np.diff(reached, prepend=packets)
            packets = int(reached[-1])
            last_ms = int(ms[counts > 0].max(initial=last_ms))
            yield "".join(f"{time}\n" * count for time, count in zip(ms.tolist(), counts.tolist(), strict=True))
        done_ms = until_ms
    if last_ms < end_ms:
        yield f"{end_ms}\n"
