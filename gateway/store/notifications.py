"""Hears which tables have new work, from any node."""

from collections.abc import Callable

from psycopg import sql

from gateway.store.database import BoundedConnection, Database, availability

_LISTEN_SECONDS = 0.5


class Listener:
    def __init__(self, database: Database, on_work: Callable[[str], None]) -> None:
        self._database = database
        self._on_work = on_work
        self._connection: BoundedConnection | None = None

    def listen(self) -> bool:
        """Listen for a moment; call it again and again. Raises DatabaseUnavailable."""
        with availability():
            if self._connection is None or self._connection.closed:
                self._connection = self._database.connect()
                self._connection.autocommit = True
            # Saying it again is harmless, and finds out if the server has silently gone.
            channel = sql.Identifier(self._database.schema)
            self._connection.execute(sql.SQL("LISTEN {}").format(channel))
            for notification in self._connection.notifies(timeout=_LISTEN_SECONDS):
                self._on_work(notification.payload)
        return True

    def close(self) -> None:
        if self._connection:
            self._connection.close()
