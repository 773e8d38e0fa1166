"""What the pages' scripts get of a stretch of a trace: *facts*, and packed arrays."""

import base64
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.analysis.advice import CAUSES
from orwp_sim.analysis.diagnosis import Cause, Diagnosis
from orwp_sim.analysis.packets import missed_by_block
from orwp_sim.analysis.recorded_light import RecordedLight, offers_in
from orwp_sim.analysis.service import Gap, Service, failed_by_its_report
from orwp_sim.analysis.window import events_in_words
from orwp_sim.base.arrays import Array, decibels
from orwp_sim.base.log import Progress
from orwp_sim.base.poses import Activity, DirectPath, Poses
from orwp_sim.channel.scaling import Lights
from orwp_sim.network.records import Reason
from orwp_sim.pages.facts import LinkFacts, PackedArrays, SceneFacts
from orwp_sim.pages.room import body_facts, device_facts, room_facts
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.trace.layout import AMBIENT, POSE_DATASETS, datasets_of
from orwp_sim.trace.reader import TraceFile, carrier_in, has_channel_rule, identity_of, read, read_lights, read_poses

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
    "cell",
    "slot_bits",
    "rate",
    "sent_rate",
    "supported_rate",
    "backlog_bits",
    "on_wifi",
    "handover",
    "wifi_handover",
)
_OF_WIFI = ("wifi/on", "wifi/ap", "wifi/rate", "wifi/handover")
CAUSE_WORDS = {cause: words for cause, (words, _) in CAUSES.items()} | {
    Cause.SELECTION: "keeping lamps that are no longer the best",
    Cause.NOTHING_IN_VIEW: "having no lamp in view",
    Cause.TOO_ALIKE: "lamps that look alike to the phone",
}
"""For the downlink, and for a reader who is new to the field."""
_MBIT_S = "rate_mbit_s"
_BYTES_AT_ONCE = 500_000


def bytes_per_block(scenario: Scenario) -> int:
    """About how much the arrays take before they are packed."""
    aps = len(scenario.ap_positions)
    elements = scenario.element_count
    network = sum(
        40 for spec in datasets_of(scenario) if spec.path.endswith(("/interferer", "/backlog_bits", "wifi/rate"))
    )
    bent = 16 * (aps + len(scenario.mirror_arrays)) if scenario.has_specular_light else 0
    return (
        scenario.user_count * (10 * aps * elements + aps + 5 * elements + 99 + network + bent)
        + 13 * scenario.blocker_count
        + 5 * aps
    )


class _Stretch(NamedTuple):
    rows: slice
    poses: Poses
    lights: Lights
    gains: dict[str, Array]


