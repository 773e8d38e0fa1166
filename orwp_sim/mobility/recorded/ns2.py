"""ns-2 movement scripts, as setdest, BonnMotion and SUMO write them. They are matched as text and never run."""

import math
import re
from collections import defaultdict

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.inputs.table import DataFile
from orwp_sim.mobility.recorded.recording import Recording, require_few_people

_COMMAND = re.compile(
    r"""(?:\$ns_?\s+at\s+(?P<time>\S+)\s+["“]\s*)?\$node_\(\s*(?P<node>\d{1,9})\s*\)\s+"""
    r"""(?:set\s+(?P<axis>[xyz])_\s+(?P<value>[^\s"”]+)|setdest\s+(?P<x>\S+)\s+(?P<y>\S+)\s+(?P<speed>[^\s"”]+))\s*["”]?""",
    re.IGNORECASE,
)
Event = tuple[float, int, str, tuple[float, ...]]
"""Time, line, "x", "y", "z" or "setdest", and the numbers."""


def read_ns2(file: DataFile) -> Recording:
    """A setdest takes over from wherever the node is, and a timed `set X_` is a jump."""
    events: dict[int, list[Event]] = defaultdict(list)
    for number, line in enumerate(file.lines, 1):
        line = line.partition("#")[0].strip().rstrip("; ")
        if not line or "$god_" in line or not (events or "$" in line):
            continue
        command = _COMMAND.fullmatch(line[:1000])
        if not command or not (command["axis"] or command["time"]):
            raise file.error(
                number, 'is neither $node_(i) set X_ x nor $ns_ at t "$node_(i) setdest x y speed"; mend or remove it'
            )
        time = file.number(command["time"], number, "the time") if command["time"] else -math.inf
        keys = ("value",) if command["axis"] else ("x", "y", "speed")
        values = tuple(file.number(command[key], number, f"the {key}") for key in keys)
        if -math.inf < time < 0 or min(values[2:], default=0) < 0:
            raise file.error(number, "a time or a speed is negative; make it 0 or more")
        events[int(command["node"])].append((time, number, (command["axis"] or "setdest").lower(), values))
        require_few_people(file, number, len(events))
    file.check_decimal_mark(None)
    return Recording([_path(file, node, sorted(events[node])) for node in sorted(events)], tracked=False)


def _path(file: DataFile, node: int, events: list[Event]) -> Array:
    start = {kind: values[0] for time, _, kind, values in events if time <= 0}
    if not {"x", "y"} <= set(start):
        raise file.error(events[0][1], f"node {node} has no starting place; add $node_({node}) set X_ and set Y_")
    path = [(0.0, start["x"], start["y"])]
    for time, _, kind, values in events:
        if time < 0 or kind == "z":
            continue
        end, x, y = path[-1]
        if end > time:  # still on the way
            began, from_x, from_y = path[-2]
            done = (time - began) / (end - began)
            x, y = from_x + done * (x - from_x), from_y + done * (y - from_y)
            path.pop()
        if path[-1][0] < time:
            path.append((time, x, y))
        if kind != "setdest":
            path.append((time, values[0], y) if kind == "x" else (time, x, values[0]))
        elif values[2] > 1e-12:
            path.append((time + math.hypot(values[0] - x, values[1] - y) / values[2], values[0], values[1]))
    return np.array(path)
