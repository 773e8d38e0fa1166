"""Why a link is in outage, found by taking each suspect away and computing the block again."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orwp_sim.analysis.service import failed_by_its_report
from orwp_sim.base.arrays import Array, rows_of
from orwp_sim.base.poses import DirectPath, Poses
from orwp_sim.channel.geometry import crowd
from orwp_sim.channel.records import Aiming, Gains
from orwp_sim.channel.route import Route
from orwp_sim.channel.scaling import Lights, Scale
from orwp_sim.link.selection import Choice, Selector
from orwp_sim.network.carriers import light_of
from orwp_sim.scenario.fields import Overrides
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario


class Cause(IntEnum):
    """The reason for an outage. The first of these that applies is given."""

    NONE = 0
    SWITCHED_OFF = auto()
    """The link still uses an access point that is off; or a fresh choice would meet the target only with all on."""
    SELECTION = auto()
    """The scenario's rule, applied afresh to this block's channel, would meet the target."""
    DIMMED = auto()
    """It would meet the target with every lamp at its full power."""
    NOTHING_IN_VIEW = auto()
    OWN_BODY = auto()
    OTHER_PERSON = auto()
    ALL_BODIES = auto()
    OBSTACLE = auto()
    TOO_ALIKE = auto()
    """Sources as strong as the chosen ones would meet the target if their columns were orthogonal."""
    TOO_LITTLE_POWER = auto()
    INTERFERENCE = auto()
    """An OFDM user who would have a rate alone. It comes before all those above."""
    OWN_SCHEME = auto()
    """The user's scheme gave no rate, or called it an outage. Nothing else is known on such a link."""
    CHANNEL_RULE = auto()
    """A fresh choice would meet the target without the user's channel rule. It comes before all but SWITCHED_OFF."""
    MIRROR_MISSED = auto()
    """It would meet the target if the steered mirrors' aim were not late. It comes just after SELECTION."""
    OLD_REPORT = auto()
    """The block was sent and failed, and a lower rate or a fresh choice would have got through."""
    NO_RATE_REPORTED = auto()
    """The channel supports a rate, but the report, less the margin, promised none. It comes before all others."""
    DAYLIGHT = auto()
    """It would meet the target at night, which helps at least as much as an empty room. It comes just after DIMMED."""


def _alone(scenario: Scenario, poses: Poses, where: Array) -> Poses:
    """One block for each user and time in `where` [T, U], in which the other users count as blockers."""
    block, user = np.nonzero(where)
    centres = crowd(scenario, poses).people[block, :, :2]
    headings = np.concatenate([poses.heading, poses.blocker_heading], axis=1)[block]
    centres[np.arange(len(user)), user] = np.nan
    activities = np.concatenate([poses.activity, poses.blocker_activity], axis=1)[block]
    people = np.concatenate([poses.user, poses.blocker], axis=1)[block]
    own = {
        name: getattr(poses, name)[where][:, None]
        for name in ("position", "heading", "orientation", "activity", "user")
    }
    return Poses(**own, blocker_position=centres, blocker_heading=headings, blocker_activity=activities, blocker=people)


def _without_others(poses: Poses) -> Poses:
    others = ("blocker_position", "blocker_heading", "blocker_activity", "blocker")
    return replace(poses, **{name: getattr(poses, name)[:, :0] for name in others})


class _Conditions(NamedTuple):
    """All but the gains that decides the link of n users, each in a block of their own."""

    lights: Lights
    user: Array
    """[n]"""
    ambient_w: Array
    """[n, 1, E]. A what-if that takes something away leaves the daylight as it was."""
    added_psd: Array | float = 0
    is_night: bool = False

    def lit_by(self, **lights: Array) -> "_Conditions":
        """With the lamps in another state."""
        return self._replace(lights=self.lights._replace(**lights))


