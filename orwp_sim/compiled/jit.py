"""The decorators that every compiled function wears."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

from orwp_sim.log import logger

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _cache_folder() -> str | None:
    """A writable folder named after the kernels' source, or None.

    Numba checks only the file that defines a function, so on its own it would serve stale code after a change to a
    helper in another file. A folder of the user's also works where the install is read-only.
    """
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"orwp_sim.compiled" in text or b"llvmlite" in text))
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("orwp-sim"), digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        logger().warning("cannot cache compiled code; set NUMBA_CACHE_DIR to a writable folder", tried=str(folder))
        return None
    return str(folder)


def kernel(function: F) -> F:
    """Compile a function on first use, release the GIL while it runs, and cache it on disk."""
    folder = _cache_folder()
    shared, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(F, numba.njit(cache=folder is not None, _nrt=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = shared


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
