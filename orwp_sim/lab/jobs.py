"""The lab's long work. This module is the program of a worker process, which `workers.py` starts and may kill.

A worker reads one request a line, {"job": name, "arguments": {...}} or {"cancel": true}, and answers in lines of JSON.
Each is an Answer. The last answer to a job is END.
"""

import json
import math
import os
import queue
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple, NoReturn

import numpy as np
import structlog

from orwp_sim.analysis.results import open_trace
from orwp_sim.analysis.summaries import summary_of
from orwp_sim.base import limits, log
from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import ON_THE_COMMAND_LINE, InputError, OrwpError
from orwp_sim.base.files import readable_size
from orwp_sim.lab import document
from orwp_sim.lab.answers import Answer, Cells, FloorMaps, RunResult
from orwp_sim.lab.controls import CONTROLS
from orwp_sim.lab.figures import figures_of, preview_of, results_of, scene_blocks
from orwp_sim.lab.holding import Hand
from orwp_sim.lab.notes import notes_of
from orwp_sim.lab.workers import COMPILING, END, Arguments
from orwp_sim.pages.content import Content, facts_of
from orwp_sim.pages.replay import replay
from orwp_sim.scenario.loading import GivenKeys
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.runs import run_plan, scratch_run
from orwp_sim.survey.coverage import coverage

Answers = Iterator[Answer]
_SCENE_S = 60


class _Request(NamedTuple):
    job: str
    arguments: Arguments


class _Cancelled(Exception):
    """A newer request has taken this one's place."""


def _source(text: str, path: str) -> GivenKeys:
    return GivenKeys.of_text(text, Path(path), confined=True)


def _run(progress: log.Progress, text: str, path: str, trace_path: str, full: bool) -> Answers:
    source = _source(text, path)
    recordings = dict[Any, Any]()
    whole = make_plan(source, cache=recordings)
    plan = whole if full else preview_of(source, {}, recordings)
    if plan.trace_bytes > limits.LAB_TRACE_BYTES:
        raise InputError(
            f"the trace would take {readable_size(plan.trace_bytes)}, and the lab's limit is "
            f"{readable_size(limits.LAB_TRACE_BYTES)}; shorten duration_s, or use `orwp-sim run`"
        )
    try:
        trace = run_plan(plan, trace_path, progress=progress)
    except _Cancelled:
        Path(trace_path).unlink(missing_ok=True)  # so that it does not push the last good result out
        raise
    with trace:
        blocks = scene_blocks(plan.scenario, _SCENE_S)
        content = Content(trace, blocks)
        found = summary_of(trace)
        result: RunResult = {
            **results_of(trace, found),
            "wholeSeconds": whole.scenario.duration_s,
            "trace": Path(trace_path).stem,
            "scene": facts_of(trace, blocks, content.packed([content.scene], None)),
        }
        yield {"result": result}
        progress(0, 0)
        yield {"notes": list(notes_of(trace, found))}
        progress(0, 0)
        yield {"reasons": content.packed([content.reasons], lambda done, total: progress(0, 0))}


def _trend(progress: log.Progress, text: str, path: str, control: str) -> Answers:
    """A preview for each value. One that the scenario cannot take is left out, with a word."""
    values = CONTROLS[control].trend
    recordings = dict[Any, Any]()
    for index, value in enumerate(values):
        progress(index, len(values))
        try:
            changes = CONTROLS[control].changes(value, document.keys_of(text, path))
            plan = preview_of(_source(text, path), changes | {"trace.gains": False}, recordings)
            with scratch_run(plan, progress=lambda done, total: progress(0, 0)) as trace:
                yield {"point": {"index": index, "figures": figures_of(summary_of(trace), plan.scenario)}}
        except InputError as error:
            yield {"warning": f"The trend leaves out {value}: {error}"}


def _cells(values: Array) -> Cells:
    return [[None if math.isnan(value) else value for value in row] for row in values.round(2).tolist()]


def _map(progress: log.Progress, text: str, path: str) -> Answers:
    maps = coverage(make_plan(_source(text, path)), progress=progress)
    shown: FloorMaps = {
        "lux": _cells(maps.illuminance_lx),
        "rate": _cells(maps.rate_bit_s / 1e6),
        "outage": _cells(100 * maps.outage),
        "size": maps.scenario.room.size_m,
        "meanLux": float(np.nan_to_num(maps.mean_illuminance_lx)),
    }
    yield {"map": shown}


