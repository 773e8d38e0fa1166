"""What a choice of sources gives each user before the air is shared: with SM, or in an OFDM cell."""

from typing import NamedTuple

import numpy as np

from orwp_sim.arrays import Array, decibels
from orwp_sim.link.ofdm import Cells, Spread
from orwp_sim.link.rates import pairwise_bound
from orwp_sim.link.selection import Choice, Quality, Selector
from orwp_sim.scenario.schema import Scenario


class Verdict(NamedTuple):
    """A choice, judged on the present channel. Arrays are [T, U]."""

    choice: Choice
    rate: Array
    """With all the air time, in bits a second for each of the scheme's `hertz`; 0 in an outage."""
    cell: Array
    """Users share the air with those of the same number."""
    datasets: dict[str, Array]


class Sm:
    """Spatial modulation, or MIMO. The whole room is one cell."""

    def __init__(self, scenario: Scenario, name: str, selector: Selector) -> None:
        self._link, self._uplink, self._selector = scenario.link(name), name == "uplink", selector
        self.hertz = self._link.bandwidth_hz

    def judge(self, choice: Choice, gain: Array, spread: Spread | None, quality: Quality | None) -> Verdict:
        """`quality` is worked out unless it is given."""
        link, tx_snr, quality = self._link, self._selector.rule.tx_snr, quality or self._selector.judge(gain, choice)
        datasets = {
            "required_tx_snr_db": decibels(quality.required_tx_snr),
            "required_rx_snr_db": decibels(quality.required_rx_snr),
            "rx_snr_db": decibels(quality.received_share * tx_snr),
            "ber": quality.ber,
            "spectral_efficiency": choice.bits,
            "pam_order": quality.pam_order,
        }
        if self._uplink:
            bits = np.zeros(choice.bits.shape)
            for used, signal in self._selector.constellations(choice):
                bits += pairwise_bound(gain, signal.symbols, tx_snr, choice.selected, used)
            datasets |= {"achievable_rate": bits, "energy_efficiency": bits * link.bandwidth_hz / link.optical_power_w}
        rate = np.where(quality.ber > link.target_ber, 0.0, choice.bits)
        return Verdict(choice, rate, np.zeros(rate.shape, np.int64), datasets)


class Ofdm:
    """Each access point is a cell."""

    hertz = 1.0

    def __init__(self, scenario: Scenario) -> None:
        self._cells = Cells(scenario)

    def judge(self, choice: Choice, gain: Array, spread: Spread | None, quality: Quality | None) -> Verdict:
        """It needs the `spread`, and has no use for SM's `quality`."""
        assert spread
        serving = np.where(choice.selected.any(-1), choice.selected.argmax(-1), -1)
        datasets = self._cells.judge(gain, spread, serving)
        return Verdict(choice, datasets["rate"], serving, datasets)
