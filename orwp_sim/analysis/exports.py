"""A trace for other tools: tidy tables, exact waypoints for ns-3 and OMNeT++, or one link for Mahimahi."""

import gzip
import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim.analysis.fates import Outcome, judged_packets
from orwp_sim.analysis.mahimahi import mahimahi_text
from orwp_sim.base.arrays import Array, joined
from orwp_sim.base.datasets import EACH, Dataset
from orwp_sim.base.errors import InputError, install_hint
from orwp_sim.base.files import replacing
from orwp_sim.base.log import logger
from orwp_sim.base.poses import Activity
from orwp_sim.network.records import Fate, Reason
from orwp_sim.scenario.fields import checked, choice, whole
from orwp_sim.scenario.loading import FilePath
from orwp_sim.scenario.people import MEASURED, posture_of
from orwp_sim.scenario.schema import LINKS
from orwp_sim.trace.layout import AXIS_LABELS, DATASETS, PACKET_COLUMNS, EventKind
from orwp_sim.trace.reader import TraceFile, as_trace, chunks, event_rows, shape_of, waypoint_rows
from orwp_sim.trace.records import is_record

_MOTION_COLUMNS = {
    "users/present": ["present"],
    "users/position": [f"{axis}_m" for axis in AXIS_LABELS["xyz"]],
    "users/heading": ["heading_deg"],
    "users/orientation": [f"{angle}_deg" for angle in AXIS_LABELS["angle"]],
}
_UNIT_SUFFIX = {"bit/s": "_bit_s", "bit/J": "_bit_j"}
_RELEASED_ORDER = (
    *("selected", "spectral_efficiency", "pam_order", "required_tx_snr_db", "required_rx_snr_db", "rx_snr_db", "ber"),
    *("outage", "line_of_sight", "air_time", "throughput", "handover", "ping_pong", "interrupted_s", "slot_bits"),
    *("sinr_db", "interferer", "rate", "channel", "achievable_rate", "energy_efficiency"),
)
"""Of a link's columns, which programs may read by their position. Any others follow."""


_GROUPS = (*LINKS, "wifi")


def _column_order(spec: Dataset) -> tuple[int, int]:
    group, _, name = spec.path.partition("/")
    return _GROUPS.index(group), _RELEASED_ORDER.index(name) if name in _RELEASED_ORDER else len(_RELEASED_ORDER)


_LINK_COLUMNS = {
    spec.path: [spec.path.replace("/", "_") + _UNIT_SUFFIX.get(spec.units, "")]
    for spec in sorted((spec for spec in DATASETS if spec.path.startswith(_GROUPS)), key=_column_order)
    if spec.axes == EACH or spec.path.endswith(("/selected", "/slot_bits"))
}
_ADDED_LAST = [
    spec.path for spec in sorted(DATASETS, key=attrgetter("since")) if spec.since > 3 and spec.path in _LINK_COLUMNS
]
"""They come after all the others, so that no column of an earlier release changes its position."""
_STATE_COLUMNS = ("users/activity", "access_points/on")
_KNOWN_WHILE_AWAY = ("block", "time_s", "user", "present", "activity", "access_points_off")
_PACKET_TITLES = (*(path.partition("/")[2] for path in PACKET_COLUMNS), "outcome")
_PACKET_CODES: dict[str, type[IntEnum]] = {"fate": Fate, "reason": Reason, "outcome": Outcome}
_PACKET_WORDS = {name: [code.name.lower() for code in codes] for name, codes in _PACKET_CODES.items()}
_MAT_BYTES = 2_000_000_000
_SPREADSHEET_ROWS = 1_048_575


def _sets(members: Array) -> Array:
    """Brackets keep a set such as "1 2" from being read as a number or a date."""
    sets, which = np.unique(members, axis=0, return_inverse=True)
    return np.array([f"[{' '.join(map(str, np.flatnonzero(row)))}]" for row in sets])[which.ravel()]


