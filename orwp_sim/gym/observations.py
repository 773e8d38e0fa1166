"""What an agent sees before each block."""

from typing import Any

import numpy as np
from gymnasium import spaces

from orwp_sim.base.arrays import Array, decibels
from orwp_sim.scenario.schema import Scenario

_SNR_DB = -30.0, 120.0
_FLAT_SNR_DB, _FLAT_STEP_DB = 60.0, 10.0
"""What counts as 1 in a flat observation: for a strength, and for a difference between two."""


class Observer:
    """Of the agents' link. `by_source` adds what an agent needs to pick one source, with WiFi's after the light's."""

    def __init__(self, scenario: Scenario, link: str, *, by_source: bool, flat: bool) -> None:
        self._tx_snr = scenario.tx_snr(link)
        self._by_source = by_source
        self._flat = flat
        shape = scenario.matrix_shape(link)
        count = shape[1] + len(scenario.wifi_positions)
        span = _SNR_DB[1] - _SNR_DB[0]
        parts: dict[str, spaces.Space[Any]] = {
            "snr_db": spaces.Box(*_SNR_DB, shape, np.float32),
            "selected": spaces.MultiBinary(count if by_source else shape[1]),
        }
        if by_source:
            parts["strength_db"] = spaces.Box(*_SNR_DB, (count,), np.float32)
            parts["change_db"] = spaces.Box(-span, span, (count,), np.float32)
        self.space: Any = spaces.Box(-1, 1, (4 * count,), np.float32) if flat else spaces.Dict(parts)
        self._lamps = shape[1]
        self._before = np.empty(0)

    def _strength_and_change(self, snr: Array, wifi_snr_db: Array, first: bool) -> tuple[Array, Array]:
        """Of each source, in dB. The strength is remembered for the next block's change."""
        strength = np.concatenate([decibels(snr.sum(1)), wifi_snr_db], axis=1).clip(*_SNR_DB)
        change = strength - (strength if first else self._before)
        self._before = strength
        return strength, change

    def __call__(self, gain: Array, wifi_snr_db: Array, in_use: Array, *, first: bool) -> list[Any]:
        """The first axis of each array is the agent. `in_use` has a flag for every source, WiFi's too."""
        snr = self._tx_snr * gain**2
        if self._flat:
            strength, change = self._strength_and_change(snr, wifi_snr_db, first)
            behind = 1 + (strength - strength[:, : self._lamps].max(1, keepdims=True)) / _FLAT_STEP_DB
            rows = strength / _FLAT_SNR_DB, behind.clip(0), change / _FLAT_STEP_DB, in_use
            return list(np.concatenate(rows, axis=1, dtype=np.float32).clip(-1, 1))
        seen: dict[str, Array] = {
            "snr_db": decibels(snr).clip(*_SNR_DB).astype(np.float32),
            "selected": (in_use if self._by_source else in_use[:, : self._lamps]).astype(np.int8),
        }
        if self._by_source:
            strength, change = self._strength_and_change(snr, wifi_snr_db, first)
            seen |= {"strength_db": strength.astype(np.float32), "change_db": change.astype(np.float32)}
        return [{name: values[agent] for name, values in seen.items()} for agent in range(len(gain))]
