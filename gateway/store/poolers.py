"""Finds a connection pooler that lends a server's session for one transaction at a time.

Behind one, the schema and the time-outs that a connection has set would go to other clients.
"""

from collections.abc import Callable
from typing import Any

import psycopg

from gateway.common.errors import UnusableDatabase

Connection = psycopg.Connection[Any]


def is_behind_pooler(connection: Connection) -> bool:
    """A pooler tells its clients a process id of its own making."""
    return connection.info.backend_pid != _server_process(connection)


def check_own_session(connection: Connection, connect: Callable[[], Connection]) -> None:
    """Raises UnusableDatabase unless each of two connections keeps a server process to itself."""
    with connect() as other:
        ours, theirs = ({_server_process(each) for _ in range(3)} for each in (connection, other))
        ours.add(_server_process(connection))
    if len(ours) > 1 or len(theirs) > 1 or ours == theirs:
        raise UnusableDatabase(
            "database.url leads to a connection pooler in transaction mode, such as PgBouncer: "
            "connect to PostgreSQL directly, or set pool_mode = session"
        )


def _server_process(connection: Connection) -> int:
    [(pid,)] = connection.execute("SELECT pg_backend_pid()", prepare=False)
    connection.commit()
    return int(pid)
