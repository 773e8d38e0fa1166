"""Compiled kernels on disk. The cache is disposable: whatever is wrong with it, the kernel is compiled again.

Numba's own cache numbers its files without a lock, so machines that share a home folder can get each other's code. It
also checks only the file that defines a function, and would serve stale code after a change to a helper elsewhere.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import caching, compiler, serialize

from orwp_sim.log import logger


@cache
def _folder(processor: tuple[str, ...]) -> Path:
    """Named after all that decides the machine code. It is the user's, so it also works for a read-only install."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"orwp_sim.compiled" in text or b"llvmlite" in text))
    digest.update(
        repr((processor, sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK)).encode()
    )
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("orwp-sim"), digest.hexdigest()[:16])


@cache
def _warn(folder: Path, reason: str | None) -> None:
    logger().warning(
        f"cannot cache compiled code ({reason}); set NUMBA_CACHE_DIR to a writable folder", tried=str(folder)
    )


class KernelCache(caching.NullCache):
    """One file for each signature, which starts with its own checksum and appears whole or not at all."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        digest = hashlib.sha256(repr(signature).encode()).hexdigest()[:16]
        return _folder(codegen.magic_tuple()) / f"{self._name}-{digest}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled function, or None."""
        target_context.refresh()
        with suppress(OSError):
            content = self._path(sig, target_context.codegen()).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                signature, parts = pickle.loads(content[32:])
                if signature == sig:
                    return compiler.CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep it if that can be done."""
        if cres.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        path, content = self._path(sig, cres.codegen), serialize.dumps((sig, cres._reduce()))
        draft = path.with_name(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except OSError as error:
            _warn(path.parent, error.strerror)
        finally:
            with suppress(OSError):
                draft.unlink()
