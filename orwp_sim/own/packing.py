"""A user's functions in a sweep: naming them, and packing them for other processes."""

import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from enum import EnumType
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from orwp_sim.base.errors import InputError, quoted
from orwp_sim.base.log import logger
from orwp_sim.own.fingerprint import UNVERIFIABLE, places_of
from orwp_sim.own.functions import require_a_function, short_name, signature_of
from orwp_sim.own.places import Attribute, Place

Rule = Callable[[Any], Any]
Given = Rule | Sequence[Rule | None] | Mapping[str, Rule | None] | None
"""One rule, or several to compare. Among several, None stands for the scenario's own."""

_ONE_RUN = threading.RLock()
"""Threads share a rule's module, and a Dask worker may have several."""


class Packed(NamedTuple):
    """A rule, and all that its code remembered when the sweep began.

    A function from a module is pickled as a mere name. So the values in its module, its class and its defaults are
    pickled beside it, and each run puts fresh copies there. What a rule remembers then never passes to the next run.
    """

    identity: str
    pickled: bytes

    @contextmanager
    def fresh(self) -> Iterator[Any]:
        """The rule, for one run. Afterwards its code has its own values back."""
        with _ONE_RUN, ExitStack() as undo:
            rule, memory = cloudpickle.loads(self.pickled)
            for place, value in memory:
                undo.callback(place.write, place.read())
                place.write(value)
            yield rule


def _is_memory(place: Place) -> bool:
    """Code is not, and neither are a class's methods, slots and constants of an enumeration."""
    value = place.read()
    if isinstance(value, type | ModuleType):
        return False
    if isinstance(place, Attribute) and isinstance(place.owner, type):
        is_method_or_slot = hasattr(value, "__get__")
        return not (is_method_or_slot or isinstance(place.owner, EnumType))
    return True


def _can_pickle(value: Any) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception:  # anyone's __reduce__ may raise anything
        return False
    return True


def _memory_of(key: str, rule: Rule) -> list[tuple[Place, Any]]:
    """All that a rule remembers now, and where. It warns of what cannot be copied."""
    memory = []
    shared = set()
    for place in filter(_is_memory, places_of(rule)):
        value = place.read()
        if not _can_pickle(value):
            shared.add(place.name)
        elif _can_pickle(place):
            memory.append((place, value))
    if shared:
        logger().warning(
            f"{key}: {short_name(rule)} uses {', '.join(sorted(shared))}, which cannot be copied for each run; "
            "what it remembers there passes from one run to the next"
        )
    return memory


def pack(key: str, rule: Rule) -> Packed:
    """`key` is the argument that it came in."""
    if not callable(rule):
        raise InputError(f"{key} must be a function, or a list or a dict of them, not {quoted(rule)}")
    try:
        cloudpickle.dumps(rule)
    except Exception as error:
        raise InputError(f"{key}: {short_name(rule)} cannot be sent to other processes ({error})") from None
    memory = _memory_of(key, rule)
    identity = signature_of(rule)
    if UNVERIFIABLE in identity:  # a stored result is used again only for a rule that is known to be the same
        identity += uuid.uuid4().hex
    return Packed(identity, cloudpickle.dumps((rule, memory)))


def _labelled(rules: Sequence[Any]) -> dict[str, Any]:
    """By their own names. Those that share a name get their number in the list too."""
    names = ["scenario's" if rule is None else short_name(rule).rpartition(".")[2] for rule in rules]
    labels = [f"{name} {number}" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]
    return dict(zip(labels, rules, strict=True))


def by_label(key: str, given: Given) -> dict[str, Packed | None]:
    """Empty if no rule was given."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        rules = dict(given)
    elif isinstance(given, list | tuple):
        rules = _labelled(given)
    else:
        rules = _labelled([given])
    if not rules:
        raise InputError(f"{key} lists no rule; give one, or leave it out")
    for rule in filter(callable, rules.values()):
        require_a_function(key, rule)
    return {str(label): None if rule is None else pack(key, rule) for label, rule in rules.items()}
