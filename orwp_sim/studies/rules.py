"""Python selection rules in a sweep: naming them, and packing them for other processes."""

import uuid
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cloudpickle

from orwp_sim.errors import InputError, quoted
from orwp_sim.link.custom import SelectionRule, rule_name, short_name
from orwp_sim.link.fingerprint import UNVERIFIABLE

Given = SelectionRule | Sequence[SelectionRule | None] | Mapping[str, SelectionRule | None] | None
"""One rule, or several to compare. Among several, None stands for the scenario's own."""


class Packed(NamedTuple):
    """Each run unpacks a copy of its own, so that what a rule remembers never passes from one run to the next."""

    identity: str
    pickled: bytes

    def rule(self) -> SelectionRule:
        """A fresh copy."""
        return cloudpickle.loads(self.pickled)


def _pack(key: str, rule: SelectionRule) -> Packed:
    if not callable(rule):
        raise InputError(f"{key} must be a function, or a list or a dict of them, not {quoted(rule)}")
    try:
        pickled, identity = cloudpickle.dumps(rule), rule_name(rule)
    except Exception as error:  # anyone's __reduce__ may raise anything
        raise InputError(f"{key}: {short_name(rule)} cannot be sent to other processes ({error})") from None
    # A stored result is used again only for a rule that is known to be the same.
    return Packed(identity + uuid.uuid4().hex * (UNVERIFIABLE in identity), pickled)


def by_label(key: str, given: Given) -> dict[str, Packed | None]:
    """Empty if no rule was given."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        rules = list(given) if isinstance(given, list | tuple) else [given]
        names = ["scenario's" if rule is None else short_name(rule).rpartition(".")[2] for rule in rules]
        labels = [f"{name} {number}" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]
        given = dict(zip(labels, rules, strict=True))  # type: ignore[arg-type]
    if not given:
        raise InputError(f"{key} lists no rule; give one, or leave it out")
    return {str(label): None if rule is None else _pack(key, rule) for label, rule in given.items()}
