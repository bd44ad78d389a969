"""gunicorn's threaded worker, in which no slow peer holds up another."""

import socket
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

READING_SECONDS = 20
# A peer that is still sending a refused body gets to read the answer, up to this size and for 2 s.
_MOST_DISCARDED_BYTES = 64_000_000


class WebWorker(ThreadWorker):  # type: ignore[misc]
    """Limits the time for reading a request, and closes connections outside the main loop."""

    nr_conns: int

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._deadlines: dict[Any, float] = {}

    def handle(self, conn: Any) -> Any:
        self._deadlines[conn] = time.monotonic() + READING_SECONDS
        try:
            if not (stays_open := super().handle(conn)):
                # gunicorn would wait for the peer to close on the loop that serves everyone.
                close_graceful(conn.sock, max_drain=_MOST_DISCARDED_BYTES)
            return stays_open
        finally:
            del self._deadlines[conn]

    def finish_request(self, conn: Any, fs: Future[Any]) -> None:
        if conn.sock.fileno() < 0:
            self.nr_conns -= 1
        else:
            super().finish_request(conn, fs)

    def murder_pending(self) -> None:
        """Runs about once a second. Only reading is stopped, so a slow answer still goes out."""
        super().murder_pending()
        now = time.monotonic()
        for conn, deadline in self._deadlines.copy().items():
            if deadline < now:
                # A TLS socket's own `shutdown` would send the rest of the answer unencrypted.
                with suppress(OSError):
                    socket.socket.shutdown(conn.sock, socket.SHUT_RD)
