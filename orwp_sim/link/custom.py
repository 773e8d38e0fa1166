"""A researcher's own selection rule."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Number
from types import CodeType, FunctionType, MethodType
from typing import Any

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
"""Returns the indices of the sources to use; an empty list is a failed link."""


def _name(rule: Any) -> str:
    return _name(rule.func) if isinstance(rule, partial) else getattr(rule, "__qualname__", type(rule).__qualname__)


def _fingerprint(value: Any, depth: int = 6) -> Any:
    """A function's code and the constants that it refers to, in a form that is the same in every process."""
    if isinstance(value, Number | str | bytes | None):
        return value
    if depth == 0:
        return None
    parts: Iterable[Any] = ()
    match value:
        case tuple():
            parts = value
        case partial():
            parts = value.func, value.args, *sorted(value.keywords.items())
        case MethodType():
            parts = value.__func__, value.__self__
        case CodeType():
            parts = value.co_code, value.co_names, *value.co_consts
        case FunctionType():
            seen = inspect.getclosurevars(value)
            parts = value.__code__, value.__defaults__, *sorted({**seen.globals, **seen.nonlocals}.items())
        case _ if callable(value) and isinstance(type(value).__call__, FunctionType):
            parts = type(value).__call__, *sorted(getattr(value, "__dict__", {}).items())
    return [_fingerprint(part, depth - 1) for part in parts]


def rule_name(rule: SelectionRule | None) -> str:
    """What a trace records of a rule: its name and a digest. It is only ever compared and shown, never imported."""
    return f"{_name(rule)} ({hashlib.sha256(repr(_fingerprint(rule)).encode()).hexdigest()[:8]})" if rule else ""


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
                raise InputError(f"the rule {_name(rule)} returned {quoted(answer)} {place}; {error}") from None
        previous[:] = selected[t]
    return selected