class Diagnosis:
    """What-if channels for one link of a scenario. The gains that it is given are the true ones, as in a trace.

    A trace does not hold a user's channel rule, so with one, all the what-if channels are without it.
    """

    def __init__(self, scenario: Scenario, link: str, has_channel_rule: bool = False) -> None:
        self._has_channel_rule = has_channel_rule
        self._scenario = scenario
        self._link = link
        self._true = Route(scenario)
        carrier = light_of(scenario, link)
        self._selector = carrier.selector_for(scenario, link)
        self._target = scenario.link(link).target_ber
        self._is_sm = carrier.is_sm
        self._chooses_pairs = link == "uplink" and not carrier.is_sm
        self._routes: dict[bool, Route] = {}

    @cached_property
    def _thrifty(self) -> Selector:
        return Selector(varied(self._scenario, {f"{self._link}.selection": "min_power"}), self._link)

    def _what_if(
        self, alone: Poses, lights: Lights, offers: Aiming | None, *, own: bool = True, obstacles: bool = True
    ) -> Gains:
        """At night, and perhaps without the users' `own` bodies or without the furniture."""
        if obstacles not in self._routes:
            overrides: Overrides = {"outdoors": False}
            overrides |= {} if self._link == "downlink" else {"channel.diffuse": "off"}
            overrides |= {} if obstacles else {"obstacles": []}
            self._routes[obstacles] = Route(varied(self._scenario, overrides))
        route = self._routes[obstacles]
        placed = route.placed(alone, lights, offers)
        return route(placed if own else placed._replace(crowd=placed.crowd.with_own_bodies(False))).gains

    def _conditions(self, poses: Poses, where: Array, lights: Lights) -> _Conditions:
        """For each user and time in `where`, without a channel rule."""
        ambient_w = np.zeros((np.count_nonzero(where), 1, self._scenario.element_count))
        if self._link == "downlink" and self._scenario.has_daylight and where.any():
            ambient_w = self._true.gains(_alone(self._scenario, poses, where)).ambient_w
        return _Conditions(rows_of(lights, np.nonzero(where)[0]), poses.user[where], ambient_w)

    def _scale(self, gain: Array, given: _Conditions) -> Scale:
        scaling = self._true.scaling
        if self._link == "uplink":
            return scaling.uplink(0) if given.is_night else self._true.uplink
        group = self._scenario.group_of(given.user)[:, None]
        ambient_w = 0 * given.ambient_w if given.is_night else given.ambient_w
        return scaling.downlink(gain[:, None], given.lights.level, group, ambient_w, given.added_psd)

    def _seen(self, gain: Array, given: _Conditions) -> Array:
        """Of gains [n, receivers, sources]."""
        return self._as_chosen(self._scale(gain, given).of(gain[:, None])[:, 0])

    def _as_chosen(self, matrices: Array) -> Array:
        """To the OFDM uplink's choice, each pair of an access point and an LED is a source with one receiver."""
        return matrices.reshape(len(matrices), 1, math.prod(matrices.shape[1:])) if self._chooses_pairs else matrices

    def _fresh_ber(self, gain: Array, given: _Conditions, selector: Selector | None = None) -> Array:
        """[n]: what the scenario's rule, or another, would make of such gains."""
        off = ~given.lights.lit if self._link == "downlink" else self._scenario.missing_elements[given.user]
        seen = self._seen(gain, given)
        return (selector or self._selector).decide(seen, None if self._chooses_pairs else off)[1].ber

    def paths(self, poses: Poses) -> Array:
        """[T, U, receivers, sources]: a DirectPath for each of the link's gains."""
        room = self._true.room
        return room.direct(*room.place(poses)).paths(self._link)

    def _in_view(self, alone: Poses, lights: Lights, offers: Aiming | None) -> Array:
        """[n, receivers, sources]: the pairs that only people or furniture can part, directly or by way of a mirror."""
        in_view = ~np.isin(self.paths(alone)[:, 0], (DirectPath.OUT_OF_VIEW, DirectPath.WALL))
        if self._scenario.has_specular_light:
            all_on = lights._replace(on=np.ones_like(lights.on))
            gains = self._what_if(_without_others(alone), all_on, offers, own=False)
            in_view |= (gains.downlink_specular if self._link == "downlink" else gains.uplink)[:, 0] > 0
        return self._as_chosen(in_view)

    def causes(
        self,
        poses: Poses,
        gain: Array,
        choice: Choice,
        outage: Array,
        lights: Lights,
        offers: Aiming | None = None,
        noise_psd: Array | None = None,
    ) -> Array:
        """[T, U]: a Cause for each block. In every what-if, steered mirrors have the `offers` and a fresh aim."""
        cause = np.zeros(outage.shape, np.uint8)
        if not outage.any():
            return cause
        alone = _alone(self._scenario, poses, outage)
        gain = gain[outage]
        given = self._conditions(poses, outage, lights)
        true = given
        if noise_psd is not None:  # that of a trace holds what a channel rule has added
            added_psd = noise_psd[outage][:, None] - self._scale(gain, given).noise_psd
            true = given._replace(added_psd=np.nan_to_num(added_psd))
        choice = Choice(choice.selected[outage], choice.bits[outage])
        target = self._target
        lights = given.lights
        offers = rows_of(offers, np.nonzero(outage)[0])
        in_view = self._in_view(alone, lights, offers)

        def ber_with(
            given: _Conditions = given, *, own: bool = True, others: bool = True, obstacles: bool = True
        ) -> Array:
            there = alone if others else _without_others(alone)
            gains = self._what_if(there, given.lights, offers, own=own, obstacles=obstacles)
            return self._fresh_ber(getattr(gains, self._link)[:, 0], given)

        without_own = ber_with(own=False)
        without_others = ber_with(others=False)
        empty = ber_with(own=False, others=False)
        bare = ber_with(own=False, others=False, obstacles=False) if self._scenario.obstacles else empty
        fresh = self._fresh_ber(gain, true) <= target
        switched = np.zeros(len(gain), bool)
        if not lights.on.all():
            switched = ~fresh & (ber_with(given.lit_by(on=np.ones_like(lights.on))) <= target)
            if self._link == "downlink":
                switched |= (choice.selected & ~lights.on).any(1)
        undimmed = self._fresh_ber(gain, true.lit_by(level=np.ones_like(lights.level))) <= target
        at_night = self._fresh_ber(gain, true._replace(is_night=True)) if self._scenario.has_daylight else np.inf
        seen = self._seen(gain, true)
        dark = choice.selected & ~seen.any(1)
        hopeless = np.isinf(self._selector.judge(seen, choice).required_tx_snr)
        by_the_rule = np.zeros(len(gain), bool)
        if self._has_channel_rule:  # without stored gains, `fresh` too was judged without the rule
            by_the_rule = (ber_with() <= target) & (~fresh | (not self._scenario.trace.gains))
        missed = np.zeros(len(gain), bool)
        if self._scenario.aim_delay_blocks and self._link == "downlink":
            missed = ber_with() <= target
        verdicts = {
            Cause.SWITCHED_OFF: switched,
            Cause.CHANNEL_RULE: by_the_rule,
            Cause.SELECTION: fresh,
            Cause.MIRROR_MISSED: missed,
            Cause.DIMMED: undimmed,
            Cause.DAYLIGHT: at_night <= np.minimum(empty, target),
            Cause.NOTHING_IN_VIEW: ~in_view.any(axis=(1, 2)),
            Cause.OWN_BODY: without_own <= np.minimum(without_others, target),
            Cause.OTHER_PERSON: without_others <= target,
            Cause.ALL_BODIES: empty <= target,
            Cause.OBSTACLE: bare <= target,
            Cause.TOO_ALIKE: (self._apart_ber(seen, choice) <= target)
            | (hopeless & choice.selected.any(1) & ~dark.any(1)),
        }
        otherwise = np.where(hopeless & (dark & ~in_view.any(1)).any(1), Cause.NOTHING_IN_VIEW, Cause.TOO_LITTLE_POWER)
        cause[outage] = np.select(list(verdicts.values()), list(verdicts), otherwise)
        if not self._is_sm:  # with enough light at DC, there is too little in the cell's band
            has_enough = self._selector.judge(self._seen(gain, given), choice).ber <= target
            is_too_weak = has_enough & (cause[outage] != Cause.CHANNEL_RULE)
            cause[outage] = np.where(is_too_weak, Cause.TOO_LITTLE_POWER, cause[outage])
        return cause

    def recorded_causes(
        self,
        poses: Poses,
        gain: Array,
        recorded: Callable[[str], Array],
        outage: Array,
        lights: Lights,
        offers: Aiming | None = None,
    ) -> Array:
        """`causes` under any scheme. `recorded` gives the blocks' rows of one of the link's datasets."""
        scenario = self._scenario
        is_reported = scenario.link(self._link).is_reported
        has_a_rate = outage & (recorded("supported_rate") > 0) if is_reported else np.zeros_like(outage)
        in_the_light = outage & ~has_a_rate
        may_differ = self._has_channel_rule and scenario.channel.noise == "physical" and self._link == "downlink"
        noise_psd = recorded("noise_psd") if may_differ and scenario.trace.gains else None
        cause = self.causes(poses, gain, self._recorded_choice(recorded), in_the_light, lights, offers, noise_psd)
        if not self._is_sm:
            cause[in_the_light & (recorded("interferer") >= 0)] = Cause.INTERFERENCE
        if is_reported:
            is_too_high = failed_by_its_report(recorded("sent_rate"), recorded("supported_rate"))
            cause[has_a_rate] = Cause.NO_RATE_REPORTED
            cause[is_too_high & (has_a_rate | (cause == Cause.SELECTION))] = Cause.OLD_REPORT
        return cause

    def _recorded_choice(self, recorded: Callable[[str], Array]) -> Choice:
        selected = recorded("selected")
        if self._chooses_pairs:
            in_cell = recorded("cell")[..., None] == np.arange(len(self._scenario.ap_positions))
            selected = (in_cell[..., None] & selected[:, :, None]).reshape(*selected.shape[:2], -1)
        return Choice(selected, recorded("spectral_efficiency") if self._is_sm else selected.any(-1).astype(int))

    def _apart_ber(self, gain: Array, choice: Choice) -> Array:
        """The BER if each chosen source, as strong as it is, had a receiver to itself."""
        most = max(int(choice.selected.sum(1).max()), 1)
        own_row = np.arange(most)[:, None] == (choice.selected.cumsum(1) - 1)[:, None]
        return self._selector.judge(own_row * np.linalg.norm(gain.astype(float), axis=1)[:, None], choice).ber

    def would_work(
        self, poses: Poses, gain: Array, where: Array, lights: Lights, selector: Selector | None = None
    ) -> Array:
        """[T, U]: whether, in the blocks `where`, a fresh choice would meet the target."""
        found = np.zeros_like(where)
        found[where] = self._fresh_ber(gain[where], self._conditions(poses, where, lights), selector) <= self._target
        return found

    def avoidable(self, poses: Poses, gain: Array, outage: Array, lights: Lights) -> Array:
        """[T, U]: the outages in which `min_power` would find a set that meets the target."""
        return self.would_work(poses, gain, outage, lights, self._thrifty) if self._is_sm else np.zeros_like(outage)
