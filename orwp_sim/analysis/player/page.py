"""Packing a stretch of a trace, and its diagnosis, into the page."""

import base64
import html
import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orwp_sim import limits
from orwp_sim.analysis.diagnosis import Cause, Diagnosis
from orwp_sim.analysis.packets import missed_by_block
from orwp_sim.analysis.service import Gap, Service
from orwp_sim.analysis.window import blocks_between, events_in_words
from orwp_sim.arrays import Array, decibels
from orwp_sim.channel.model import Channel
from orwp_sim.display import Page, Picture
from orwp_sim.errors import InputError
from orwp_sim.files import replacing
from orwp_sim.log import Progress, logger
from orwp_sim.network.carriers import light_of
from orwp_sim.network.records import Reason
from orwp_sim.poses import Activity, DirectPath
from orwp_sim.scenario.access_points import LampGroup
from orwp_sim.scenario.loading import FilePath
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.trace.layout import POSE_DATASETS, datasets_of
from orwp_sim.trace.reader import TraceFile, as_trace, read, read_lights, read_poses

_SOURCES = Path(__file__).parent
_SCRIPTS = (
    "data.js",
    "traffic.js",
    "wifi.js",
    "words.js",
    "room.js",
    "network.js",
    "phone.js",
    "charts.js",
    "pointer.js",
    "player.js",
)
_SHOWN = (
    "selected",
    "outage",
    "spectral_efficiency",
    "pam_order",
    "required_tx_snr_db",
    "ber",
    "throughput",
    "air_time",
    "interrupted_s",
    "sinr_db",
    "interferer",
    "slot_bits",
    "rate",
    "backlog_bits",
    "on_wifi",
)
_OF_WIFI = ("wifi/on", "wifi/ap", "wifi/rate")
_BYTES_AT_ONCE = 500_000


def _bytes_per_block(scenario: Scenario) -> int:
    aps, elements = len(scenario.ap_positions), scenario.element_count
    network = sum(
        40 for spec in datasets_of(scenario) if spec.path.endswith(("/interferer", "/backlog_bits", "wifi/rate"))
    )
    return (
        scenario.user_count * (10 * aps * elements + aps + elements + 99 + network)
        + 13 * scenario.blocker_count
        + 5 * aps
    )


