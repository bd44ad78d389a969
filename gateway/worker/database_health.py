"""Whether this worker has been reaching the database without a break."""

import time

BEAT_SECONDS = 0.5

_BREAK_SECONDS = 3 * BEAT_SECONDS


class DatabaseHealth:
    """After a break, the other nodes have probably had one too, and need a moment to catch up.

    What looks overdue just then, a lease or an answer, may be waiting in their memory.
    """

    def __init__(self) -> None:
        self._beaten_at = time.monotonic()
        self._is_broken = False
        self._resumed_at = self._break = 0.0

    def beat(self) -> None:
        now = time.monotonic()
        if self._is_broken or now - self._beaten_at > _BREAK_SECONDS:
            self._resumed_at, self._break = now, max(_BREAK_SECONDS, now - self._beaten_at)
        self._beaten_at, self._is_broken = now, False

    def miss(self) -> None:
        self._is_broken = True

    def is_recovering(self, at_most: float = _BREAK_SECONDS) -> bool:
        """During a break, and afterwards for as long as it lasted."""
        now = time.monotonic()
        is_in_break = self._is_broken or now - self._beaten_at > _BREAK_SECONDS
        return is_in_break or now - self._resumed_at < min(self._break, at_most)
