"""gunicorn's threaded worker, with a limit on how long a request may take to arrive."""

import socket
import time
from contextlib import suppress
from typing import Any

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
            return super().handle(conn)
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
