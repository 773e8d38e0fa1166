"""A researcher's own selection rule."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, quoted
from orwp_sim.link.fingerprint import UNVERIFIABLE, fingerprint
from orwp_sim.scenario.links import Link, cannot_carry


@dataclass(frozen=True)
class LinkState:
    """What a selection rule is told about one user in one block.

    Attributes:
        time_s: When the block starts.
        user: Whose link it is, counted from 0.
        gain: [receivers, sources], as old as the link's feedback delay. That is [photodiodes, access points] on the
            downlink, and [access points, LEDs] on the uplink. Lamps' own powers, dimming and physical noise are folded
            in.
        previous: What the rule returned for this user a block ago; empty at first.
        tx_snr_db: The link's transmit SNR, as `union_bound` takes it.
        target_ber: A block above this is an outage.
        spectral_efficiency: The allowed bits a symbol, ascending. The set is given the highest that meets the target.
            Empty under OFDM.
        switched_off: The sources that the controller knows to be off, and LEDs that this user's device does not have.
            They are dropped from what the rule returns.
    """

    time_s: float
    user: int
    gain: Array
    previous: tuple[int, ...]
    tx_snr_db: float
    target_ber: float
    spectral_efficiency: tuple[int, ...]
    switched_off: tuple[int, ...] = ()


SelectionRule = Callable[[LinkState], Iterable[int]]
"""Returns the indices of the sources to use; an empty list is a failed link."""


def short_name(rule: Any) -> str:
    """What to call a rule."""
    if isinstance(rule, OneUsersRule):
        return f"{short_name(rule.rule)} for user {rule.user}"
    return (
        short_name(rule.func) if isinstance(rule, partial) else getattr(rule, "__qualname__", type(rule).__qualname__)
    )


def rule_name(rule: Any) -> str:
    """What a trace records of a rule: its name and a digest. It is only ever compared and shown, never imported."""
    return "" if rule is None else f"{short_name(rule)} ({fingerprint(rule) or UNVERIFIABLE})"


def _indices(answer: Iterable[int], link: Link, sources: int) -> list[int]:
    indices = list(answer) if isinstance(answer, Iterable) else [None]
    if not all(isinstance(i, Integral) and not isinstance(i, bool) and 0 <= int(i) < sources for i in indices):
        raise ValueError(f"return a list of source indices from 0 to {sources - 1}")
    if len(set(indices)) < len(indices):
        raise ValueError("name each source once")
    if link.most_sources == 1 and len(indices) > 1:
        raise ValueError("with this scheme, return one access point")
    if indices and link.selection == "mimo" and len(indices) != link.active:
        raise ValueError(f'with selection = "mimo", return {link.ACTIVE_KEY} = {link.active} sources')
    if indices and (reason := cannot_carry(link.rates[-1], len(indices), link.selection == "mimo")):
        raise ValueError(f"that set cannot carry {link.rates[-1]} bits: {reason}")
    return [int(i) for i in indices if i is not None]


def ask(rule: SelectionRule, link: Link, state: LinkState) -> list[int]:
    """The rule's set. Raises InputError if the link could not use it."""
    answer = rule(state)
    try:
        return _indices(answer, link, state.gain.shape[-1])
    except ValueError as error:
        place = f"for user {state.user} at {state.time_s:g} s"
        raise InputError(f"the rule {short_name(rule)} returned {quoted(answer)} {place}; {error}") from None


def usable(link: Link, gain: Array, sources: Array) -> Array:
    """The strongest of some sources, as many as the link can send on: a power of two, or all that MIMO needs."""
    if link.selection == "mimo":
        count = link.active if len(sources) >= link.active else 0
    else:
        count = min(2 ** int(math.log2(len(sources))), link.most_sources) if len(sources) else 0
    if count == len(sources):
        return sources
    return sources[np.argsort(-gain[:, sources].sum(0), kind="stable")[:count]]


@dataclass(frozen=True)
class OneUsersRule:
    """A rule for one user. The others keep the scenario's."""

    rule: SelectionRule
    user: int

    def __call__(self, state: LinkState) -> Iterable[int]:
        return self.rule(state)
