"""A user's functions in a sweep: those that it compares, and their parcels."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from orwp_sim.base.errors import InputError, quoted, suggest
from orwp_sim.own.functions import NAMES, require_a_function, require_known
from orwp_sim.own.loaded import Loaded, Present
from orwp_sim.own.packing import Packer
from orwp_sim.sweeps.call import function_name, name_with_numbers, told_apart
from orwp_sim.sweeps.executors import Failure
from orwp_sim.sweeps.grid import CASE, Cases, Setting
from orwp_sim.sweeps.own_metrics import OwnMetrics, checked_metrics
from orwp_sim.sweeps.points import Extras, metric_key

Rule = Callable[[Any], Any]
Given = Rule | Sequence[Rule | None] | Mapping[str, Rule | None] | None
"""One rule, or several to compare. Among several, None stands for the scenario's own."""


def _labelled(rules: Sequence[Any]) -> dict[str, Any]:
    """By their own names. Those that share a name get their number in the list too."""
    names = ["scenario's" if rule is None else function_name(rule) for rule in rules]
    labels = [f"{name} {number}" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]
    return dict(zip(labels, rules, strict=True))


def _by_label(key: str, given: Given) -> dict[str, Rule | None]:
    """Empty if no rule was given. `key` is the argument that it came in."""
    if given is None:
        return {}
    if isinstance(given, Mapping) and not callable(given):
        rules = dict(given)
    elif isinstance(given, list | tuple) and not callable(given):
        rules = _labelled(given)
    else:
        rules = _labelled([given])
    if not rules:
        raise InputError(f"{key} lists no rule; give one, or leave it out")
    for rule in rules.values():
        if callable(rule):
            require_a_function(key, rule)
        elif rule is not None:
            raise InputError(f"{key} must be a function, or a list or a dict of them, not {quoted(rule)}")
    return {str(label): rule for label, rule in rules.items()}


def keys_in(case: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario's keys in a case, without its functions."""
    return {key: value for key, value in case.items() if key not in NAMES}


def _rules_in(name: str, case: Mapping[str, Any]) -> dict[str, Rule | None]:
    """By their kind. None stands for the scenario's own."""
    for key, value in case.items():
        if key not in NAMES and callable(value):
            raise InputError(f"the case {quoted(name)} has a function under {quoted(key)}; {suggest(key, NAMES)}")
        if key in NAMES and value is not None:
            try:
                require_a_function(key, value)
            except InputError as error:
                raise InputError(f"the case {quoted(name)}: {error}") from None
    return {kind: case[kind] for kind in NAMES if kind in case}


class OwnCode:
    """A sweep's functions and metrics. `varied` are the keys that have columns too."""

    def __init__(
        self, functions: Mapping[str, Given], metrics: OwnMetrics | None, varied: Collection[str], cases: Cases
    ) -> None:
        require_known(functions)
        self._rules = {kind: labelled for kind in NAMES if (labelled := _by_label(kind, functions.get(kind)))}
        self._of_cases = {name: _rules_in(name, case) for name, case in cases.items()}
        self._leave_to_the_cases()
        self.labels = {kind: list(labelled) for kind, labelled in self._rules.items()}
        """They are varied like the values of a key."""
        self.metrics = checked_metrics(metrics, [*varied, *self.labels])
        rules = [rule for table in (*self._rules.values(), *self._of_cases.values()) for rule in table.values()]
        every = [*self.metrics.values(), *rules]
        self._packer = Packer(every) if every else None
        self.present = Present(self._packer.now if self._packer else Loaded())
        self._names = told_apart({id(rule): name_with_numbers(rule) for rule in rules if rule is not None})
        self._extras: dict[tuple[str, ...], Extras] = {}

    def _leave_to_the_cases(self) -> None:
        """Where a case has its own function of a kind, the sweep's is only that of the other cases."""
        for kind in [kind for kind in self._rules if any(kind in rules for rules in self._of_cases.values())]:
            common, *others = self._rules.pop(kind).values()
            if others:
                raise InputError(f"{kind} lists several functions, and a case sets it too; put each into a case")
            for rules in self._of_cases.values():
                rules.setdefault(kind, common)

    def chosen(self, setting: Setting) -> dict[str, Rule]:
        """By their kind."""
        rules = {kind: labelled[setting[kind]] for kind, labelled in self._rules.items()}
        rules |= self._of_cases.get(setting.get(CASE, ""), {})
        return {kind: rule for kind in NAMES if (rule := rules.get(kind)) is not None}

    def names(self, setting: Setting) -> dict[str, str]:
        """Of those chosen. No two functions of the sweep have the same."""
        return {kind: self._names[id(rule)] for kind, rule in self.chosen(setting).items()}

    def extras(self, setting: Setting) -> Extras | None:
        """They are packed when they are first asked for. None if the setting uses nothing of the user's."""
        rules = self.chosen(setting)
        if not (self._packer and (rules or self.metrics)):
            return None
        labels = setting.get(CASE, ""), *(setting[kind] for kind in self._rules)
        if labels not in self._extras:
            parcel = self._packer.pack(rules | {metric_key(name): each for name, each in self.metrics.items()})
            self._extras[labels] = Extras(parcel, tuple(rules), tuple(self.metrics))
        return self._extras[labels]

    def failure_of(self, loaded: Loaded) -> Failure | None:
        """Look at what a run has just loaded. It does not count if that was other code than the sweep began with."""
        if self._packer:
            self._packer.warn_of(loaded)
        if others := self.present.other_sources(loaded):
            return Failure(
                f"it has loaded another version of the module {others[0]}, which was edited during the sweep or "
                "differs on a worker; give every computer the same file, and sweep again"
            )
        return None
