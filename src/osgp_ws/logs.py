"""One log for our own code and for the libraries: JSON lines, or readable ones on a terminal."""

import json
import logging
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, Processor

from osgp_ws.model.errors import StoreUnavailable

LogFormat = Literal["auto", "json", "text"]
LogLevel = Literal["debug", "info", "warning", "error"]

# structlog's own renderer makes a new one for every line.
_ENCODER = json.JSONEncoder(default=repr)

log: FilteringBoundLogger = structlog.get_logger()

_OUTAGE_EVERY_SECONDS = 10
# By cause, when it was last logged.
_outages: dict[str, float] = {}


def log_outage(outage: StoreUnavailable) -> None:
    """Logs an outage of the database.

    Every call meets an outage, so each cause is logged once in a while, and not each time.
    """
    cause = str(outage)
    now = time.monotonic()
    for earlier, logged_at in list(_outages.items()):
        if now - logged_at > _OUTAGE_EVERY_SECONDS:
            _outages.pop(earlier, None)
    if cause not in _outages:
        _outages[cause] = now
        log.error("work waits for the database", cause=cause)


@contextmanager
def failures_logged(work: str) -> Iterator[None]:
    """Logs any error in the block and goes on after it.

    Background work must outlast a lost database and any bad row.
    """
    try:
        yield
    except StoreUnavailable as outage:
        log_outage(outage)
    except Exception:
        log.exception(f"{work} failed")


class _Stderr(structlog.WriteLogger):
    """A log on a full disk must not fail the request that it tells of, and cannot tell of that either."""

    def msg(self, message: str) -> None:
        with suppress(OSError):
            super().msg(message)

    debug = info = warning = error = msg


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        extra = {"exc_info": record.exc_info} if record.exc_info else {}
        log.log(min(record.levelno, logging.ERROR), record.getMessage(), logger=record.name, **extra)


def _plain_traceback(_: object, __: str, event: EventDict) -> EventDict:
    """Adds an error's traceback to a log line, without local variables, which could hold a private key."""
    error = event.pop("exc_info", None)
    if error:
        lines = traceback.format_exception(*error) if isinstance(error, tuple) else [traceback.format_exc()]
        event["exception"] = "".join(lines)
    return event


def _as_json(_: object, __: str, event: EventDict) -> str:
    return _ENCODER.encode(event)


def _as_remark(_: object, __: str, event: EventDict) -> str:
    """Formats a log line as a command's other messages look."""
    details = "".join(f"; {name}: {value}" for name, value in event.items() if name != "event")
    return f"osgp-ws: {_ENCODER.encode(event['event'] + details)[1:-1]}"


def configure(level: LogLevel, log_format: LogFormat) -> None:
    """Sets up a server's log, for our own lines and the libraries' alike."""
    is_terminal = sys.stderr.isatty()
    # Both renderers escape control characters, so that a caller's text cannot forge a line.
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(colors=is_terminal, repr_native_str=True)
        if log_format == "text" or (log_format == "auto" and is_terminal)
        else _as_json
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="timestamp"),
            _plain_traceback,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(sys.stderr),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_Forwarder()], level=logging.WARNING, force=True)


# Until a server configures its log. A command's output must stay fit for programs, so this is not there.
structlog.configure(
    processors=[_plain_traceback, _as_remark],
    wrapper_class=structlog.make_filtering_bound_logger("warning"),
    logger_factory=lambda *_: _Stderr(sys.stderr),
)
