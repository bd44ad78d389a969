"""Sets up the log: one line for each action on stderr, with no personal data and no secrets."""

import json
import logging
import sys
import threading
import traceback
from pathlib import Path
from typing import Any

import structlog
from structlog.typing import EventDict, Processor

from gateway.common.log_writer import log_writer

log = structlog.get_logger()


def configure_logging(level: str, line_format: str) -> None:
    renderer: Processor = (
        structlog.processors.JSONRenderer(default=str) if line_format == "json" else _as_text
    )
    writer = log_writer()
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="time"),
            _tidy,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: writer,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[LibraryLog()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    # On its own, gunicorn would quote a malformed request in a log of its own.
    server_log = logging.getLogger("gunicorn.error")
    server_log.handlers, server_log.propagate = [], True
    sys.unraisablehook = lambda args: log.error("cleanup_failed", exc_info=args.exc_value)
    sys.excepthook = lambda _kind, error, _trace: log.critical("crashed", exc_info=error)
    threading.excepthook = lambda args: log.critical("thread_crashed", exc_info=args.exc_value)


class LibraryLog(logging.Handler):
    """Passes on what libraries log, without the values, which may quote a request or a row."""

    def emit(self, record: logging.LogRecord) -> None:
        log.log(
            max(logging.DEBUG, min(logging.CRITICAL, record.levelno // 10 * 10)),
            "library_message",
            logger=record.name,
            place=f"{record.module}:{record.lineno}",
            message=str(record.msg) if record.args else None,
            exc_info=record.exc_info[1] if record.exc_info else None,
        )


def _tidy(_logger: Any, _method: str, line: EventDict) -> EventDict:
    error = line.pop("exc_info", None)
    if error is True:
        error = sys.exception()
    if isinstance(error, BaseException):
        line.update(_whereabouts(error))
    start = {"time": line.pop("time"), "level": line.pop("level"), "action": line.pop("event")}
    return start | {name: value for name, value in line.items() if value is not None}


def _as_text(_logger: Any, _method: str, line: EventDict) -> str:
    start = f"{line.pop('time')} {line.pop('level'):8} {line.pop('action')}"
    fields = (
        f"{name}={json.dumps(value, default=str, ensure_ascii=False)}"
        for name, value in line.items()
    )
    return " ".join([start, *fields])


def _whereabouts(error: BaseException) -> dict[str, Any]:
    """The kind of an exception and its stack. Its text could quote an SMS, so it is left out."""
    frames = traceback.extract_tb(error.__traceback__)
    cause = getattr(error, "orig", None) or error
    return {
        "error": type(cause).__name__,
        "sqlstate": getattr(cause, "sqlstate", None),
        "stack": [
            f"{'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}"
            for frame in frames
        ],
    }
