"""The decorators that every compiled function wears."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from orwp_sim.compiled.cache import KernelCache
from orwp_sim.log import logger

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function on first use, release the GIL while it runs, and cache it on disk."""
    compiled = numba.njit(_nrt=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return cast(F, compiled)


def stage(function: F) -> F:
    """Compile a long function that only kernels call, and that makes no array.

    It then need not count references to its arguments, which for tuples of many arrays costs more than the work.
    """
    return cast(F, numba.njit(forceinline=False, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def helper(function: F) -> F:
    """As `stage`, for a short function, which is inlined."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


class _CompileNotice(event.Listener):
    """Explains the wait, once, when one of our kernels is not in the cache."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("orwp_sim."):
            self.said = True
            logger().info("compiling kernels that have not been used before; this takes under a minute, once")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
