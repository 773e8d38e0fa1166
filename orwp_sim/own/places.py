"""The places in a user's code where it can remember a value: globals, cells of closures, and attributes."""

from collections.abc import Callable
from enum import Enum
from types import CellType
from typing import Any, NamedTuple


class _Nothing(Enum):
    """A member of an enumeration is still the same object after pickling."""

    UNSET = "unset"


UNSET = _Nothing.UNSET
"""The value of a place that holds none."""


class Global(NamedTuple):
    """A name in the module of a function. The function may not have set it yet."""

    function: Callable[..., Any]
    name: str

    def read(self) -> Any:
        """Its value, or UNSET."""
        return self.function.__globals__.get(self.name, UNSET)

    def write(self, value: Any) -> None:
        """UNSET removes the name."""
        if value is UNSET:
            self.function.__globals__.pop(self.name, None)
        else:
            self.function.__globals__[self.name] = value


class Cell(NamedTuple):
    """A variable that a function has from an enclosing function."""

    function: Callable[..., Any]
    name: str

    def _cell(self) -> CellType:
        assert self.function.__closure__
        return self.function.__closure__[self.function.__code__.co_freevars.index(self.name)]

    def read(self) -> Any:
        """Its value, or UNSET."""
        try:
            return self._cell().cell_contents
        except ValueError:  # such as a rule's own Simulation, which is made after the rule
            return UNSET

    def write(self, value: Any) -> None:
        """UNSET changes nothing."""
        if value is not UNSET:
            self._cell().cell_contents = value


class Attribute(NamedTuple):
    """Of a module, a class or a function."""

    owner: Any
    name: str

    def read(self) -> Any:
        """Its value, or UNSET. A class gives it as it is stored, and not bound."""
        if isinstance(self.owner, type):
            return vars(self.owner).get(self.name, UNSET)
        return getattr(self.owner, self.name, UNSET)

    def write(self, value: Any) -> None:
        """UNSET changes nothing."""
        if value is not UNSET:
            setattr(self.owner, self.name, value)


Place = Global | Cell | Attribute
