"""Sends several statements in one round trip, for which SQLAlchemy has no means."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import psycopg
import sqlalchemy as sa
from psycopg.types.json import Json
from pydantic_core import to_json


class ConnectionLost(psycopg.OperationalError):
    """The connection has gone, as after a restart or a failover. A new one may well work."""


class Statement(NamedTuple):
    text: str
    values: Sequence[object] | None = None


def as_json(value: object) -> Json:
    """Wraps a value as a JSON parameter. It may hold times and UUIDs."""
    return Json(value, dumps=to_json)


def round_trip(connection: sa.Connection, statements: Sequence[Statement]) -> list[Any]:
    """Runs the statements in order and returns a cursor for each. An error skips the rest."""
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    try:
        with driver.pipeline():
            return [driver.execute(text, values, prepare=True) for text, values in statements]
    except psycopg.Error as error:
        if not driver.closed:
            raise
        # The pool has seen nothing of this, and its other connections are probably dead too.
        connection.invalidate()
        connection.engine.dispose()
        raise ConnectionLost(*error.args) from None
