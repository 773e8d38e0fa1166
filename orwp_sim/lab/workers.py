"""The server's side of a worker process. A process, unlike a thread, can be stopped whatever it is doing.

A worker does one job at a time. A job that is cancelled is asked to stop, which keeps the worker and its solved rooms.
If it does not stop soon, or if it passes its time limit, the process is killed and the next job gets a new one.
"""

import asyncio
import json
import subprocess
import sys
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

Arguments = Mapping[str, object]
"""The keywords of a job's function in `jobs.py`."""
END = b'{"end": true}\n'
COMPILING = b'{"compiling": true}\n'
_GRACE_S = 3.0
"""About what a new process takes to start."""
_LONGEST_LINE = 200_000_000
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
"""What a new session does elsewhere: on Windows, it keeps Ctrl-C from a worker that is still starting."""


def _line(**message: Any) -> bytes:
    return json.dumps(message).encode() + b"\n"


@dataclass(eq=False)
class _Job:
    name: str
    arguments: Arguments
    limit_s: float
    answers: "asyncio.Queue[bytes]" = field(default_factory=asyncio.Queue)
    cancelled: bool = False


class Worker:
    """Use it from one event loop."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()
        self._tasks = dict[_Job, asyncio.Task[None]]()
        self._running: _Job | None = None
        self._ready = False
        self._deadline = 0.0

    async def start(self) -> None:
        """Start the process, without waiting for it to be ready."""
        # -P keeps the current folder, which may hold anything, out of the places from which Python imports.
        command = sys.executable, "-P", "-m", "orwp_sim.lab.jobs"
        pipe = asyncio.subprocess.PIPE
        self._process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, limit=_LONGEST_LINE, start_new_session=True, creationflags=_OWN_GROUP
        )
        self._ready = False

    async def stop(self) -> None:
        """For good. The jobs end first, because only one task at a time may read the process's output."""
        tasks = list(self._tasks.values())
        for task in tasks:
            task.cancel()
        try:
            await asyncio.gather(*tasks, return_exceptions=True)
        finally:
            await self._kill()

    async def _kill(self) -> None:
        process = self._process
        self._process = None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def answers(
        self, name: str, arguments: Arguments, limit_s: float, replaces: Collection[str]
    ) -> AsyncIterator[bytes]:
        """Do a job, after cancelling those that it `replaces`. It is cancelled too if nobody reads on."""
        for older in [job for job in self._tasks if job.name in replaces]:
            self._cancel(older)
        job = _Job(name, arguments, limit_s)
        self._tasks[job] = asyncio.create_task(self._carry_out(job))
        try:
            while (line := await job.answers.get()) != END:
                yield line
        finally:
            self._cancel(job)

    def _cancel(self, job: _Job) -> None:
        if job is self._running and not job.cancelled:
            self._tell(cancel=True)
            self._deadline = min(self._deadline, monotonic() + _GRACE_S)
        job.cancelled = True

    def _tell(self, **request: Any) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.write(_line(**request))

    async def _carry_out(self, job: _Job) -> None:
        try:
            async with self._turn:
                output = await self._output()
                if not job.cancelled:
                    await self._supervise(job, output)
        finally:
            del self._tasks[job]
            if job.cancelled:
                job.answers.put_nowait(_line(cancelled=True))
            job.answers.put_nowait(END)

    async def _output(self) -> asyncio.StreamReader:
        """Of a process that is ready for a job."""
        if not self._process or self._process.returncode is not None:
            await self.start()
        assert self._process and self._process.stdout
        output = self._process.stdout
        if not self._ready:
            self._ready = await output.readline() == END
        return output

    async def _supervise(self, job: _Job, output: asyncio.StreamReader) -> None:
        self._tell(job=job.name, arguments=job.arguments)
        self._running = job
        self._deadline = monotonic() + job.limit_s
        problem = ""
        while not problem:
            line = None
            with suppress(TimeoutError):
                # In Python 3.11, `wait_for` would lose a cancellation that comes together with a line.
                async with asyncio.timeout(0.1):
                    line = await output.readline()
            if line == END:
                break
            if line == COMPILING:  # that happens once, and would only start again in a new process
                self._deadline = monotonic() + (_GRACE_S if job.cancelled else job.limit_s)
            if line == b"":
                problem = "the simulator stopped, perhaps for lack of memory; try a smaller room, or fewer people"
            elif monotonic() > self._deadline:
                problem = (
                    f"this took longer than the lab's limit of {job.limit_s:g} s; make the room or the run smaller, "
                    "or save the scenario and use the command line"
                )
            elif line and not job.cancelled:
                job.answers.put_nowait(line)
        self._running = None
        if problem:
            await self._kill()
            if not job.cancelled:
                job.answers.put_nowait(_line(error=problem))