def _columns(name: str, values: Array) -> list[Array]:
    """A dataset's chunk as columns, with a row for each block and user."""
    values = values.reshape(values.shape[0] * values.shape[1], -1)
    if is_record(name):
        return list(values.T)
    if name.endswith("/selected"):
        return [_sets(values)]
    if name.endswith("/slot_bits"):
        return [np.array([f"[{' '.join(row)}]" for row in values.astype(str).tolist()])]
    return list(values.T)


def _record_columns(trace: TraceFile) -> dict[str, list[str]]:
    """The titles of what the user's schemes have recorded. Several numbers of one name are numbered."""
    columns = {}
    for path in filter(is_record, trace):
        title = path.replace("/", "_")
        items = shape_of(trace, path)[2:]
        columns[path] = [f"{title}[{item}]" for item in range(items[0])] if items else [title]
    return columns


def _tidy_chunks(trace: TraceFile) -> Iterator[dict[str, Array]]:
    """The tidy table by its titles, some rows at a time."""
    columns = _MOTION_COLUMNS | {name: title for name, title in _LINK_COLUMNS.items() if name in trace}
    first = 0
    columns |= _record_columns(trace)
    added_last = [title for name in _ADDED_LAST for title in columns.get(name, ())]
    for chunk in chunks(trace, ["time", *columns, *_STATE_COLUMNS], 100_000):
        block, user = np.indices(chunk["users/present"].shape).reshape(2, -1)
        table = {"block": first + block, "time_s": chunk["time"].round(9)[block], "user": user}
        for name, titles in columns.items():
            table.update(zip(titles, _columns(name, chunk[name]), strict=True))
        table["activity"] = np.array([activity.name.lower() for activity in Activity])[chunk["users/activity"].ravel()]
        table["access_points_off"] = _sets(~chunk["access_points/on"])[block]
        for title in added_last:
            table[title] = table.pop(title)
        yield table
        first += len(chunk["time"])


def _csv_lines(trace: TraceFile) -> Iterator[str]:
    if (rows := trace.blocks * trace.scenario.user_count) > _SPREADSHEET_ROWS:
        logger().warning(f"{rows:,} rows are more than a spreadsheet shows; pandas reads them all")
    for number, table in enumerate(_tidy_chunks(trace)):
        if not number:
            yield ",".join(table)
        cells = []
        for title, values in table.items():
            text = (values.astype(np.int8) if values.dtype == bool else values).astype(str)
            cells.append((text if title in _KNOWN_WHILE_AWAY else np.where(table["present"], text, "")).tolist())
        yield from map(",".join, zip(*cells, strict=True))


def _pandas(method: str) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise ImportError(f"{method} needs pandas; {install_hint('pandas')}") from None
    return pd


def to_dataframe(trace: TraceFile) -> Any:
    """Flags stay booleans, so an absent user's are False where the CSV's are empty."""
    pd = _pandas("to_dataframe")
    return pd.concat(map(pd.DataFrame, _tidy_chunks(trace)), ignore_index=True)


def _require_traffic(trace: TraceFile) -> None:
    if not trace.scenario.has_traffic:
        raise InputError(f"{trace.path}: has no packets; give its users traffic, as in rerun with users.0.traffic=xr")


def packets_dataframe(trace: TraceFile) -> Any:
    """The fate, the reason and the outcome become categories with their names."""
    _require_traffic(trace)
    pd = _pandas("packets")
    pieces = [some._asdict() for some in judged_packets(trace)]
    if not pieces:
        pieces = [{path.partition("/")[2]: trace[path] for path in PACKET_COLUMNS} | {"outcome": np.empty(0, np.int8)}]
    table = joined(pieces)
    table |= {name: pd.Categorical.from_codes(table[name], words) for name, words in _PACKET_WORDS.items()}
    table["delay_s"] = table["departure"] - table["arrival"]
    *stored, outcome = _PACKET_TITLES
    return pd.DataFrame({name: table[name] for name in (*stored, "delay_s", outcome)})


