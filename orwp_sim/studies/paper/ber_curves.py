"""Mean BER against SNR, by the union bound and by a maximum-likelihood detector."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orwp_sim.analysis.csv_file import Row, rows_from
from orwp_sim.analysis.plots.style import LineStyle
from orwp_sim.base.arrays import Array
from orwp_sim.link.matrix import union_bounds
from orwp_sim.link.monte_carlo import detected_ber
from orwp_sim.link.selection import Choice, Selector
from orwp_sim.scenario.links import PAPER_BER
from orwp_sim.studies.design import snr_for_ber


@dataclass(frozen=True)
class BerCurve:
    """Means over poses. `detected` is NaN at the SNRs where no Monte Carlo was run."""

    rx_snr_db: Array
    bound: Array
    detected: Array

    @property
    def at_target_db(self) -> float:
        """Where the mean bound meets the paper's target."""
        return snr_for_ber(self.rx_snr_db, self.bound, PAPER_BER)

    def rows(self, case: Row) -> list[Row]:
        """One for each SNR."""
        return rows_from({"rx_snr_db": self.rx_snr_db, "union_bound": self.bound, "monte_carlo": self.detected}, case)

    def draw(self, axis: Any, label: str, style: LineStyle, marker: str) -> None:
        """A line for the bound, and markers for the detector."""
        axis.semilogy(self.rx_snr_db, np.maximum(self.bound, 1e-30), label=label, **style)
        detected = np.where(self.detected > 0, self.detected, np.nan)
        axis.semilogy(self.rx_snr_db, detected, marker, color=style["color"], fillstyle="none")
        axis.axhline(PAPER_BER, color="0.5", linewidth=0.7)
        axis.set(ylim=(1e-5, 0.7), ylabel="BER")


def pose_bers(
    selector: Selector, gain: Array, choice: Choice, tx_snr: Array, trials: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The bound, capped at 0.5, and the detector's BER, for n poses at SNRs [n, S]. Without a selection both are 0.5.

    `trials` [S] is the number of symbols a pose; where it is 0 the detector's column is NaN.
    """
    bound = np.full(tx_snr.shape, 0.5)
    detected = np.where(trials > 0, np.full(tx_snr.shape, 0.5), np.nan)
    for used, chosen, signal in selector.by_constellation(gain, choice):
        bound[used] = np.minimum(union_bounds(selector.rule.book, chosen, int(choice.bits[used][0]), tx_snr[used]), 0.5)
        for column in np.flatnonzero(trials):
            detected[used, column] = detected_ber(chosen, signal, tx_snr[used, column], int(trials[column]), rng)
    return bound, detected
