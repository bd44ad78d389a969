"""Keeps submits within an operator's window and rate."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.links.errors import SubmitInterrupted

# Before the first retry of anything. It doubles from there.
FIRST_PAUSE = 0.1


class Pacer:
    def __init__(self, window: int, rate: float, stopping: threading.Event) -> None:
        self._window = threading.Semaphore(window)
        self._interval = 1 / rate
        self._stopping = stopping
        self._lock = threading.Lock()
        self._next_turn = 0.0

    @contextmanager
    def turn(self, deadline: float) -> Iterator[None]:
        """Wait until one more submit may go, and hold its place in the window."""
        if not self._window.acquire(timeout=max(0, deadline - time.monotonic())):
            raise SubmitInterrupted("the operator's window stayed full until the deadline")
        try:
            self.wait_until(self._reserve(deadline))
            yield
        finally:
            self._window.release()

    def hold_until(self, moment: float) -> None:
        """Give no new turn before `moment`."""
        with self._lock:
            self._next_turn = max(self._next_turn, moment)

    def wait_until(self, moment: float) -> None:
        if self._stopping.wait(max(0, moment - time.monotonic())):
            raise SubmitInterrupted("the link is stopping")

    def _reserve(self, deadline: float) -> float:
        with self._lock:
            turn = max(self._next_turn, time.monotonic())
            if turn > deadline:
                raise SubmitInterrupted("no turn at the operator's rate before the deadline")
            self._next_turn = turn + self._interval
            return turn