def _packet_lines(trace: TraceFile) -> Iterator[str]:
    yield ",".join(_PACKET_TITLES)
    for some in judged_packets(trace, values=100_000):
        cells = []
        for name in _PACKET_TITLES:
            values = getattr(some, name)
            text = np.array(_PACKET_WORDS[name])[values] if name in _PACKET_WORDS else values.astype(str)
            cells.append(np.where(text == "nan", "", text).tolist())
        yield from map(",".join, zip(*cells, strict=True))


def _write_mat(trace: TraceFile, path: Path) -> None:
    """Version 5, which Octave reads too. Each group of datasets is a struct."""
    from scipy.io import savemat

    content: dict[str, Any] = {"scenario": trace.scenario.to_toml(), "complete": trace.complete}
    for name in trace:
        *groups, member = name.split("/")
        values = trace[name]
        values = values.astype(float) if values.dtype.kind == "i" else values  # MATLAB's integers round every result
        struct = content
        for group in groups:
            struct = struct.setdefault(group, {})
        struct[member] = values
    with path.open("wb") as file:
        savemat(file, content, long_field_names=True, oned_as="column")


def _paths(trace: TraceFile) -> Iterator[list[list[float]]]:
    """For each person, users first: the corners (time, x, y) of their path, from the run's start to its end."""
    scenario = trace.scenario
    end = min(scenario.duration_s, trace.blocks * scenario.block_s)
    if any(
        np.isnan(values).any()
        for chunk in chunks(trace, ["users/heading", "blockers/heading"])
        for values in chunk.values()
    ):
        logger().warning(
            "this format cannot show that someone is absent: they wait where they will enter, or where they left"
        )
    pieces = (
        piece for rows in waypoint_rows(trace) for piece in np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    )
    for _, own in groupby(pieces, lambda piece: piece[0, 0]):
        rows = np.concatenate(list(own))
        corners = np.column_stack([rows[:, 3:].ravel(), rows[:, 1:3].repeat(2, axis=0)])
        first, last = (
            [time, *(np.interp(time, corners[:, 0], corners[:, axis]) for axis in (1, 2))] for time in (0, end)
        )
        corners = np.vstack([first, corners[(corners[:, 0] > 0) & (corners[:, 0] < end)], last])
        yield corners[np.r_[True, np.diff(corners, axis=0).any(1)]].tolist()


def _bonnmotion_lines(trace: TraceFile) -> Iterator[str]:
    for path in _paths(trace):
        yield " ".join(repr(value) for corner in path for value in corner)


def _recorded_heights(trace: TraceFile, user: int) -> list[tuple[float, float]]:
    """A block's height holds from just after the block before it, so a waypoint gets that of the next block."""
    height = np.concatenate([chunk["users/position"][:, user, 2].copy() for chunk in chunks(trace, ["users/position"])])
    present = ~np.isnan(height)
    since = np.r_[-math.inf, trace["time"][present][:-1] + trace.scenario.block_s / 1000]
    return list(zip(since.tolist(), height[present].tolist(), strict=False))


def _heights(trace: TraceFile) -> Iterator[list[tuple[float, float]]]:
    """For each person: the times from which the phone is at each height. A blocker's is 0."""
    groups = [group for group in trace.scenario.users for _ in range(group.count or 0)]
    events = event_rows(trace)
    for user, group in enumerate(groups):
        if group.trajectories and group.trajectories.pose and (recorded := _recorded_heights(trace, user)):
            yield recorded
            continue
        changes = [(-math.inf, posture_of(group.activity))]
        for time, kind in events[events[:, 2] == user, :2].tolist():
            seated = kind == EventKind.SIT or (
                kind == EventKind.CARRY_ON and group.trajectories and group.activity == "sitting"
            )
            changes.append((time, "sitting" if seated else "walking"))
        height = {name: group.posture(name).height_m or 0.0 for name in MEASURED}
        yield [(time, height[name]) for time, name in changes]
    yield from [[(-math.inf, 0.0)]] * trace.scenario.blocker_count


