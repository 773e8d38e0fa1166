"""A researcher's own selection rule."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import InputError, quoted
from orwp_sim.scenario.links import Link, cannot_carry


@dataclass(frozen=True)
class LinkState:
    """What a selection rule is told about one user in one block."""

    time_s: float
    user: int
    gain: Array
    """[receivers, sources], as old as the link's feedback delay."""
    previous: tuple[int, ...]
    """What the rule returned for this user a block ago; empty at first."""
    tx_snr_db: float
    target_ber: float
    spectral_efficiency: tuple[int, ...]
    """The allowed bits a symbol, ascending. The set is given the highest that meets the target."""


SelectionRule = Callable[[LinkState], Iterable[int]]
"""Returns the indices of the sources to use; none is a failed link."""


def rule_name(rule: SelectionRule | None) -> str:
    """What a trace records of a rule. It is only ever compared and shown, never imported."""
    return "" if rule is None else str(getattr(rule, "__qualname__", type(rule).__qualname__))


def _indices(answer: Iterable[int], link: Link, sources: int) -> list[int]:
    indices = list(answer) if isinstance(answer, Iterable) else [None]
    if not all(isinstance(i, Integral) and not isinstance(i, bool) and 0 <= int(i) < sources for i in indices):
        raise ValueError(f"return a list of source indices from 0 to {sources - 1}")
    if len(set(indices)) < len(indices):
        raise ValueError("name each source once")
    if indices and link.selection == "mimo" and len(indices) != link.active:
        raise ValueError(f'with selection = "mimo", return {link.ACTIVE_KEY} = {link.active} sources')
    if indices and (reason := cannot_carry(link.rates[-1], len(indices), link.selection == "mimo")):
        raise ValueError(f"that set cannot carry {link.rates[-1]} bits: {reason}")
    return [int(i) for i in indices if i is not None]


def ask(
    rule: SelectionRule, link: Link, tx_snr_db: float, time: Array, gain: Array, present: Array, previous: Array
) -> Array:
    """[T, U, sources]: the rule's sets, asked for in order of time. Updates `previous` [U, sources]."""
    selected = np.zeros((*present.shape, gain.shape[-1]), bool)
    for t in range(len(time)):
        for user in np.flatnonzero(present[t]).tolist():
            last = tuple(np.flatnonzero(previous[user]).tolist())
            matrix = gain[t, user].astype(float)
            answer = rule(LinkState(float(time[t]), user, matrix, last, tx_snr_db, link.target_ber, link.rates))
            try:
                selected[t, user, _indices(answer, link, gain.shape[-1])] = True
            except ValueError as error:
                place = f"for user {user} at {time[t]:g} s"
                raise InputError(f"the rule {rule_name(rule)} returned {quoted(answer)} {place}; {error}") from None
        previous[:] = selected[t]
    return selected
