"""One link over time: feedback delay, selection, handover and sharing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array, decibels, stacked
from orwp_sim.link.custom import LinkState, OneUsersRule, SelectionRule, ask, usable
from orwp_sim.link.handover import History, Holding, count_handovers, hold
from orwp_sim.link.ofdm import Cells, Spread
from orwp_sim.link.rates import pairwise_bound
from orwp_sim.link.restraint import spared
from orwp_sim.link.reuse import Demand, Fairness, Reuse
from orwp_sim.link.selection import Choice, Quality, Selector, off_rows
from orwp_sim.link.sharing import share_air, share_cells
from orwp_sim.scenario.links import SLOTS, whole_blocks
from orwp_sim.scenario.schema import Scenario


@dataclass(frozen=True)
class Verdict:
    """A choice, judged on the present channel."""

    choice: Choice
    quality: Quality
    achievable_rate: Array | None


class Known(NamedTuple):
    """What the controller knows of T blocks, which is as old as the feedback delay."""

    gain: Array
    off: Array | None
    """[T, U, sources], or None if every source is on."""


class LinkController:
    """Turns gains [T, U, receivers, sources] into a link's datasets, with the same result for any batch size.

    Call `step` on each batch in order. `prepare` does the part that needs no history, on any thread and in any order.
    `on` [T, A] says which access points are switched on; None means all.
    """

    def __init__(self, scenario: Scenario, name: str, rule: SelectionRule | None = None, users: int = 0) -> None:
        self._name, self._link, self._block_s, self.rule = name, scenario.link(name), scenario.block_s, rule
        self._selector = Selector(scenario, name)
        self._delay = whole_blocks(self._link.feedback_delay_s, self._block_s)
        self._holds = self._link.hysteresis_db > 0 or self._link.time_to_trigger_s > 0
        users, aps, elements = users or scenario.user_count, len(scenario.ap_positions), len(scenario.device.optics)
        receivers, sources = (elements, aps) if name == "downlink" else (aps, elements)
        self._asked = [rule.user] if isinstance(rule, OneUsersRule) else list(range(users if rule else 0))
        self._asks_all, self._tx_snr_db = len(self._asked) == users, float(decibels(scenario.tx_snr(name)))
        access, uplink = self._link.access, name == "uplink"
        self._cells = Cells(scenario) if access == "ofdm" else None
        self._reuse = (
            Reuse(self._link, uplink, self._selector.rule, users, receivers, sources) if access == "reuse" else None
        )
        self._window = self._link.fairness_window_s / self._block_s * (self._link.sharing == "proportional_fair")
        self.state: dict[str, Array] = {
            "recent_off": np.zeros((self._delay, sources), bool),
            "recent_gain": np.zeros((self._delay, users, receivers, sources), np.float32),
            "blocks_present": np.zeros(users, np.int64),
            "proposed": np.zeros((users, sources), bool),
            "held": np.zeros((users, sources), bool),
            "beaten_blocks": np.zeros(users, np.int64),
            "serving": np.zeros((users, sources), bool),
            "before": np.zeros((users, sources), bool),
            "blocks_since": np.full(users, np.inf),
            "mean_rate": np.zeros(users),
            "queue": np.arange(users if self._reuse else 0),
        }
        """All that one batch leaves for the next. The arrays change in place, and a checkpoint is their bytes."""

    def _off(self, gain: Array, on: Array | None) -> Array:
        """[T, sources]. On the uplink an access point is a receiver, and its zero gains say all."""
        return ~on if on is not None and self._name == "downlink" else np.zeros((len(gain), gain.shape[-1]), bool)

    def prepare(self, gain: Array, on: Array | None = None) -> Verdict | Choice | None:
        """As much of the decision as each block's own gains settle."""
        if self._delay or self.rule:
            return None
        gain = gain.astype(float)
        choice = self._choose(self._at_once(gain, on))
        return choice if self._holds or self._cells else self._judge(gain, choice)

    def _choose(self, known: Known) -> Choice:
        considerate = self._link.selection == "considerate"
        return self._selector.choose(known.gain, spared(*known, self._name == "uplink") if considerate else known.off)

    def _at_once(self, gain: Array, on: Array | None) -> Known:
        off = self._off(gain, on)
        return Known(gain, np.repeat(off[:, None], gain.shape[1], axis=1) if off.any() else None)

    def known(self, gain: Array, present: Array, on: Array | None = None) -> Known:
        """What `step` will choose on. A newcomer is known by their first block until that is old enough."""
        if not self._delay:
            return self._at_once(gain, on)
        source = self._delay + np.arange(len(gain))[:, None] - np.clip(self._stays(present) - 1, 0, self._delay)
        gains = np.concatenate([self.state["recent_gain"], gain])
        off = np.concatenate([self.state["recent_off"], self._off(gain, on)])
        return Known(gains[source, np.arange(gain.shape[1])], off[source] if off.any() else None)

    def _stays(self, present: Array) -> Array:
        """[T, U]: for how many blocks each user has been in the room."""
        blocks = np.arange(len(present))[:, None]
        return blocks - np.maximum.accumulate(np.where(present, -1 - self.state["blocks_present"], blocks))

    def _remember(self, gain: Array, present: Array, on: Array | None) -> None:
        self.state["blocks_present"][:] = self._stays(present)[-1]
        for name, values in (("recent_gain", gain), ("recent_off", self._off(gain, on))):
            self.state[name][:] = np.concatenate([self.state[name][len(values) :], values[-self._delay :]])

    def tell(self, time_s: float, known: Known, t: int, user: int, previous: Array) -> LinkState:
        """What a Python rule is told in block `t` of `known`. `previous` [U, sources] are its last answers."""
        last = tuple(previous[user].nonzero()[0].tolist())
        off = () if known.off is None else tuple(known.off[t, user].nonzero()[0].tolist())
        link, matrix = self._link, known.gain[t, user].astype(float)
        return LinkState(
            time_s, user, matrix, last, self._tx_snr_db, link.target_ber, () if self._cells else link.rates, off
        )

    def ask(self, time_s: float, known: Known, t: int, present: Array, previous: Array) -> Array:
        """[U, sources]: the Python rule's answers in one block, for the users who are `present` [U]."""
        assert self.rule
        answers = np.zeros(previous.shape, bool)
        for user in self._asked:
            if present[user]:
                answers[user, ask(self.rule, self._link, self.tell(time_s, known, t, user, previous))] = True
        return answers

    def step(
        self,
        time: Array,
        gain: Array,
        present: Array,
        prepared: Verdict | Choice | Array | None = None,
        on: Array | None = None,
        spread: Spread | None = None,
    ) -> dict[str, Array]:
        """The link's datasets for the next T blocks, by their names in the trace.

        `prepared` is what `prepare` gave, or with a Python rule what `ask` gave in each block. It is worked out here if
        it is left out. OFDM needs `spread`.
        """
        if isinstance(prepared, Verdict):
            return self._with_sm(prepared, gain, gain, present)
        known = self.known(gain, present, on)
        if self._delay:
            self._remember(gain, present, on)
        if isinstance(prepared, Choice):
            choice = prepared
        else:
            choice = self._answered(time, known, present, prepared) if self.rule else self._choose(known)
        if self._holds:
            hold(
                self._selector.rule,
                stacked(known.gain),
                off_rows(known.off),
                choice.selected.reshape(-1, gain.shape[-1]),
                choice.bits.ravel(),
                10 ** (self._link.hysteresis_db / 10),
                whole_blocks(self._link.time_to_trigger_s, self._block_s),
                Holding(self.state["held"], self.state["beaten_blocks"]),
            )
        if self._cells:
            assert spread
            return self._in_cells(self._cells, choice, gain, spread, present)
        return self._with_sm(self._judge(gain, choice), known.gain, gain, present)

    def _answered(self, time: Array, known: Known, present: Array, answers: Array | None) -> Choice:
        """A Python rule's sets, less the sources that are off, each at its best rate."""
        if answers is None:
            asked = [self.state["proposed"]]
            for t in range(len(time)):
                asked.append(self.ask(float(time[t]), known, t, present[t], asked[-1]))
            answers = np.array(asked[1:])
        self.state["proposed"][:], selected = answers[-1], answers.copy()
        if known.off is not None:
            for t, user in np.argwhere((selected & known.off).any(-1)):
                left = np.flatnonzero(selected[t, user] & ~known.off[t, user])
                selected[t, user] = False
                selected[t, user, usable(self._link, known.gain[t, user], left)] = True
        choice = self._selector.with_rate(known.gain, selected)
        if self._asks_all:
            return choice
        others = self._choose(known)
        others.selected[:, self._asked] = selected[:, self._asked]
        others.bits[:, self._asked] = choice.bits[:, self._asked]
        return others

    def _judge(self, gain: Array, choice: Choice) -> Verdict:
        rate = None
        if self._name == "uplink":
            rate = np.zeros(choice.bits.shape)
            for used, chosen, signal in self._selector.by_constellation(gain, choice):
                rate[used] = pairwise_bound(chosen, signal.symbols, self._selector.rule.tx_snr)
        return Verdict(choice, self._selector.judge(gain, choice), rate)

    def _handovers(self, choice: Choice, present: Array) -> tuple[dict[str, Array], Array]:
        """Their datasets, and the point in each block at which an interruption ends."""
        handover, ping_pong, ready = count_handovers(
            present,
            choice.selected.reshape(-1, choice.selected.shape[-1]),
            choice.bits,
            self._link.handover_delay_s / self._block_s,
            self._link.ping_pong_window_s / self._block_s * (1 + 1e-12),
            History(self.state["serving"], self.state["before"], self.state["blocks_since"]),
        )
        datasets = {"handover": handover, "ping_pong": ping_pong, "interrupted_s": ready * self._block_s}
        return datasets | {"selected": choice.selected}, ready

    def _with_sm(self, verdict: Verdict, known: Array, gain: Array, present: Array) -> dict[str, Array]:
        link, choice, quality = self._link, verdict.choice, verdict.quality
        (datasets, ready), outage = self._handovers(choice, present), quality.ber > link.target_ber
        if self._reuse:
            expected = self._selector.judge(known, choice).ber <= link.target_ber if self._delay else ~outage
            memory = math.exp(-1 / (SLOTS * self._window)) + 1e-300 if self._window else 0.0
            fairness = Fairness(self.state["mean_rate"], self.state["queue"], memory)
            datasets |= self._reuse.serve(known, gain, choice, Demand(choice.bits, expected, ~outage, ready), fairness)
        else:
            rate = np.where(outage, 0.0, choice.bits)
            air_time = share_air(rate, ready, self._window, self.state["mean_rate"])
            datasets |= {"air_time": air_time, "throughput": rate * air_time}
        datasets |= {
            "required_tx_snr_db": decibels(quality.required_tx_snr),
            "required_rx_snr_db": decibels(quality.required_rx_snr),
            "rx_snr_db": decibels(quality.received_share * self._selector.rule.tx_snr),
            "ber": quality.ber,
            "throughput": datasets["throughput"] * link.bandwidth_hz,
            "spectral_efficiency": choice.bits,
            "pam_order": quality.pam_order,
            "outage": outage & present,
        }
        if verdict.achievable_rate is not None:
            datasets["achievable_rate"] = verdict.achievable_rate
            datasets["energy_efficiency"] = verdict.achievable_rate * link.bandwidth_hz / link.optical_power_w
        return _blank_if_absent(datasets, present)

    def _in_cells(self, cells: Cells, choice: Choice, gain: Array, spread: Spread, present: Array) -> dict[str, Array]:
        serving = np.where(choice.selected.any(-1), choice.selected.argmax(-1), -1)
        datasets, ready = self._handovers(choice, present)
        datasets |= cells.judge(gain, spread, serving)
        rate = datasets["rate"]
        air_time = share_cells(rate, ready, serving, self._window, self.state["mean_rate"])
        shared = {"air_time": air_time, "throughput": rate * air_time, "outage": (rate == 0) & present}
        return _blank_if_absent(datasets | shared, present)


def _blank_if_absent(datasets: dict[str, Array], present: Array) -> dict[str, Array]:
    return {name: np.where(present, x, np.nan) if x.dtype.kind == "f" else x for name, x in datasets.items()}