def _fitting(trace: TraceFile, start_s: float | None, end_s: float | None) -> range:
    blocks, block_s = blocks_between(trace, start_s, end_s), trace.scenario.block_s
    fit = blocks[: limits.PAGE_BYTES // _bytes_per_block(trace.scenario)]
    if not fit:
        raise InputError(f"{trace.path}: has too many users and access points for a page; use `orwp-sim plot`")
    if len(fit) < len(blocks):
        span = f"{fit.start * block_s:g} to {fit.stop * block_s:g} s"
        if end_s is not None:
            raise InputError(
                f"{trace.path}: one page holds at most {len(fit):,} of its blocks, such as {span}; lower --end"
            )
        logger().warning(
            f"the page holds {span} of {trace.blocks * block_s:g} s; choose another part with --start and --end"
        )
    return fit


def _pieces(trace: TraceFile, blocks: range) -> Iterator[dict[str, Array]]:
    scenario = trace.scenario
    channel = None if scenario.trace.gains else Channel(scenario)
    diagnoses = {link: Diagnosis(scenario, link) for link in LINKS}
    people = scenario.user_count * (scenario.user_count + scenario.blocker_count)
    step = max(1, _BYTES_AT_ONCE // max(_bytes_per_block(scenario), people))
    missed = {link: missed_by_block(trace, link, blocks) for link in LINKS if scenario.has_traffic}
    for start in blocks[::step]:
        rows = slice(start, min(start + step, blocks.stop))
        poses, lights = read_poses(trace, rows), read_lights(trace, rows)
        gains = channel.gains(poses, lights.on) if channel else None
        piece = {name: getattr(poses, name) for name in POSE_DATASETS} | lights._asdict()
        piece |= {name: read(trace, name, rows) for name in _OF_WIFI if name in trace}
        for link in LINKS:
            shown = {name: read(trace, f"{link}/{name}", rows) for name in _SHOWN if f"{link}/{name}" in trace}
            gain = getattr(gains, link) if gains else read(trace, f"{link}/gain", rows)
            outage, diagnosis = shown["outage"], diagnoses[link]
            shown["gain"], shown["path"] = gain, diagnosis.paths(poses)
            shown["cause"] = diagnosis.recorded_causes(poses, gain, shown.__getitem__, outage, lights)
            shown["avoidable"] = diagnosis.avoidable(poses, gain, outage, lights)
            if scenario.wifi:
                service = Service(scenario, link)
                shown["gap"] = service.gaps({name: read(trace, name, rows) for name in service.names})
            if missed:
                own = slice(rows.start - blocks.start, rows.stop - blocks.start)
                shown["missed"], shown["missed_reason"] = (values[own] for values in missed[link])
            if "slot_bits" in shown:
                shown["slot_bits"] = shown["slot_bits"].astype(np.float32)  # bytes would lose the sign
            if "ber" in shown:
                shown["ber"] = np.log10(np.maximum(shown["ber"], 1e-300))  # float32 cannot hold the smallest
            piece |= {f"{link}/{name}": values for name, values in shown.items()}
        yield piece


def _packed(trace: TraceFile, blocks: range, progress: Progress | None) -> dict[str, Any]:
    """Each array as deflated little-endian bytes in base64."""
    packers: dict[str, Any] = defaultdict(zlib.compressobj)
    packed: dict[str, bytearray] = defaultdict(bytearray)
    kinds, done = {}, 0
    for piece in _pieces(trace, blocks):
        for name, values in piece.items():
            kinds[name] = "<f4" if values.dtype.kind == "f" or values.itemsize > 1 else "u1"
            packed[name] += packers[name].compress(values.astype(kinds[name]).tobytes())
        done += len(piece["heading"])
        if progress:
            progress(done, len(blocks))
    return {
        name: [kind, base64.b64encode(packed[name] + packers[name].flush()).decode()] for name, kind in kinds.items()
    }


def _link_facts(scenario: Scenario, link: str) -> dict[str, Any]:
    carrier = light_of(scenario, link)
    return {
        "txSnrDb": float(decibels(scenario.tx_snr(link))),
        "target": scenario.link(link).target_ber,
        "symbols": carrier.symbols,
        "curve": carrier.timeline._asdict(),
        "limitDb": carrier.limit_db(scenario, link),
    }


def _lamp_facts(group: LampGroup) -> dict[str, Any]:
    return {"halfAngle": group.beams.half_angle_deg, "watts": group.optical_power_w}


def _facts(trace: TraceFile, blocks: range) -> dict[str, Any]:
    scenario = trace.scenario
    notes = [] if trace.complete else ["The run is incomplete."]
    if len(blocks) < scenario.block_count:
        start, end, total = (count * scenario.block_s for count in (blocks.start, blocks.stop, scenario.block_count))
        notes.append(f"This page holds {start:.1f} to {end:.1f} s of {total:.1f} s.")
    return {
        "note": " ".join(notes),
        "first": blocks.start,
        "blocks": len(blocks),
        "blockS": scenario.block_s,
        "users": scenario.user_count,
        "blockers": scenario.blocker_count,
        "room": scenario.room.size_m,
        "outline": scenario.room.corners,
        "aps": scenario.ap_positions,
        "wifi": scenario.wifi_positions,
        "gaps": [gap.name for gap in Gap],
        "lamps": [_lamp_facts(group) for group in scenario.lamp_groups for _ in group.beams.positions],
        "elementCount": scenario.element_count,
        "devices": [
            {"layout": device.layout, "distance": distance, "elements": [each.model_dump() for each in device.optics]}
            for device, distance in zip(scenario.devices, scenario.phone_distances_m, strict=True)
        ],
        "groupOf": scenario.group_of(range(scenario.user_count)).tolist(),
        "obstacles": [obstacle.model_dump() for obstacle in scenario.obstacles],
        "body": scenario.body.model_dump(),
        "links": {link: _link_facts(scenario, link) for link in LINKS},
        "events": events_in_words(trace, blocks),
        "reasons": [reason.name for reason in Reason],
        "causes": [cause.name for cause in Cause],
        "activities": [activity.name.lower() for activity in Activity],
        "paths": [path.name for path in DirectPath],
    }


def _source(name: str) -> str:
    return (_SOURCES / name).read_text(encoding="utf-8")


def replay(
    trace: TraceFile | FilePath,
    path: FilePath | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write a self-contained page that plays a trace, by default beside it. An existing `path` needs `force`.

    A `path` that ends in .gif or .mp4 gets an animation of the room instead, which keeps to real time.
    A trace too long for one page is cut, with a warning and a note on the page; a stated `end_s` is refused instead.
    """
    trace = as_trace(trace)
    if path and Path(path).suffix.lower() in (".gif", ".mp4"):
        from orwp_sim.analysis.animation import animate  # a page needs no Matplotlib

        return Picture(animate(trace, Path(path), start_s, end_s, force, progress))
    blocks, target = _fitting(trace, start_s, end_s), Path(path or trace.path.with_suffix(".html"))
    with replacing(target, [trace.path], force=force or path is None) as draft:
        content = _facts(trace, blocks) | {"arrays": _packed(trace, blocks, progress)}
        parts = {
            "name": html.escape(trace.scenario.name),
            "style": _source("player.css"),
            "script": "\n".join(map(_source, _SCRIPTS)),
            "data": json.dumps(content, allow_nan=False).replace("<", "\\u003c"),
        }
        # One pass, so that a name which looks like a placeholder stays as it is.
        draft.write_text(
            re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _source("player.html")), encoding="utf-8"
        )
    return Page(target)
