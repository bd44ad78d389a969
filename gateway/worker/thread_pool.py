"""Threads for calls that wait on another party."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_IDLE_SECONDS = 60
_REFUSALS_THAT_PROVE = 3

_Inbox = queue.SimpleQueue[Callable[[], None]]


class ThreadPool:
    """Grows as needed and shrinks again. Unlike an executor's, its threads never delay the exit."""

    def __init__(self, name: str, idle_seconds: float = _IDLE_SECONDS) -> None:
        self._name = name
        self._idle_seconds = idle_seconds
        # The last to finish gets the next task. Taking turns would keep a burst's threads for ever.
        self._idle: list[_Inbox] = []
        self._refusals, self._refused_at = 0, 0.0

    @property
    def is_stalled(self) -> bool:
        """Threads have lately failed to start, again and again."""
        is_recent = time.monotonic() - self._refused_at < _IDLE_SECONDS
        return self._refusals >= _REFUSALS_THAT_PROVE and is_recent

    def run(self, task: Callable[[], None]) -> None:
        """Raises RuntimeError if it needs a thread and the system gives none."""
        try:
            inbox = self._idle.pop()
        except IndexError:
            inbox = self._start_thread()
        inbox.put(task)

    def _start_thread(self) -> _Inbox:
        inbox = _Inbox()
        try:
            threading.Thread(target=self._work, args=[inbox], name=self._name, daemon=True).start()
        except RuntimeError:
            self._refusals, self._refused_at = self._refusals + 1, time.monotonic()
            raise
        self._refusals = 0
        return inbox

    def _work(self, inbox: _Inbox) -> None:
        while True:
            try:
                task = inbox.get(timeout=self._idle_seconds)
            except queue.Empty:
                # If it is no longer listed, a task is on its way.
                with suppress(ValueError):
                    self._idle.remove(inbox)
                    return
            else:
                task()
                self._idle.append(inbox)
