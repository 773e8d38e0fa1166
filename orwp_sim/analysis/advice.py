"""For a run with much outage: its commonest cause, and a key to try, from a sample of the outages themselves."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np

from orwp_sim.analysis.diagnosis import Cause, Diagnosis
from orwp_sim.analysis.recorded_light import RecordedLight, offers_in
from orwp_sim.analysis.service import Gap, Service
from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import InputError
from orwp_sim.base.poses import Poses
from orwp_sim.base.words import pasteable
from orwp_sim.channel.scaling import Lights
from orwp_sim.network.carriers import light_of
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario
from orwp_sim.trace.layout import POSE_DATASETS
from orwp_sim.trace.reader import TraceFile, chunks, has_channel_rule, identity_of, read

HIGH_OUTAGE = 0.25
_BLOCKS = 40
_SAMPLES = 80
_GAINS = 2_000_000
CAUSES = {
    Cause.SWITCHED_OFF: ("lamps that are switched off", "events"),
    Cause.SELECTION: ("a selection that is out of date or held back", "{}.feedback_delay_s or {}.hysteresis_db"),
    Cause.DIMMED: ("dimmed lamps", "access_points.level or events"),
    Cause.DAYLIGHT: ("daylight that drowns the signal", "device.filter or access_points.filter"),
    Cause.NOTHING_IN_VIEW: ("no access point in view", "access_points.grid or device.fov_deg"),
    Cause.OWN_BODY: ("the user's own body", "access_points.grid"),
    Cause.OTHER_PERSON: ("other people", "access_points.grid"),
    Cause.ALL_BODIES: ("bodies in the way", "access_points.grid"),
    Cause.OBSTACLE: ("furniture", "access_points.positions_m"),
    Cause.TOO_ALIKE: ("sources that the receiver cannot tell apart", "{}.selection or device.layout"),
    Cause.TOO_LITTLE_POWER: ("too little power for the rate", "{}.optical_power_w"),
    Cause.MIRROR_MISSED: ("a mirror that aims where the user was", "mirror_arrays.0.aim_delay_s or mirror_size_m"),
    Cause.INTERFERENCE: ("interference from other cells", "{}.channels"),
    Cause.OLD_REPORT: ("a rate that was chosen for an old report", "{}.margin_db or {}.feedback_delay_s"),
    Cause.NO_RATE_REPORTED: ("a report that, less the margin, promised no rate", "{}.margin_db or {}.optical_power_w"),
}
"""The words for each, and the keys that may help."""
NOT_IN_THE_LIGHT = (Cause.SELECTION, Cause.INTERFERENCE, Cause.OLD_REPORT, Cause.NO_RATE_REPORTED)
"""A fresh choice for a lone user ends these anyway, so it can test no remedy."""
_GAPS = {
    Gap.INTERRUPTED: "moves and handovers interrupt it. Try raising wifi.time_to_trigger_s or {}.hysteresis_db",
    Gap.STILL_ON_LIGHT: "steering leaves users on light that is out. Try lowering wifi.time_to_trigger_s",
    Gap.NOTHING_ELSE: "the light is out where WiFi does not reach. Try changing wifi.positions_m or wifi.power_dbm",
    Gap.WIFI_OUT_OF_REACH: "users are on WiFi that does not reach them. Try changing wifi.steering or wifi.positions_m",
}


def commonest_gap(trace: TraceFile, link: str) -> Gap:
    """What takes most of the time without service, in a run with WiFi."""
    service = Service(trace.scenario, link)
    lost = np.zeros(len(Gap))
    for chunk in chunks(trace, service.names):
        lost += np.bincount(service.gaps(chunk).ravel(), service.missing(chunk).ravel(), len(Gap))
    return Gap(int(lost.argmax()))


def service_advice(trace: TraceFile, link: str, share: float) -> str:
    """For a link that has no service for a `share` of the time, although there is WiFi."""
    why = _GAPS[commonest_gap(trace, link)].format(link)
    return f"The {link} has no service {share:.0%} of the time, mostly because {why}."


@dataclass(frozen=True)
class Outages:
    """A sample of one link's outages, from all through a run."""

    scenario: Scenario
    link: str
    poses: Poses
    gain: Array
    where: Array
    """[T, U]: which of these blocks are in the sample."""
    lights: Lights
    cause: Cause
    """The commonest."""
    with_that_cause: int

    @classmethod
    def of(cls, trace: TraceFile, link: str) -> Self | None:
        """None if there is no outage."""
        scenario = trace.scenario
        gains_a_block = scenario.user_count * len(scenario.ap_positions) * scenario.element_count
        count = np.clip(_GAINS // gains_a_block, 1, _BLOCKS)
        name = f"{link}/outage"
        candidates = np.flatnonzero(np.concatenate([chunk[name].any(1) for chunk in chunks(trace, [name])]))
        if not len(candidates):
            return None
        blocks = candidates[np.unique(np.linspace(0, len(candidates) - 1, count).astype(int))]

        def sampled(name: str) -> Array:
            return np.concatenate([read(trace, name, slice(t, t + 1)) for t in blocks])

        outage = sampled(name)
        outage.flat[np.random.default_rng(0).permutation(np.flatnonzero(outage))[_SAMPLES:]] = False
        lights = Lights(sampled("access_points/on"), sampled("access_points/level"))
        poses = Poses(**{field: sampled(path) for field, path in POSE_DATASETS.items()})
        light = RecordedLight(trace)
        gain = np.concatenate([getattr(light.gains(slice(t, t + 1)), link) for t in blocks])
        causes = Diagnosis(scenario, link).recorded_causes(
            poses, gain, lambda name: sampled(f"{link}/{name}"), outage, lights, offers_in(scenario, sampled)
        )
        ((cause, with_that_cause),) = Counter(causes[outage].tolist()).most_common(1)
        return cls(scenario, link, poses, gain, outage, lights, Cause(cause), with_that_cause)

    @property
    def count(self) -> int:
        """How many there are."""
        return int(self.where.sum())

    def ended_by(self, keys: Overrides) -> float:
        """The share of them in which a fresh choice would work with other keys."""
        try:
            diagnosis = Diagnosis(varied(self.scenario, keys), self.link)
        except InputError:  # such as rates that a fixed set cannot carry
            return 0
        return float(diagnosis.would_work(self.poses, self.gain, self.where, self.lights)[self.where].mean())


def _best_remedy(outages: Outages) -> tuple[Overrides, float]:
    """Keys, and the share of the outages that they end."""
    scenario = outages.scenario
    link = outages.link
    best: tuple[Overrides, float] = {}, 0.0
    for remedy in light_of(scenario, link).remedies(scenario, link):
        keys = {f"{link}.{key}": value for key, value in remedy.items()}
        if (ended := outages.ended_by(keys)) > best[1] + 0.15:
            best = keys, ended
    return best


def advice(trace: TraceFile, link: str, share: float) -> str | None:
    """One or two sentences for a link whose outage is `share`. None if it has none.

    It is None too where a user's scheme or channel rule has a say, because no remedy could be tried.
    """
    if link in identity_of(trace).schemes or has_channel_rule(trace) or not (outages := Outages.of(trace, link)):
        return None
    words, key = CAUSES[outages.cause]
    said = f"The {link} is in outage {share:.0%} of the time. "
    said += f"The commonest cause is {words} ({outages.with_that_cause} of {outages.count} sampled)."
    keys, ended = _best_remedy(outages)
    if ended < 0.3 or outages.cause in NOT_IN_THE_LIGHT:
        return f"{said} Try changing {key.replace('{}', link)}."
    options = " ".join("--set " + pasteable(f"{name}={value}") for name, value in keys.items())
    return f"{said} Try {options}, which ends {ended:.0%} of those."
