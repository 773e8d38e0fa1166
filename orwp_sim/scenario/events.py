"""The table of a scenario that switches access points at a set time."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from orwp_sim import limits
from orwp_sim.scenario.fields import Conflict, Table, must, plain, real, several, whole


def _indices(value: Any) -> Any:
    listed = value if isinstance(plain(value), list | tuple) else [value]
    return several(0, limits.ACCESS_POINTS, whole(0, limits.ACCESS_POINTS - 1))(listed)


Indices = Annotated[tuple[int, ...], must(_indices)]


class Switching(Table):
    at_s: Annotated[float, must(real(0, 1e9))]
    switch_off: Indices = ()
    switch_on: Indices = ()

    @model_validator(mode="after")
    def _does_one_thing_to_each(self) -> Self:
        if not (self.switch_off or self.switch_on):
            raise Conflict("", "does nothing; add switch_off or switch_on, such as switch_off = [5, 6]")
        if both := sorted({*self.switch_off} & {*self.switch_on}):
            raise Conflict("switch_on", f"and switch_off both name {both}; keep each in one of them")
        return self

    def check_access_points(self, key: str, count: int) -> None:
        """Refuse an access point that the scenario does not have."""
        for name in ("switch_off", "switch_on"):
            if (last := max(getattr(self, name), default=0)) >= count:
                raise Conflict(f"{key}.{name}", f"names access point {last}; there are {count}, from 0 to {count - 1}")
