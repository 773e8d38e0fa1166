"""Structured events, on stderr unless the calling program has configured structlog itself."""

import logging
import sys
from collections.abc import Callable
from typing import Any

import structlog

Progress = Callable[[int, int], None]
"""Told the work done and the total, as a long job goes on."""


def _stderr(*_: object) -> structlog.PrintLogger:
    # Looked up for each event, because a progress bar redirects sys.stderr while it is drawn.
    return structlog.PrintLogger(sys.stderr)


def _settings(json: bool, level: int) -> dict[str, Any]:
    renderer = (
        structlog.processors.JSONRenderer()
        if json
        else structlog.dev.ConsoleRenderer(colors=False, sort_keys=False, pad_level=False)
    )
    clock = structlog.processors.TimeStamper("iso" if json else "%H:%M:%S", utc=json)
    return {
        "processors": [structlog.processors.add_log_level, clock, renderer],
        "wrapper_class": structlog.make_filtering_bound_logger(level),
    }


def configure(*, json: bool = False, quiet: bool = False) -> None:
    """Set up logging for the command line or a worker process."""
    structlog.configure(logger_factory=_stderr, **_settings(json, logging.WARNING if quiet else logging.INFO))


def logger() -> Any:
    """The logger for one event. structlog's own default would mix events into the results on stdout."""
    if structlog.is_configured():
        return structlog.get_logger()
    return structlog.wrap_logger(_stderr(), **_settings(False, logging.INFO))
