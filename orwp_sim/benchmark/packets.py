"""The speed of the queues, beside the same queue as plain SimPy processes."""

import random
from collections.abc import Iterator
from statistics import median
from time import perf_counter

import simpy

from orwp_sim.benchmark.timing import bundled_keys, timed_process, timed_run
from orwp_sim.scenario.fields import Overrides
from orwp_sim.simulation.clock import Process

_LINK_BIT_S = 100e6
_OFFERED_BIT_S = 80e6
_SIZE_BYTES = 200
_PER_S = _OFFERED_BIT_S / 8 / _SIZE_BYTES


def _poisson(users: int, duration_s: float) -> Overrides:
    """Walkers in the office, who together load its downlink to 80%."""
    flow = {"model": "poisson", "rate_bit_s": _OFFERED_BIT_S / users, "size_bytes": _SIZE_BYTES}
    return {"duration_s": duration_s, "users": [{"count": users, "traffic": [flow]}], "downlink.selection": "min_power"}


def _plain_simpy_per_s(packets: int = 100_000) -> float:
    """One Poisson source and one server of constant rate, with no channel and no file."""
    env = simpy.Environment()
    rng = random.Random(1)
    delays = list[float]()
    queue = simpy.Store(env)

    def source() -> Process:
        for _ in range(packets):
            yield env.timeout(rng.expovariate(_PER_S))
            queue.put(env.now)

    def server() -> Process:
        while True:
            arrival = yield queue.get()
            yield env.timeout(8 * _SIZE_BYTES / _LINK_BIT_S)
            delays.append(env.now - arrival)

    env.process(source())
    env.process(server())
    start = perf_counter()
    env.run()
    return len(delays) / (perf_counter() - start)


def _per_s(users: int, duration_s: float = 100) -> float:
    """Unlike the office's rate, it includes the set-up, in which the packets are counted."""
    run = timed_run(_poisson(users, duration_s))
    return _PER_S * duration_s / (run.setup_s + run.running_s)


def packet_rows(full: bool) -> Iterator[tuple[str, str]]:
    """For the benchmark's table."""
    timed_run(_poisson(1, 1))  # compiles
    rounds = [(_per_s(1), _per_s(10), _plain_simpy_per_s()) for _ in range(3)]
    one, ten, plain = map(median, zip(*rounds, strict=True))
    yield "one user, trace written", f"{one:,.0f} packets/s"
    yield "ten users in round robin", f"{ten:,.0f} packets/s"
    yield "the same queue as plain SimPy processes", f"{plain:,.0f} packets/s"
    yield "one user over plain SimPy", f"{median(one / plain for one, _, plain in rounds):.0f} times"
    if not full:
        return
    short, long = (timed_process(_poisson(1, duration_s)).peak_mb for duration_s in (100, 1000))
    yield "peak memory with 5 and 50 million packets", f"{short:.0f} and {long:.0f} MB"
    room = bundled_keys("open-plan")
    room["users"] = [group | {"traffic": ["xr"]} for group in room["users"]]
    timed_run(room | {"duration_s": 1})  # compiles
    yield "the open plan, 20 xr users, reuse", f"{room['duration_s'] / timed_run(room).running_s:.1f} times real time"
