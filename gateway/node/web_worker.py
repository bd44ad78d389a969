"""gunicorn's threaded worker, in which no slow peer holds up another."""

import socket
import time
from contextlib import suppress
from typing import Any

from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

READING_SECONDS = 20


class WebWorker(ThreadWorker):  # type: ignore[misc]
    """Without the limit, a peer that falls silent in mid-request keeps a thread for ever."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._deadlines: dict[Any, float] = {}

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


def _linger(connection: socket.socket) -> None:
    """Wait here for the peer to close. gunicorn would do so on the loop that serves everyone."""
    with suppress(OSError):
        close_graceful(socket.fromfd(connection.fileno(), connection.family, connection.type))
        socket.socket.shutdown(connection, socket.SHUT_RD)
