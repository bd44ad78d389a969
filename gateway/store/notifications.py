"""Hears what any node has committed: new work for the workers, or news for the desks."""

from collections.abc import Callable

from psycopg import sql

from gateway.store.database import BoundedConnection, Database, availability

_LISTEN_SECONDS = 0.5


class Listener:
    """Listens on a connection of its own. Each method raises DatabaseUnavailable."""

    def __init__(self, database: Database, channel: str) -> None:
        self._database = database
        self._channel = sql.Identifier(channel)
        self._connection: BoundedConnection | None = None

    def listen(self, on_payload: Callable[[str], None]) -> bool:
        """Passes on what it hears for a moment. Call it again and again."""
        with availability():
            for notification in self._listening().notifies(timeout=_LISTEN_SECONDS):
                on_payload(notification.payload)
        return True

    def wait(self, seconds: float) -> None:
        """Returns as soon as there has been a notification since the last call."""
        with availability():
            list(self._listening().notifies(timeout=seconds, stop_after=1))

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def _listening(self) -> BoundedConnection:
        if self._connection is None or self._connection.closed:
            self._connection = self._database.connect()
            self._connection.autocommit = True
        # Saying it again is harmless, and finds out if the server has silently gone.
        self._connection.execute(sql.SQL("LISTEN {}").format(self._channel))
        return self._connection
