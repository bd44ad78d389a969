"""Threads for calls that wait on another party."""

import queue
import threading
from collections.abc import Callable

_IDLE_SECONDS = 60


class Crew:
    """Grows as needed and shrinks again. Unlike an executor's, its threads never delay the exit."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._idle = threading.Semaphore(0)

    def run(self, task: Callable[[], None]) -> None:
        if not self._idle.acquire(blocking=False):
            threading.Thread(target=self._work, name=self._name, daemon=True).start()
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
