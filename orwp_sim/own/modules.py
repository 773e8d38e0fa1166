"""Telling a user's modules from libraries, and finding their source files."""

import inspect
import os
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache, partial
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_NOT_THE_USERS = Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix, "DLLs"), Path(__file__).parents[1]


@cache
def is_library(file: str) -> bool:
    """Whether a file came with Python, or with something that was installed."""
    path = Path(os.path.normpath(file))
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(map(path.is_relative_to, _NOT_THE_USERS))


def _package(name: str) -> str:
    return name.partition(".")[0]


def packages_of(functions: Iterable[Any]) -> frozenset[str]:
    """The top packages that define them. Those are the user's own, even if they are installed like libraries."""
    packages = set()
    for function in functions:
        while isinstance(function, partial):
            function = function.func
        packages.add(_package(str(getattr(function, "__module__", ""))))
    return frozenset(packages - sys.stdlib_module_names - {"orwp_sim"})


def _being_imported() -> set[str]:
    """The modules whose top level has called us. To import one of them again would repeat that call."""
    names = set()
    frame = inspect.currentframe()
    while frame:
        if frame.f_code.co_name == "<module>":
            names.add(frame.f_globals.get("__name__", ""))
        frame = frame.f_back
    return names


class UsersModules:
    """Those that this process has loaded, by name. Each comes after the ones that it has imported."""

    def __init__(self, packages: frozenset[str]) -> None:
        self.packages = packages
        self.importable: dict[str, ModuleType] = {}
        """Those that each run of a sweep imports afresh."""
        self.compiled: dict[str, ModuleType] = {}
        """Those of a package with machine code, which Python can load only once."""
        self.scripts: dict[str, ModuleType] = {}
        """Those that cannot be imported again, such as a script or a notebook. Their code travels in the pickle."""
        loaded = {name: module for name, module in sys.modules.copy().items() if isinstance(module, ModuleType)}
        specs = {name: vars(module).get("__spec__") for name, module in loaded.items()}
        of_the_user = {name for name, spec in specs.items() if "." not in name and (spec is None or self.owns(spec))}
        theirs = {name: spec for name, spec in specs.items() if _package(name) in of_the_user}
        compiled = {
            _package(name) for name, spec in theirs.items() if spec and type(spec.loader) is ExtensionFileLoader
        }
        running = _being_imported()
        for name, spec in theirs.items():
            if _package(name) in compiled:
                self.compiled[name] = loaded[name]
            elif spec and spec.name == name and name not in running and (has_source(spec) or not spec.has_location):
                self.importable[name] = loaded[name]
            elif vars(loaded[name]).get("__name__") == name:
                self.scripts[name] = loaded[name]

    def owns(self, spec: ModuleSpec) -> bool:
        """Whether a module is the user's. A folder without `__init__.py` is judged by where it lies."""
        places = [str(spec.origin)] if spec.has_location else list(spec.submodule_search_locations or ())
        return bool(places) and (_package(spec.name) in self.packages or not is_library(places[0]))


def has_source(spec: ModuleSpec) -> bool:
    """Whether it is an ordinary Python file."""
    return isinstance(spec.loader, SourceFileLoader)


def files_of(modules: dict[str, ModuleType]) -> dict[str, str]:
    """Of those that have one."""
    return {name: file for name, module in modules.items() if (file := vars(module).get("__file__"))}


def found_by(finders: Iterable[Any], name: str, folders: Any = None) -> ModuleSpec | None:
    """What `import` would load. `folders` are those of the module's package."""
    return next(filter(None, (finder.find_spec(name, folders) for finder in finders)), None)


def file_of(name: str) -> str | None:
    """The file that importing a module would load now. Nothing is imported, not even its package."""
    top, *below = name.split(".")
    spec = found_by(sys.meta_path, top)
    for part in below:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return spec.origin if spec else None
