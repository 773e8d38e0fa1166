"""Ctrl-C at a moment that suits compiled code."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass
class Interrupt:
    """While `deferred`, the first interrupt only sets `requested`; a second one is raised at once."""

    deferred: bool = False
    requested: bool = False


@contextmanager
def watching_for_interrupt() -> Iterator[Interrupt]:
    """Take over the signals that would raise KeyboardInterrupt. A program's own handlers are left alone."""
    interrupt = Interrupt()

    def handle(*_: Any) -> None:
        if interrupt.requested or not interrupt.deferred:
            raise KeyboardInterrupt
        interrupt.requested = True

    candidates = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    taken = [number for number in candidates if signal.getsignal(number) is signal.default_int_handler]
    for number in taken:
        signal.signal(number, handle)
    try:
        with unmasked():
            yield interrupt
    finally:
        for number in taken:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def unmasked() -> Iterator[None]:
    """Raise KeyboardInterrupt for an error that one caused: Numba turns it into a SystemError as a kernel returns."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause:
            raise KeyboardInterrupt from None
        raise
