"""Sends several statements in one round trip, which SQLAlchemy has no means for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import psycopg
import sqlalchemy as sa
from pydantic_core import to_json


class ConnectionLost(psycopg.OperationalError):
    """The server has gone. The pool's other connections were dropped with this one."""


class Statement(NamedTuple):
    """Its parameters are $1, $2 and so on."""

    text: str
    values: Sequence[object] = ()


def as_json(value: object) -> str:
    """Rows travel as JSON, which costs a fraction of binding each value."""
    return to_json(value, bytes_mode="hex").decode()


def round_trip(connection: sa.Connection, statements: Sequence[Statement]) -> list[Any]:
    """The one row of each statement, or None. After an error, the rest is not run."""
    driver: Any = connection.connection.driver_connection
    try:
        with driver.pipeline():
            cursors = [
                # pg_stat_statements would count a prepared BEGIN or COMMIT only once.
                psycopg.RawCursor(driver).execute(text, values, prepare=bool(values))
                for text, values in statements
            ]
    except BaseException as error:
        is_lost = driver.closed and isinstance(error, psycopg.Error)
        # The pool has seen nothing of this, and would hand the connection out again.
        connection.invalidate()
        if is_lost:
            connection.engine.dispose()
            raise ConnectionLost(*error.args) from None
        raise
    return [cursor.fetchone() if cursor.rownumber == 0 else None for cursor in cursors]
