"""Threads for calls that wait on another party."""

import queue
import threading
import time
from collections.abc import Callable

_IDLE_SECONDS = 60
_REFUSALS_THAT_PROVE = 3


class Crew:
    """Grows as needed and shrinks again. Unlike an executor's, its threads never delay the exit."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._idle = threading.Semaphore(0)
        self._refusals, self._refused_at = 0, 0.0

    @property
    def is_stalled(self) -> bool:
        """Threads have lately failed to start, again and again."""
        is_recent = time.monotonic() - self._refused_at < _IDLE_SECONDS
        return self._refusals >= _REFUSALS_THAT_PROVE and is_recent

    def run(self, task: Callable[[], None]) -> None:
        """Raises RuntimeError if it needs a thread and the system gives none."""
        if not self._idle.acquire(blocking=False):
            try:
                threading.Thread(target=self._work, name=self._name, daemon=True).start()
            except RuntimeError:
                self._refusals, self._refused_at = self._refusals + 1, time.monotonic()
                raise
            self._refusals = 0
        self._tasks.put(task)

    def _work(self) -> None:
        while True:
            try:
                task = self._tasks.get(timeout=_IDLE_SECONDS)
            except queue.Empty:
                # Without this claim, a task that counts on this thread is on its way.
                if self._idle.acquire(blocking=False):
                    return
            else:
                task()
                self._idle.release()