def _replay(progress: log.Progress, trace_path: str, name: str) -> Answers:
    replay(trace_path, progress=progress)
    yield {"ready": True}


def _report(_: log.Progress, trace_path: str, name: str) -> Answers:
    """A report calls a run by its file, so that gets the name under which the trace is downloaded."""
    from orwp_sim.reports.report import report  # only a report needs Matplotlib

    with (
        TemporaryDirectory(dir=Path(trace_path).parent) as folder,
        open_trace(shutil.copy(trace_path, Path(folder, f"{name}.h5"))) as trace,
    ):
        report(trace, Path(trace_path).with_suffix(".report.html"), force=True)
    yield {"ready": True}


@lru_cache(maxsize=1)
def _hand(text: str, path: str) -> Hand:
    return Hand(make_plan(_source(text, path)).scenario)


def _hold(_: log.Progress, text: str, path: str, **pose: Any) -> Answers:
    yield {"held": _hand(text, path).hold(**pose)}


_JOBS: dict[str, Callable[..., Answers]] = {
    "run": _run,
    "trend": _trend,
    "map": _map,
    "replay": _replay,
    "report": _report,
    "hold": _hold,
}


def _take_stdin() -> BinaryIO:
    """The same input under a private descriptor. Everyone else then finds stdin empty.

    Many a DLL looks at stdin as it loads. On Windows it would wait there for as long as a thread waits for a request.
    """
    private = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with Path(os.devnull).open("rb") as empty:
        os.dup2(empty.fileno(), sys.stdin.fileno())
    return private


class _Worker:
    """Its main thread does the jobs. Two others listen for requests, and say when Numba is compiling."""

    def __init__(self) -> None:
        self._in = _take_stdin()
        self._out = sys.stdout.buffer
        sys.stdout = sys.stderr  # so that nothing else gets between the answers
        self._writing = threading.Lock()
        self._cancelled = threading.Event()
        self._requests: queue.Queue[_Request] = queue.Queue()

    def _send(self, line: bytes) -> None:
        with self._writing:
            try:
                self._out.write(line)
                self._out.flush()
            except OSError:
                os._exit(0)  # the server has gone

    def _answer(self, answer: Answer) -> None:
        self._send(json.dumps(answer, allow_nan=False).encode() + b"\n")

    def _listen(self) -> NoReturn:
        for line in self._in:
            request = json.loads(line)
            if "cancel" in request:
                self._cancelled.set()
            else:
                self._cancelled.clear()
                self._requests.put(_Request(**request))
        os._exit(0)  # the server has gone

    def _watch_the_compiler(self) -> NoReturn:
        while True:
            time.sleep(0.25)
            if log.interludes:
                self._send(COMPILING)

    def _log(self, _: object, level: str, event: Any) -> NoReturn:
        if level == "warning":
            self._answer({"warning": event["event"]})
        raise structlog.DropEvent

    def _progress(self, done: int, total: int) -> None:
        """With a total of 0, it only asks whether to go on."""
        if self._cancelled.is_set():
            raise _Cancelled
        if total:
            self._answer({"progress": done / total})

    def _do(self, request: _Request) -> None:
        try:
            for answer in _JOBS[request.job](self._progress, **request.arguments):
                self._answer(answer)
        except _Cancelled:
            pass
        except OrwpError as error:
            self._answer({"error": str(error)})
        except MemoryError:
            self._answer({"error": "out of memory; try fewer users or access points"})
        except Exception as error:  # the page must hear of it, and the next job may well succeed
            self._answer({"error": f"this could not be worked out ({type(error).__name__}: {error})"})

    def serve(self) -> NoReturn:
        structlog.configure(processors=[self._log])
        for target in (self._listen, self._watch_the_compiler):
            threading.Thread(target=target, daemon=True).start()
        while True:
            self._send(END)  # the first one says that the worker is ready
            self._do(self._requests.get())


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    ON_THE_COMMAND_LINE.set(True)
    _Worker().serve()
