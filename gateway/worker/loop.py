"""A thread that does one thing again and again, and outlives any error in it."""

import threading
import time
from collections.abc import Callable

import structlog

from gateway.common.errors import DatabaseUnavailable
from gateway.store.database import is_waiting_for_database

log = structlog.get_logger()

_PAUSE_AFTER_ERROR = 0.25
_SECONDS_BETWEEN_COMPLAINTS = 10
# Longer than a step can wait for the database.
STALLED_AFTER = 20


class Loop:
    """Runs `action` when woken, after `interval`, and again at once if it returns True."""

    def __init__(self, name: str, action: Callable[[], bool | None], interval: float) -> None:
        self.name = name
        # This counts the turns that have worked, or have failed only for lack of the database.
        self.sound_turns = 0
        self._action = action
        self._worked_at = time.monotonic()
        self._interval = interval
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._complained_at = -float("inf")
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def is_stalled(self) -> bool:
        """Says whether its action hangs, or fails every time."""
        return time.monotonic() - self._worked_at > self._interval + STALLED_AFTER

    @property
    def is_waiting_for_database(self) -> bool:
        return is_waiting_for_database(self._thread)

    def start(self) -> None:
        self._worked_at = time.monotonic()
        self._thread.start()

    def wake(self) -> None:
        if not self._woken.is_set():
            self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def join(self, timeout: float) -> None:
        self._thread.join(timeout)

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                has_more = self._action()
                self._worked_at = time.monotonic()
                self.sound_turns += 1
                if not has_more and not self._stopping.is_set():
                    self._woken.wait(self._interval)
            except Exception as error:
                self.sound_turns += isinstance(error, DatabaseUnavailable)
                self._complain(error)
                self._stopping.wait(max(_PAUSE_AFTER_ERROR, self._interval))

    def _complain(self, error: Exception) -> None:
        if time.monotonic() - self._complained_at > _SECONDS_BETWEEN_COMPLAINTS:
            self._complained_at = time.monotonic()
            if isinstance(error, DatabaseUnavailable):
                log.error("database_unavailable", task=self.name, cause=str(error))
            else:
                log.error("task_failed", task=self.name, exc_info=error)
