"""Running independent tasks here, in local processes or on a Dask cluster, with the same results."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any

import loky

from orwp_sim.base import log
from orwp_sim.base.errors import InputError, OrwpError, install_hint
from orwp_sim.base.guest import one_blas_thread
from orwp_sim.base.interrupts import unmasked
from orwp_sim.base.version import __version__
from orwp_sim.own.answers import raised_by_a_user, users_frames
from orwp_sim.scenario.fields import checked, whole
from orwp_sim.simulation.lookahead import usable_cores

Task = Callable[[], Any]
"""A `functools.partial` of one of the package's functions. It carries all that it needs and returns all it makes."""

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_CONNECT_S = 10
_WAKE_S = 0.2
"""On Windows, Ctrl-C cannot break into a wait, and is noticed only after it."""
_SUBMITTED_AHEAD = 2000


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised, or whose process died."""

    message: str
    traceback: str = ""
    """Of an exception in a user's function."""


def _attempt(task: Task, version: str = __version__) -> Any:
    if version != __version__:
        return Failure(f"the worker has orwp-sim {__version__}, not {version}; install the same version everywhere")
    try:
        with unmasked():
            return task()
    except Exception as error:  # one task's failure must not lose the others
        if raised_by_a_user(error):
            frames = "".join(users_frames(error).format()).rstrip()
            return Failure(f"{type(error).__name__}: {error}. {error.__notes__[0]}", frames)
        return Failure(str(error) if isinstance(error, OrwpError) else f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class Executor:
    """`jobs` local processes (default: one a core), or the Dask scheduler at an address."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            checked("jobs", self.jobs, whole(1, 1024))
            if self.scheduler:
                raise InputError("--jobs is for local processes and --scheduler for a cluster; give only one of them")

    def results(self, tasks: Iterable[Task]) -> Generator[tuple[int, Any], None, None]:
        """Each task's index and its result or Failure, as they finish. Tasks are taken only as they are needed."""
        numbered = enumerate(tasks)
        if self.scheduler:
            yield from _on_cluster(numbered, self.scheduler)
        elif (jobs := self.jobs or usable_cores()) > 1 and _may_start_processes():
            yield from _in_processes(numbered, jobs)
        else:
            for index, task in numbered:
                with one_blas_thread:
                    result = _attempt(task)
                yield index, result


def _may_start_processes() -> bool:
    """A worker of a `multiprocessing` pool may not. The pool already spreads the work over the cores."""
    return not multiprocessing.current_process().daemon


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    log.configure(quiet=True)


def _new_pool() -> Any:
    return loky.ProcessPoolExecutor(1, timeout=30, initializer=_start_worker, env=_ONE_THREAD)


def _in_processes(tasks: Iterator[tuple[int, Task]], jobs: int) -> Iterator[tuple[int, Any]]:
    """Each process is a pool of its own, because a pool that loses one process fails every task in it."""
    running: dict[Future[Any], tuple[int, Any]] = {}
    idle: list[Any] = []
    try:
        while True:
            for index, task in islice(tasks, jobs - len(running)):
                pool = idle.pop() if idle else _new_pool()
                running[pool.submit(_attempt, task)] = index, pool
            if not running:
                return
            for future in wait(running, _WAKE_S, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    pool.shutdown()
                    yield index, Failure("its process was killed, perhaps for lack of memory")
                else:
                    idle.append(pool)
                    yield index, future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        for _, pool in running.values():
            pool.shutdown(kill_workers=True)


def _on_cluster(tasks: Iterator[tuple[int, Task]], address: str) -> Iterator[tuple[int, Any]]:
    """Dask runs a task again elsewhere when its worker dies."""
    try:
        import distributed
    except ImportError:
        raise InputError(f"--scheduler needs Dask; {install_hint('dask')}") from None
    if "://" not in address and not address.rpartition(":")[2].isdigit():
        raise InputError(f"--scheduler {address}: write the address with its port, such as tcp://host:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}); check the address"
        ) from None
    with client:
        if not client.nthreads():
            log.logger().warning("the scheduler has no workers yet; waiting for some")
        indices = dict[str, int]()
        finished = distributed.as_completed(loop=client.loop)
        while True:
            if client.status != "running":
                raise OrwpError(f"--scheduler {address}: the connection was lost; repeat the command once it is back")
            for index, task in islice(tasks, _SUBMITTED_AHEAD - len(indices)):
                future = client.submit(_attempt, task, __version__, pure=False)
                indices[future.key] = index
                finished.add(future)
            if not indices:
                return
            future = next(finished)
            try:
                result = future.result()
            except Exception as error:  # the task killed worker after worker, or the cluster went away
                result = Failure(f"{type(error).__name__}: {error}")
            yield indices.pop(future.key), result
            future.release()
