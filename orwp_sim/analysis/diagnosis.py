"""Why a link is in outage, found by taking each suspect away and computing the block again."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum, auto
from functools import cached_property
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import crowd
from orwp_sim.channel.model import Channel
from orwp_sim.link.selection import Choice, Selector
from orwp_sim.network.carriers import light_of
from orwp_sim.poses import Poses
from orwp_sim.scenario.loading import varied
from orwp_sim.scenario.schema import Scenario


class Sight(IntEnum):
    """The state of one direct path."""

    OUT_OF_VIEW = 0
    CLEAR = 1
    OWN_BODY = 2
    OTHER_PERSON = 3
    OBSTACLE = 4
    SWITCHED_OFF = 5


class Cause(IntEnum):
    """The reason for an outage. The first of these that applies is given."""

    NONE = 0
    SWITCHED_OFF = auto()
    """The link still uses an access point that is off; or a fresh choice would meet the target only with all on."""
    SELECTION = auto()
    """The scenario's rule, applied afresh to this block's channel, would meet the target."""
    NOTHING_IN_VIEW = auto()
    OWN_BODY = auto()
    OTHER_PERSON = auto()
    ALL_BODIES = auto()
    OBSTACLE = auto()
    TOO_ALIKE = auto()
    """Sources as strong as the chosen ones would meet the target if their columns were orthogonal."""
    TOO_LITTLE_POWER = auto()
    INTERFERENCE = auto()
    """An OFDM user who would have a rate alone. It comes before all others."""


def _alone(scenario: Scenario, poses: Poses, where: Array) -> Poses:
    """One block for each user and time in `where` [T, U], in which the other users count as blockers."""
    block, user = np.nonzero(where)
    centres = crowd(scenario, poses).people[block, :, :2]
    headings = np.concatenate([poses.heading, poses.blocker_heading], axis=1)[block]
    centres[np.arange(len(user)), user] = np.nan
    activities = np.concatenate([poses.activity, poses.blocker_activity], axis=1)[block]
    position, heading, orientation, activity = (
        values[where][:, None] for values in (poses.position, poses.heading, poses.orientation, poses.activity)
    )
    return Poses(position, heading, orientation, centres, headings, activity, activities)


def _without_others(poses: Poses) -> Poses:
    others = ("blocker_position", "blocker_heading", "blocker_activity")
    return replace(poses, **{name: getattr(poses, name)[:, :0] for name in others})


def _rows(on: Array | None, where: Array) -> Array | None:
    """`on` [T, A] for each user and time in `where`; None if all are on."""
    return None if on is None or on.all() else on[np.nonzero(where)[0]]


class Diagnosis:
    """What-if channels for one link of a scenario. `on` [T, A] says which access points are on; None means all."""

    def __init__(self, scenario: Scenario, link: str) -> None:
        self._scenario, self._link = scenario, link
        carrier = light_of(scenario, link)
        self._selector, self._target = carrier.selector_for(scenario, link), scenario.link(link).target_ber
        self._is_sm = carrier.symbols is None
        self._channels: dict[tuple[bool, bool, bool], Channel] = {}

    @cached_property
    def _thrifty(self) -> Selector:
        return Selector(varied(self._scenario, {f"{self._link}.selection": "min_power"}), self._link)

    def _gain(
        self,
        poses: Poses,
        on: Array | None = None,
        *,
        own: bool = True,
        others: bool = True,
        obstacles: bool = True,
        diffuse: bool = True,
    ) -> Array:
        key = own, obstacles, diffuse and self._link == "downlink"
        if key not in self._channels:
            removals: Any = ("body.self_blockage", False), ("obstacles", []), ("channel.diffuse", "off")
            overrides = dict(removal for removal, kept in zip(removals, key, strict=True) if not kept)
            self._channels[key] = Channel(varied(self._scenario, overrides))
        gains = self._channels[key].gains(poses if others else _without_others(poses), on)
        return getattr(gains, self._link)[:, 0]

    def _fresh_ber(self, gain: Array, on: Array | None, selector: Selector | None = None) -> Array:
        selector, off = selector or self._selector, ~on if on is not None and self._link == "downlink" else None
        return selector.decide(gain, off)[1].ber

    def sight(self, poses: Poses, direct_gain: Array, on: Array | None = None, where: Array | None = None) -> Array:
        """A Sight for each entry of the direct gains [T, U, receivers, sources]: everywhere, or `where` [T, U]."""
        where = poses.present if where is None else where
        alone = _alone(self._scenario, poses, where)
        in_view = self._gain(alone, own=False, others=False, obstacles=False, diffuse=False) > 0
        past_own = self._gain(alone, others=False, obstacles=False, diffuse=False) > 0
        past_obstacles = self._gain(alone, own=False, others=False, diffuse=False) > 0
        sight = np.zeros(direct_gain.shape, np.uint8)
        sight[where] = np.select(
            [direct_gain[where] > 0, ~in_view, ~past_own, ~past_obstacles],
            [Sight.CLEAR, Sight.OUT_OF_VIEW, Sight.OWN_BODY, Sight.OBSTACLE],
            Sight.OTHER_PERSON,
        )
        if on is not None:
            off = ~on[:, None, None] if self._link == "downlink" else ~on[:, None, :, None]
            sight[off & (sight != Sight.OUT_OF_VIEW)] = Sight.SWITCHED_OFF
        return sight

    def causes(
        self, poses: Poses, gain: Array, sight: Array, choice: Choice, outage: Array, on: Array | None = None
    ) -> Array:
        """[T, U]: a Cause for each block."""
        cause = np.zeros(outage.shape, np.uint8)
        if not outage.any():
            return cause
        alone, gain, sight = _alone(self._scenario, poses, outage), gain[outage], sight[outage]
        choice, target = Choice(choice.selected[outage], choice.bits[outage]), self._target
        on = _rows(on, outage)

        def ber_with(**changes: bool) -> Array:
            return self._fresh_ber(self._gain(alone, on, **changes), on)

        without_own = ber_with(own=False)
        without_others = ber_with(others=False)
        empty = ber_with(own=False, others=False)
        bare = ber_with(own=False, others=False, obstacles=False) if self._scenario.obstacles else empty
        fresh, switched = self._fresh_ber(gain, on) <= target, np.zeros(len(gain), bool)
        if on is not None:
            switched = ~fresh & (self._fresh_ber(self._gain(alone), None) <= target)
            if self._link == "downlink":
                switched |= (choice.selected & ~on).any(1)
        dark = choice.selected & ~gain.any(1)
        hopeless = np.isinf(self._selector.judge(gain, choice).required_tx_snr)
        verdicts = {
            Cause.SWITCHED_OFF: switched,
            Cause.SELECTION: fresh,
            Cause.NOTHING_IN_VIEW: ~sight.any(axis=(1, 2)),
            Cause.OWN_BODY: without_own <= np.minimum(without_others, target),
            Cause.OTHER_PERSON: without_others <= target,
            Cause.ALL_BODIES: empty <= target,
            Cause.OBSTACLE: bare <= target,
            Cause.TOO_ALIKE: (self._apart_ber(gain, choice) <= target)
            | (hopeless & choice.selected.any(1) & ~dark.any(1)),
        }
        otherwise = np.where(hopeless & (dark & ~sight.any(1)).any(1), Cause.NOTHING_IN_VIEW, Cause.TOO_LITTLE_POWER)
        cause[outage] = np.select(list(verdicts.values()), list(verdicts), otherwise)
        return cause

    def recorded_causes(
        self, poses: Poses, gain: Array, sight: Array, recorded: Callable[[str], Array], outage: Array, on: Array
    ) -> Array:
        """`causes` under either scheme. `recorded` gives the blocks' rows of one of the link's datasets."""
        selected = recorded("selected")
        if self._is_sm:
            return self.causes(poses, gain, sight, Choice(selected, recorded("spectral_efficiency")), outage, on)
        choice = Choice(selected, selected.any(-1).astype(int))
        cause = self.causes(poses, gain, sight, choice, outage, on)
        if outage.any():  # with enough light at DC, there is too little in the cell's band
            judged = self._selector.judge(gain[outage], Choice(selected[outage], choice.bits[outage]))
            cause[outage] = np.where(judged.ber <= self._target, Cause.TOO_LITTLE_POWER, cause[outage])
        cause[outage & (recorded("interferer") >= 0)] = Cause.INTERFERENCE
        return cause

    def _apart_ber(self, gain: Array, choice: Choice) -> Array:
        """The BER if each chosen source, as strong as it is, had a receiver to itself."""
        most = max(int(choice.selected.sum(1).max()), 1)
        own_row = np.arange(most)[:, None] == (choice.selected.cumsum(1) - 1)[:, None]
        return self._selector.judge(own_row * np.linalg.norm(gain.astype(float), axis=1)[:, None], choice).ber

    def avoidable(self, gain: Array, outage: Array, on: Array | None = None) -> Array:
        """[T, U]: the outages in which `min_power` would find a set that meets the target."""
        found = np.zeros_like(outage)
        if not self._is_sm:
            return found
        found[outage] = self._fresh_ber(gain[outage], _rows(on, outage), self._thrifty) <= self._target
        return found
