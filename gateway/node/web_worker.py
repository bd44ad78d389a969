"""gunicorn's threaded worker, in which no slow peer holds up another and no burst stays."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

READING_SECONDS = 20
_THREADS_TO_KEEP = 8
_SECONDS_BETWEEN_POOLS = 30


class WebWorker(ThreadWorker):  # type: ignore[misc]
    """Without the limit, a peer that falls silent in mid-request keeps a thread for ever."""

    tpool: ThreadPoolExecutor

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._deadlines: dict[Any, float] = {}
        self._may_renew_pool_at = 0.0

    def handle(self, conn: Any) -> Any:
        self._deadlines[conn] = time.monotonic() + READING_SECONDS
        try:
            if not (stays_open := super().handle(conn)):
                _linger(conn.sock)
            return stays_open
        finally:
            del self._deadlines[conn]

    def murder_pending(self) -> None:
        """Runs about once a second. Only reading is stopped, so a slow answer still goes out."""
        super().murder_pending()
        now = time.monotonic()
        for conn, deadline in self._deadlines.copy().items():
            if deadline < now:
                # A TLS socket's own `shutdown` would send the rest of the answer unencrypted.
                with suppress(OSError):
                    socket.socket.shutdown(conn.sock, socket.SHUT_RD)
        if now >= self._may_renew_pool_at and not self._deadlines:
            self._end_spare_threads()

    def _end_spare_threads(self) -> None:
        """A pool never shrinks, so it is replaced. The old one still does what it was given."""
        if threading.active_count() > _THREADS_TO_KEEP:
            self._may_renew_pool_at = time.monotonic() + _SECONDS_BETWEEN_POOLS
            self.tpool.shutdown(wait=False)
            self.tpool = self.get_thread_pool()


def _linger(connection: socket.socket) -> None:
    """Wait here for the peer to close. gunicorn would do so on the loop that serves everyone."""
    with suppress(OSError):
        close_graceful(socket.fromfd(connection.fileno(), connection.family, connection.type))
        socket.socket.shutdown(connection, socket.SHUT_RD)
