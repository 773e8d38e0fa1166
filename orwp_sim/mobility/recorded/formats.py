"""Telling the formats of recorded movement apart."""

from pathlib import Path

from orwp_sim.errors import InputError
from orwp_sim.inputs.table import PREAMBLE_LINES, DataFile, Header
from orwp_sim.log import logger
from orwp_sim.mobility.recorded import advice, columns
from orwp_sim.mobility.recorded.bonnmotion import has_heights, read_bonnmotion
from orwp_sim.mobility.recorded.containers import container_kind, read_container
from orwp_sim.mobility.recorded.ns2 import read_ns2
from orwp_sim.mobility.recorded.recording import Recording
from orwp_sim.mobility.recorded.samples import as_recording, read_samples, seconds_per_tick
from orwp_sim.mobility.recorded.scales import scales, stated_frame_rate
from orwp_sim.scenario.people import Trajectories

_WHY_UNUSED = {
    "columns": "the format fixes them",
    "unit": "the format is in metres; set scale to resize the paths",
    "time_unit": "the file has no column of times in another unit",
    "frame_rate": 'the file gives times or its own rate; a column that counts frames must be named "frame"',
    "max_gap_s": "everyone is always present in this format",
}
_WHY_IGNORED = {"z": "the phone's height is height_m", "activity": "recorded people have their group's"}


def read_recording(settings: Trajectories) -> Recording:
    """Read a trajectory file, in the format that `settings` names or that its content shows."""
    path, kind = Path(settings.file), container_kind(settings)
    recording = read_container(path, kind) if kind else _read(DataFile(path), settings)
    if not recording.paths:
        raise InputError(f"{path}: holds no positions; {columns.EXPECTED}")
    used = recording.used | ({"max_gap_s"} if recording.tracked else set())
    for key, reason in _WHY_UNUSED.items():
        if key not in used and getattr(settings, key) not in (None, "m"):
            logger().warning(f"{path}: {key} is not used, because {reason}")
    for column in recording.ignored:
        logger().info(f"{path}: its {column} column is ignored, because {_WHY_IGNORED[column]}")
    return recording


def _read(file: DataFile, settings: Trajectories) -> Recording:
    kind, given = settings.format, settings.columns
    if kind == "ns2" or (kind is None and any("$node_" in line[:1000].lower() for line in file.lines[:PREAMBLE_LINES])):
        return read_ns2(file)
    if kind == "bonnmotion":
        return read_bonnmotion(file, *columns.first_numbers(file))
    if isinstance(given, tuple):
        return _read_table(file, columns.by_position(file, given), settings)
    if header := columns.titled(file, given):
        in_metres = {"unit": settings.unit or "m"} if columns.in_metres(header) else {}
        return _read_table(file, header, settings.model_copy(update=in_metres))
    if kind != "petrack" and (header := columns.partly_titled(file, given)):
        raise advice.lacking(file, header, settings)
    first_row, separator = columns.first_numbers(file)
    if (given or kind != "petrack") and (header := columns.titles_above(file, first_row, separator)):
        raise advice.lacking(file, header, settings)
    kind = None if given else kind or _headerless_kind(file, first_row, separator)
    if kind == "bonnmotion":
        return read_bonnmotion(file, first_row, separator)
    if kind == "petrack":
        return _read_table(file, columns.by_position(file, columns.PETRACK), settings)
    raise advice.untitled(file, first_row, separator, settings)


def _read_table(file: DataFile, header: Header, settings: Trajectories) -> Recording:
    samples = read_samples(file, header)
    if not samples.ids:
        return Recording([], tracked=True)
    try:
        metres, frame_rate = scales(file, header, settings, samples.clock == "frame")
    except InputError:
        advice.refuse_if_swapped(file, header, settings, samples, 0)  # first, because a swap changes what is needed
        raise
    seconds = seconds_per_tick(file, header, settings, samples, frame_rate)
    advice.refuse_if_swapped(file, header, settings, samples, metres / seconds)
    recording = as_recording(file, header, settings, samples, metres, frame_rate)
    advice.question(file, header, settings, samples)
    return recording


def _headerless_kind(file: DataFile, first_row: int, separator: str | None) -> str | None:
    """A table that is taken for PeTrack's must still make plausible people."""
    if has_heights(file, first_row):
        return "bonnmotion"
    rows = columns.sample_rows(file, first_row, separator, 200)
    if not rows or (columns.looks_like_mot(rows, separator) and rows[0][1].isdigit() and rows[0][0].strip("0.")):
        return None
    # Every node of a BonnMotion file starts at time 0, while tracked people have whole ids and frames.
    starts_at_zero = all(row[0].strip("0.,") == "" for row in rows)
    counted = len(rows[0]) >= 4 and rows[0][0].isdigit() and rows[0][1].lstrip("-").isdigit()
    width = len(rows[0])
    if counted and stated_frame_rate(file, first_row):
        return "petrack"
    if counted and width >= 5 and (width % 3 or not starts_at_zero):
        doubtful = advice.another_column_counts_frames(file, columns.by_position(file, columns.PETRACK))
        return None if doubtful else "petrack"
    if counted and len(rows) > 2 and all(len(row) == width and row[1].isdigit() for row in rows):
        return None  # the frames of person 0, or nodes that start on whole metres
    long_lines = separator is None and all(len(row) % 3 == 0 and len(row) > 6 for row in rows)
    return "bonnmotion" if starts_at_zero or long_lines else None