class _Packer:
    """Deflates one array, a stretch at a time."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._kind = "<f4" if dtype.kind == "f" or dtype.itemsize > 1 else "u1"
        self._deflater = zlib.compressobj(1)  # harder packing gains little on noise
        self._packed = bytearray()

    def add(self, values: Array) -> None:
        self._packed += self._deflater.compress(values.astype(self._kind).tobytes())

    def finish(self) -> tuple[str, str]:
        return self._kind, base64.b64encode(self._packed + self._deflater.flush()).decode()


class Content:
    """The arrays of some blocks. They come in two parts, because the reasons for outages take longer to find."""

    def __init__(self, trace: TraceFile, blocks: range) -> None:
        self._trace = trace
        self._blocks = blocks
        scenario = trace.scenario
        self._light = RecordedLight(trace)
        self._diagnoses = {link: Diagnosis(scenario, link, has_channel_rule(trace)) for link in LINKS}
        self._missed = {link: missed_by_block(trace, link, blocks) for link in LINKS if scenario.has_traffic}

    def _stretch(self, rows: slice) -> _Stretch:
        poses = read_poses(self._trace, rows)
        lights = read_lights(self._trace, rows)
        found = None if self._trace.scenario.trace.gains else self._light.gains(rows)
        gains = {link: getattr(found, link) if found else read(self._trace, f"{link}/gain", rows) for link in LINKS}
        return _Stretch(rows, poses, lights, gains)

    def scene(self, stretch: _Stretch) -> dict[str, Array]:
        """What happened."""
        rows, poses, lights, gains = stretch
        trace = self._trace
        piece = {name: getattr(poses, name) for name in POSE_DATASETS} | lights._asdict()
        piece |= {name: read(trace, name, rows) for name in _OF_WIFI if name in trace}
        placed = self._light.placed(rows)
        direct = self._light.route.room.direct(placed.frames, placed.crowd)
        if trace.scenario.has_specular_light:
            piece["bends"] = self._light.bends(placed, direct).round(2)
        if AMBIENT.path in trace:
            noise_psd, ambient_w = (read(trace, name, rows) for name in ("downlink/noise_psd", AMBIENT.path))
            piece["glare"] = self._light.route.scaling.glare(noise_psd, ambient_w).round()
        if trace.scenario.mirror_arrays:
            piece["beams"] = self._light.beams(placed)
        for link in LINKS:
            shown = {name: read(trace, f"{link}/{name}", rows) for name in _SHOWN if f"{link}/{name}" in trace}
            if trace.scenario.link(link).scheme != "ofdm":  # such a scheme's cells are no access points
                shown.pop("cell", None)
            shown["gain"] = gains[link]
            shown["path"] = direct.paths(link)
            if trace.scenario.wifi:
                service = Service(trace.scenario, link)
                shown["gap"] = service.gaps({name: read(trace, name, rows) for name in service.names})
            if self._missed:
                own = slice(rows.start - self._blocks.start, rows.stop - self._blocks.start)
                shown["missed"], shown["missed_reason"] = (values[own] for values in self._missed[link])
            if carrier_in(trace, link).timeline.is_rate:
                shown[_MBIT_S] = shown["rate"] / 1e6
            if "slot_bits" in shown:
                shown["slot_bits"] = shown["slot_bits"].astype(np.float32)  # bytes would lose the sign
            if "ber" in shown:
                shown["ber"] = np.log10(np.maximum(shown["ber"], 1e-300))  # float32 cannot hold the smallest
            piece |= {f"{link}/{name}": values for name, values in shown.items()}
        return piece

    def reasons(self, stretch: _Stretch) -> dict[str, Array]:
        """Why the links were in outage."""
        rows, poses, lights, gains = stretch
        piece = {}
        offers = offers_in(self._trace.scenario, lambda name: read(self._trace, name, rows))

        def recorded(name: str) -> Array:
            return read(self._trace, f"{link}/{name}", rows)

        for link, diagnosis in self._diagnoses.items():
            outage = recorded("outage")
            if link in identity_of(self._trace).schemes:
                is_too_high = failed_by_its_report(recorded("sent_rate"), recorded("supported_rate"))
                piece[f"{link}/cause"] = np.where(is_too_high, Cause.OLD_REPORT, outage * Cause.OWN_SCHEME).astype("u1")
                continue
            cause = diagnosis.recorded_causes(poses, gains[link], recorded, outage, lights, offers)
            piece[f"{link}/cause"] = cause
            piece[f"{link}/avoidable"] = diagnosis.avoidable(
                poses, gains[link], outage & (cause != Cause.CHANNEL_RULE), lights
            )
        return piece

    def packed(
        self, parts: Iterable[Callable[[_Stretch], dict[str, Array]]], progress: Progress | None
    ) -> PackedArrays:
        """The arrays of `scene`, of `reasons` or of both."""
        scenario = self._trace.scenario
        blocks = self._blocks
        people = scenario.user_count * (scenario.user_count + scenario.blocker_count)
        step = max(
            1,
            _BYTES_AT_ONCE // max(bytes_per_block(scenario), people, scenario.user_count * scenario.mirror_count // 4),
        )
        packers: dict[str, _Packer] = {}
        for start in blocks[::step]:
            stretch = self._stretch(slice(start, min(start + step, blocks.stop)))
            for part in parts:
                for name, values in part(stretch).items():
                    if name not in packers:
                        packers[name] = _Packer(values.dtype)
                    packers[name].add(values)
            if progress:
                progress(stretch.rows.stop - blocks.start, len(blocks))
        return {name: packer.finish() for name, packer in packers.items()}


def content_of(trace: TraceFile, blocks: range, progress: Progress | None = None) -> SceneFacts:
    """The facts, with all the arrays."""
    content = Content(trace, blocks)
    return facts_of(trace, blocks, content.packed([content.scene, content.reasons], progress))


def _link_facts(trace: TraceFile, link: str) -> LinkFacts:
    scenario = trace.scenario
    carrier = carrier_in(trace, link)
    curve = carrier.timeline_in(scenario, link)
    if curve.is_rate:
        curve = curve._replace(dataset=_MBIT_S)
    return {
        "txSnrDb": float(decibels(scenario.tx_snr(link))),
        "target": scenario.link(link).target_ber,
        "symbols": carrier.symbols,
        "curve": curve._asdict(),
        "limitDb": carrier.limit_db(scenario, link),
    }


def facts_of(trace: TraceFile, blocks: range, arrays: PackedArrays) -> SceneFacts:
    """With the arrays that have been packed so far."""
    scenario = trace.scenario
    notes = [] if trace.complete else ["The run is incomplete."]
    if has_channel_rule(trace):
        left_out = "The reasons for outages" if scenario.trace.gains else "The gains, and the reasons for outages,"
        notes.append(f"{left_out} are worked out without your channel rule.")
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
        **room_facts(scenario),
        "gaps": [gap.name for gap in Gap],
        "elementCount": scenario.element_count,
        "devices": device_facts(scenario),
        "groupOf": scenario.group_of(range(scenario.user_count)).tolist(),
        "bodies": body_facts(scenario),
        "bodyOf": scenario.group_of_each_person.tolist(),
        "links": {link: _link_facts(trace, link) for link in LINKS},
        "events": events_in_words(trace, blocks),
        "reasons": [reason.name for reason in Reason],
        "causes": [cause.name for cause in Cause],
        "causeWords": {cause.name: words for cause, words in CAUSE_WORDS.items()},
        "activities": [activity.name.lower() for activity in Activity],
        "paths": [path.name for path in DirectPath],
        "arrays": arrays,
    }
