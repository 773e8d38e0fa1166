"""The tables of a scenario that describe the two links."""

import math
from typing import Annotated, Any, ClassVar

from orwp_sim import limits
from orwp_sim.scenario.fields import Conflict, Table, choice, must, plain, real, several, whole


def _rates(value: Any) -> Any:
    rate = whole(1, limits.BITS_PER_SYMBOL)
    if isinstance(plain(value), list | tuple):
        return tuple(sorted(set(several(1, 100, rate)(value))))
    return rate(value)


PAPER_BER = 3.8e-3
MIMO_LEVELS = choice("paper", "zero_based")
TARGET_BER = real(1e-15, 0.2)
Rates = Annotated[int | tuple[int, ...], must(_rates)]
Power = Annotated[float, must(real(1e-12, 1e6))]
Bandwidth = Annotated[float, must(real(1, 1e13))]
Delay = Annotated[float, must(real(0, 3600))]


def whole_blocks(seconds: float, block_s: float) -> int:
    """The least number of blocks that lasts `seconds`, forgiving rounding error in the quotient."""
    return math.ceil(seconds / block_s * (1 - 1e-12))


def on_block(time_s: float, block_s: float) -> float:
    """A time, or the block's time that only rounding puts before it: 0.9 s is due in block 3 of 0.3 s."""
    return min(time_s, whole_blocks(time_s, block_s) * block_s) if math.isfinite(time_s) else time_s


def cannot_carry(bits: int, sources: int, mimo: bool) -> str | None:
    """Why this many sources cannot send symbols of this many bits, or None if they can."""
    if mimo:
        return f"MIMO needs the same whole number of bits on each of its {sources} sources" if bits % sources else None
    if sources.bit_count() > 1:
        return f"spatial modulation needs 1, 2, 4, 8, ... sources, not {sources}"
    if sources > 2**bits:
        return f"choosing among {sources} sources already takes {sources.bit_length() - 1} bits"
    return None


class Link(Table):
    ACTIVE_KEY: ClassVar[str]

    selection: Annotated[str, must(choice("asm", "min_power", "fixed", "mimo"))] = "asm"
    mimo_levels: Annotated[str, must(MIMO_LEVELS)] = "paper"
    spectral_efficiency: Rates
    target_ber: Annotated[float, must(TARGET_BER)] = PAPER_BER
    optical_power_w: Power
    bandwidth_hz: Bandwidth
    feedback_delay_s: Delay = 0
    hysteresis_db: Annotated[float, must(real(0, 1000))] = 0
    time_to_trigger_s: Delay = 0
    handover_delay_s: Delay = 0
    ping_pong_window_s: Delay = 1
    sharing: Annotated[str, must(choice("round_robin", "proportional_fair"))] = "round_robin"
    fairness_window_s: Annotated[float, must(real(1e-3, 3600))] = 2

    @property
    def rates(self) -> tuple[int, ...]:
        """The allowed bits per symbol, ascending."""
        given = self.spectral_efficiency
        return given if isinstance(given, tuple) else (given,)

    @property
    def active(self) -> int:
        """How many sources "fixed" and "mimo" use."""
        return int(getattr(self, self.ACTIVE_KEY))

    def check_sources(self, name: str, sources: int) -> None:
        """Refuse a count or a bit rate that the link's sources cannot serve."""
        if self.selection not in ("fixed", "mimo"):
            return
        key, mimo = f"{name}.{self.ACTIVE_KEY}", self.selection == "mimo"
        if self.active > sources:
            raise Conflict(key, f"must be at most the number of sources, {sources}, not {self.active}")
        if not mimo and self.active.bit_count() > 1:
            raise Conflict(key, f"must be 1, 2, 4, 8, ... for spatial modulation, not {self.active}")
        for bits in self.rates:
            if reason := cannot_carry(bits, self.active, mimo):
                fits = [r for r in range(1, limits.BITS_PER_SYMBOL + 1) if not cannot_carry(r, self.active, mimo)]
                fix = f"choose from {fits}, or change {key}" if fits else f"lower {key}"
                raise Conflict(f"{name}.spectral_efficiency", f"cannot be {bits}: {reason}; {fix}")


class Downlink(Link):
    ACTIVE_KEY = "active_aps"

    active_aps: Annotated[int, must(whole(1, limits.ACCESS_POINTS))] = 4
    spectral_efficiency: Rates = 5
    optical_power_w: Power = 4.0
    bandwidth_hz: Bandwidth = 20e6


class Uplink(Link):
    ACTIVE_KEY = "active_leds"

    active_leds: Annotated[int, must(whole(1, limits.ELEMENTS))] = 4
    spectral_efficiency: Rates = 3
    optical_power_w: Power = 0.4
    bandwidth_hz: Bandwidth = 1e6
