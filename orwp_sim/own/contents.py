"""What one value of a user's code is made of. It looks one level deep; `fingerprint.py` goes on from there.

The user's own code is opened up wherever it leads. A library's modules and classes count only by their names.
"""

import copyreg
import sys
import sysconfig
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, partial
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from orwp_sim.own.places import UNSET, Attribute, Cell, Global, Place

_KEPT_IN_A_FUNCTION = ("__defaults__", "__kwdefaults__", "__dict__")


class Contents(NamedTuple):
    """Two values of one type do the same if their `values` do."""

    values: Iterable[Any]
    places: Sequence[Place] = ()
    """Where the user's code could change what it does next time."""


def package_of(function: Any) -> str:
    """The top package that defines it. That is the user's own, even if it is installed like a library."""
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__module__", "")).partition(".")[0]


def contents_of(value: Any, own_package: str) -> Contents:
    """Raises for what has no state that could be saved, such as an open file or a generator."""
    if type(value) in (tuple, list):
        return Contents(value)
    if type(value) in (dict, MappingProxyType):
        return Contents(value.items())
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return Contents([str(value.dtype), value.shape, value.tobytes()])
    match value:
        case CodeType():
            return Contents([value.co_code, value.co_names, value.co_varnames, value.co_consts])
        case FunctionType():
            return _of_function(value, own_package)
        case MethodType():
            return Contents([value.__func__, value.__self__])
        case staticmethod() | classmethod():
            return Contents([value.__func__])
        case property():
            return Contents([value.fget])
        case cached_property():
            return Contents([value.func])
        case ModuleType():
            attributes = _attributes(value, vars(value), own_package)
            return Contents([value.__name__, _with_their_values(attributes)], attributes)
        case type():
            attributes = _attributes(value, vars(value), own_package)
            return Contents([value.__qualname__, value.__bases__, _with_their_values(attributes)], attributes)
    return Contents(_as_pickled(value))


def _is_library(module: str | None, own_package: str) -> bool:
    package = str(module).partition(".")[0]
    if package == "orwp_sim" or package in sys.stdlib_module_names:
        return True
    if package == own_package:
        return False
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return file.startswith(sysconfig.get_path("purelib")) or "-packages" in file


def _of_function(function: FunctionType, own_package: str) -> Contents:
    """Its code, its defaults, its closure, and the globals that it names."""
    cells = [Cell(function, name) for name in function.__code__.co_freevars]
    values = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
    values += [cell.read() for cell in cells if cell.read() is not UNSET]
    if _is_library(function.__globals__.get("__name__"), own_package):
        return Contents(values)

    names = _names_in(function.__code__)
    its_globals = [Global(function, name) for name in names]
    places: list[Place] = [*its_globals, *cells]
    places += [Attribute(function, name) for name in _KEPT_IN_A_FUNCTION]
    for place in its_globals:
        value = place.read()
        if isinstance(value, ModuleType):  # only what the function names in it matters
            attributes = _attributes(value, names, own_package)
            values.append((value.__name__, _with_their_values(attributes)))
            places += attributes
        elif value is not UNSET:
            values.append(value)
    return Contents(values, places)


def _names_in(code: CodeType) -> list[str]:
    """The globals and attributes that a function uses, also in its comprehensions and inner functions."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.update(_names_in(constant))
    return sorted(names)


def _attributes(owner: ModuleType | type, names: Collection[str], own_package: str) -> list[Attribute]:
    """Those with some names that the user has given to a module or a class."""
    module = owner.__module__ if isinstance(owner, type) else owner.__name__
    if _is_library(module, own_package):
        return []
    held = vars(owner)
    return [Attribute(owner, name) for name in sorted(names) if name in held and not _is_pythons(name, held[name])]


def _is_pythons(name: str, value: Any) -> bool:
    """Whether Python put an attribute there. A method such as `__call__` is the user's."""
    if name.startswith("__annotate"):  # from Python 3.14 on, annotations are a function
        return True
    return name.startswith(("__", "_abc_")) and not isinstance(value, FunctionType)


def _with_their_values(attributes: list[Attribute]) -> list[tuple[str, Any]]:
    return [(attribute.name, attribute.read()) for attribute in attributes]


def _as_pickled(value: Any) -> list[Any]:
    """All that `pickle` would save of any other object."""
    if before_numba := getattr(value, "py_func", None):
        return [before_numba]
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):  # it is saved by its name, as a cached function is
        return [recipe, getattr(value, "__wrapped__", None)]
    maker_and_state = recipe[:3]
    items_of_a_list_or_dict = [list(items or ()) for items in recipe[3:5]]
    return [type(value), *maker_and_state, *items_of_a_list_or_dict]