def _ns2_lines(trace: TraceFile) -> Iterator[str]:
    for number, (path, heights) in enumerate(zip(_paths(trace), _heights(trace), strict=True)):
        node = f"$node_({number})"
        since, height = np.array(heights).T
        corners = np.column_stack([path, height[np.searchsorted(since, [time for time, _, _ in path], "right") - 1]])
        jumps = np.r_[False, (np.diff(corners[:, 0]) == 0) | (np.diff(corners[:, 3]) != 0)]
        # ns-3 takes a timed `set` as it reads the file, and fills in the other coordinates from the last one that it
        # read. So a jump gives all three, and a node that ever jumps is also put at its start by a timed one.
        jumps[0] = jumps.any()
        yield from (f"{node} set {axis}_ {value!r}" for axis, value in zip("XYZ", corners[0, 1:].tolist(), strict=True))
        for (start, *here), (end, x, y), jump in zip(corners.tolist(), [*path[1:], path[-1]], jumps, strict=True):
            if jump:
                yield from (
                    f'$ns_ at {start!r} "{node} set {axis}_ {value!r}"' for axis, value in zip("XYZ", here, strict=True)
                )
            if end > start and (distance := math.dist(here[:2], (x, y))):
                yield f'$ns_ at {start!r} "{node} setdest {x!r} {y!r} {distance / (end - start)!r}"'
        # A last order to stand still records how long the run is.
        yield f'$ns_ at {path[-1][0]!r} "{node} setdest {path[-1][1]!r} {path[-1][2]!r} 0.0"'


_BY_SUFFIX = {".mat": "mat", ".ns_movements": "ns2", ".movements": "bonnmotion", ".down": "mahimahi", ".up": "mahimahi"}
_FORMATS = {"csv": _csv_lines, "ns2": _ns2_lines, "bonnmotion": _bonnmotion_lines, "packets": _packet_lines}


def export(
    trace: TraceFile | FilePath,
    path: FilePath,
    format: str | None = None,
    *,
    force: bool = False,
    user: int | None = None,
    link: str | None = None,
) -> Path:
    """Write a trace as "csv", "packets", "ns2", "bonnmotion" or "mahimahi"; or as "mat" for MATLAB and Octave.

    The default is CSV, unless the name ends in .mat, .ns_movements, .movements, .down or .up. Text is gzipped if the
    name ends in .gz. An existing file needs `force`. "mahimahi" holds one `link` of one `user`: by default user 0's
    downlink, or their uplink if the name ends in .up.
    """
    path = Path(path)
    suffix = Path(path.name.removesuffix(".gz")).suffix
    format = checked("format", format or _BY_SUFFIX.get(suffix, "csv"), choice(*_FORMATS, "mahimahi", "mat"))
    trace = as_trace(trace)
    if format != "mahimahi" and (user, link) != (None, None):
        raise InputError(f'a user and a link are only for the format "mahimahi"; "{format}" holds them all')
    if format == "packets":
        _require_traffic(trace)
    if format == "mat":
        if path.suffix == ".gz" or trace.path.stat().st_size > _MAT_BYTES:
            raise InputError(
                f"{path}: a MAT file is not gzipped, and holds under 2 GB; MATLAB's h5read reads any trace"
            )
        with replacing(path, [trace.path], force=force) as draft:
            _write_mat(trace, draft)
        return path
    if format == "mahimahi":
        user = checked("user", user or 0, whole(0, trace.scenario.user_count - 1))
        link = checked("link", link or ("uplink" if suffix == ".up" else "downlink"), choice(*LINKS))
        text = mahimahi_text(trace, user, link)
    else:
        text = (f"{line}\n" for line in _FORMATS[format](trace))
    opener = gzip.open if path.suffix == ".gz" else open
    with replacing(path, [trace.path], force=force) as draft, opener(draft, "wt", encoding="ascii", newline="") as file:
        file.writelines(text)
    return path
