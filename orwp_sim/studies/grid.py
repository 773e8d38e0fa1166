"""The settings of a sweep. It imports nothing slow, so the command line can refuse a bad grid at once."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from orwp_sim import limits
from orwp_sim.errors import InputError, quoted
from orwp_sim.scenario.fields import checked, plain, tidy_key, whole


def settings_of(vary: Mapping[str, Iterable[Any]], fixed: Mapping[str, Any], replications: int) -> list[dict[str, Any]]:
    """Every combination of the varied values, the last key fastest."""
    replications = checked("replications", replications, whole(1, limits.SWEEP_POINTS))
    values: dict[str, list[Any]] = {}
    for key, given in vary.items():
        key, given = tidy_key(key), plain(given)
        if not isinstance(given, list | tuple | range) or not given:
            raise InputError(f"{key}: give a list of values to vary, not {quoted(given)}")
        if key in values or key in map(tidy_key, fixed):
            raise InputError(f"{key} is given twice; vary it or set it, once")
        if key == "seed":
            raise InputError("seed cannot be varied; --replications N runs N seeds, and --seed sets the first")
        values[key] = [plain(value) for value in given[: limits.SWEEP_POINTS + 1]]
    if (runs := math.prod(map(len, values.values())) * replications) > limits.SWEEP_POINTS:
        raise InputError(
            f"the sweep has {runs:,} points; the limit is {limits.SWEEP_POINTS:,}: vary fewer values, or split it"
        )
    for key, given in values.items():
        if len(set(map(repr, given))) < len(given):
            raise InputError(f"{key} lists a value twice; give each once")
    return [dict(zip(values, combination, strict=True)) for combination in product(*values.values())]
