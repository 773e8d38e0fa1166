"""The decorators that every compiled function wears.

Compiled code makes no arrays: its caller in Python brings the results' and the working space. That spares it Numba's
reference counts, which cost more than the work, and Numba the compiling of NumPy's constructors.
"""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event

from orwp_sim.compiled.cache import KernelCache
from orwp_sim.compiled.linking import KernelCompiler, register_part
from orwp_sim.errors import OrwpError
from orwp_sim.log import interludes, logger

F = TypeVar("F", bound=Callable[..., Any])


def _refuse(*_: object) -> NoReturn:
    raise OrwpError("NUMBA_DISABLE_JIT is set, but orwp-sim's SIMD kernels exist only as machine code; unset it")


def kernel(function: F) -> F:
    """For what Python calls: compile it on first use, release the GIL while it runs, and cache it on disk.

    Its name is shown while it compiles.
    """
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    compiled._cache = KernelCache(function)
    return cast(F, compiled)


def stage(function: F) -> F:
    """For a long function that kernels call. It stays a function of its own in each."""
    register_part(function, inline=False)
    return function


def helper(function: F) -> F:
    """For a short one, which is inlined."""
    register_part(function, inline=True)
    return function


class _CompileNotice(event.Listener):
    """Explains the wait when a kernel is not in the cache, and names each one as a sign of life."""

    explained = False

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        interludes.append("compiling")
        if function.__module__.startswith("orwp_sim."):
            if not self.explained:
                self.explained = True
                logger().info("some code has to be compiled first; it is kept, so later runs start at once")
            logger().info("compiling", kernel=function.__name__.strip("_"))

    def on_end(self, ended: Any) -> None:
        interludes.pop()


event.register("numba:compile", _CompileNotice())
