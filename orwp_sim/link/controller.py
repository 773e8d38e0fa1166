"""One link over time: feedback delay, selection, handover and sharing."""

from dataclasses import dataclass

import numpy as np

from orwp_sim.arrays import Array, decibels, stacked
from orwp_sim.link.custom import SelectionRule, ask
from orwp_sim.link.handover import History, Holding, count_handovers, hold
from orwp_sim.link.rates import pairwise_bound
from orwp_sim.link.selection import Choice, Quality, Selector
from orwp_sim.link.sharing import share_air
from orwp_sim.scenario.links import whole_blocks
from orwp_sim.scenario.schema import Scenario


@dataclass(frozen=True)
class Verdict:
    """A choice, judged on the present channel."""

    choice: Choice
    quality: Quality
    achievable_rate: Array | None


class LinkController:
    """Turns gains [T, U, receivers, sources] into a link's datasets, with the same result for any batch size.

    Call `step` on each batch in order. `prepare` does the part that needs no history, on any thread and in any order.
    """

    def __init__(self, scenario: Scenario, name: str, rule: SelectionRule | None = None) -> None:
        self._name, self._link, self._block_s, self._rule = name, scenario.link(name), scenario.block_s, rule
        self._selector = Selector(scenario, name)
        self._delay = whole_blocks(self._link.feedback_delay_s, self._block_s)
        self._holds = self._link.hysteresis_db > 0 or self._link.time_to_trigger_s > 0
        users, aps, elements = scenario.user_count, len(scenario.ap_positions), len(scenario.device.optics)
        receivers, sources = (elements, aps) if name == "downlink" else (aps, elements)
        self.state: dict[str, Array] = {
            "recent_gain": np.zeros((self._delay, users, receivers, sources), np.float32),
            "blocks_present": np.zeros(users, np.int64),
            "proposed": np.zeros((users, sources), bool),
            "held": np.zeros((users, sources), bool),
            "beaten_blocks": np.zeros(users, np.int64),
            "serving": np.zeros((users, sources), bool),
            "before": np.zeros((users, sources), bool),
            "blocks_since": np.full(users, np.inf),
            "mean_rate": np.zeros(users),
        }
        """All that one batch leaves for the next. The arrays change in place, and a checkpoint is their bytes."""

    def prepare(self, gain: Array) -> Verdict | Choice | None:
        """As much of the decision as each block's own gains settle."""
        if self._delay or self._rule:
            return None
        gain = gain.astype(float)
        choice = self._selector.choose(gain)
        return choice if self._holds else self._judge(gain, choice)

    def step(
        self, time: Array, gain: Array, present: Array, prepared: Verdict | Choice | None = None
    ) -> dict[str, Array]:
        """The link's datasets for the next T blocks, by their names in the trace."""
        if isinstance(prepared, Verdict):
            return self._datasets(prepared, present)
        known = self._delayed(gain, present) if self._delay else gain
        choice = prepared or self._propose(time, known, present)
        if self._holds:
            hold(
                self._selector.rule,
                stacked(known),
                choice.selected.reshape(-1, gain.shape[-1]),
                choice.bits.ravel(),
                10 ** (self._link.hysteresis_db / 10),
                whole_blocks(self._link.time_to_trigger_s, self._block_s),
                Holding(self.state["held"], self.state["beaten_blocks"]),
            )
        return self._datasets(self._judge(gain, choice), present)

    def _delayed(self, gain: Array, present: Array) -> Array:
        """The gains that the controller knows. A newcomer is known by their first block until that is old enough."""
        blocks = np.arange(len(gain))[:, None]
        last_absent = np.maximum.accumulate(np.where(present, -1 - self.state["blocks_present"], blocks))
        stay = blocks - last_absent
        gains = np.concatenate([self.state["recent_gain"], gain])
        self.state["recent_gain"][:], self.state["blocks_present"][:] = gains[len(gain) :], stay[-1]
        return gains[self._delay + blocks - np.clip(stay - 1, 0, self._delay), np.arange(gain.shape[1])]

    def _propose(self, time: Array, gain: Array, present: Array) -> Choice:
        if self._rule is None:
            return self._selector.choose(gain)
        snr_db = float(decibels(self._selector.rule.tx_snr))
        selected = ask(self._rule, self._link, snr_db, time, gain, present, self.state["proposed"])
        return self._selector.with_rate(gain, selected)

    def _judge(self, gain: Array, choice: Choice) -> Verdict:
        rate = None
        if self._name == "uplink":
            rate = np.zeros(choice.bits.shape)
            for used, chosen, signal in self._selector.by_constellation(gain, choice):
                rate[used] = pairwise_bound(chosen, signal.symbols, self._selector.rule.tx_snr)
        return Verdict(choice, self._selector.judge(gain, choice), rate)

    def _datasets(self, verdict: Verdict, present: Array) -> dict[str, Array]:
        link, choice, quality = self._link, verdict.choice, verdict.quality
        handover, ping_pong, interrupted = count_handovers(
            present,
            choice.selected.reshape(-1, choice.selected.shape[-1]),
            choice.bits,
            link.handover_delay_s / self._block_s,
            link.ping_pong_window_s / self._block_s * (1 + 1e-12),
            History(self.state["serving"], self.state["before"], self.state["blocks_since"]),
        )
        outage = quality.ber > link.target_ber
        rate = np.where(outage, 0.0, choice.bits)
        window = link.fairness_window_s / self._block_s if link.sharing == "proportional_fair" else 0.0
        air_time = share_air(rate, interrupted, window, self.state["mean_rate"])
        measures = {
            "required_tx_snr_db": decibels(quality.required_tx_snr),
            "required_rx_snr_db": decibels(quality.required_rx_snr),
            "rx_snr_db": decibels(quality.received_share * self._selector.rule.tx_snr),
            "ber": quality.ber,
            "throughput": rate * air_time * link.bandwidth_hz,
            "air_time": air_time,
            "interrupted_s": interrupted * self._block_s,
        }
        if verdict.achievable_rate is not None:
            measures["achievable_rate"] = verdict.achievable_rate
            measures["energy_efficiency"] = verdict.achievable_rate * link.bandwidth_hz / link.optical_power_w
        return {name: np.where(present, values, np.nan) for name, values in measures.items()} | {
            "selected": choice.selected,
            "spectral_efficiency": choice.bits,
            "pam_order": quality.pam_order,
            "outage": outage & present,
            "handover": handover,
            "ping_pong": ping_pong,
        }
