"""Writes the log from a thread of its own, so that a full or closed stderr stops no SMS."""

import atexit
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from queue import SimpleQueue

import structlog

from gateway.common import metrics

log = structlog.get_logger()

MAX_WAITING_LINES = 10_000
_EXIT_SECONDS = 2


class LogWriter:
    """Takes structlog's finished lines. One that cannot be written is counted as lost."""

    def __init__(self) -> None:
        # sys.stderr is not written to, because a thread that hung in it would block the exit.
        self._descriptor = sys.__stderr__.fileno() if sys.__stderr__ else -1
        self._start()
        os.register_at_fork(after_in_child=self._start)
        atexit.register(self._finish)

    def msg(self, line: str) -> None:
        if self._waiting.qsize() < MAX_WAITING_LINES:
            self._waiting.put(line)
        else:
            self._lose("blocked")

    debug = info = warning = error = exception = critical = msg

    def _start(self) -> None:
        self._waiting = SimpleQueue[str | None]()
        self._unreported = 0
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    def _finish(self) -> None:
        self._waiting.put(None)
        self._thread.join(_EXIT_SECONDS)

    def _run(self) -> None:
        while (line := self._waiting.get()) is not None:
            unwritten = f"{line}\n".encode(errors="backslashreplace")
            try:
                while unwritten:
                    unwritten = unwritten[os.write(self._descriptor, unwritten) :]
            except OSError:
                self._lose("failed")
                continue
            if self._unreported and self._waiting.empty():
                count, self._unreported = self._unreported, 0
                log.error("log_lines_lost", count=count)

    def _lose(self, cause: str) -> None:
        self._unreported += 1
        # metrics.count would log its own failure, and so come back here.
        with suppress(OSError):
            metrics.LOG_LINES_LOST.labels(cause).inc()


@cache
def log_writer() -> LogWriter:
    """Returns the one writer of this process."""
    return LogWriter()
