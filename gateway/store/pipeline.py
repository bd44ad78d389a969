"""Sends several statements in one round trip, which SQLAlchemy has no means for.

It uses libpq's pipeline through `psycopg.pq`. A cursor for each statement cost an eighth of the
worker's time.
"""

import select
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import psycopg
import sqlalchemy as sa
from psycopg import pq
from psycopg.pq.abc import PGconn, PGresult
from pydantic_core import from_json, to_json

_MAX_PREPARED = 300
_TIMESTAMP = psycopg.postgres.types["timestamptz"].oid


class StaleConnection(psycopg.OperationalError):
    """The connection was dropped for what had happened to it before. A new one may well work."""


class Statement(NamedTuple):
    """Its parameters are $1, $2 and so on. They and its columns are JSON, except for times.

    Rows as JSON cost a fraction of binding each value.
    """

    text: str
    values: Sequence[object] = ()


def round_trip(connection: sa.Connection, statements: Sequence[Statement]) -> list[list[Any]]:
    """The one row of each statement, or an empty one. After an error, the rest is not run."""
    driver: Any = connection.connection.driver_connection
    try:
        driver.pgconn.enter_pipeline_mode()
        is_asked = list(_send(driver.pgconn, statements, connection.info.setdefault(__name__, {})))
        results = list(_results(driver.pgconn, driver.patience))
        driver.pgconn.exit_pipeline_mode()
        return [_row(each) for each, asked in zip(results, is_asked, strict=True) if asked]
    except BaseException as error:
        is_lost = driver.closed
        # The pool has seen nothing of this, and would hand the connection out again.
        connection.invalidate()
        if is_lost:
            connection.engine.dispose()
        # psycopg deallocates every prepared statement when it sees a change of the schema.
        if is_lost or isinstance(error, psycopg.errors.InvalidSqlStatementName):
            raise StaleConnection(*error.args) from None
        raise


def _send(
    pg: PGconn, statements: Sequence[Statement], prepared: dict[str, bytes]
) -> Iterator[bool]:
    """For each result that will come, whether it is a statement's."""
    for text, values in statements:
        if values and text not in prepared and len(prepared) < _MAX_PREPARED:
            prepared[text] = b"step_%d" % len(prepared)
            pg.send_prepare(prepared[text], text.encode())
            yield False
        encoded = [to_json(value, bytes_mode="hex") for value in values]
        if text in prepared:
            pg.send_query_prepared(prepared[text], encoded)
        else:
            pg.send_query_params(text.encode(), encoded)
        yield True
    pg.pipeline_sync()


def _results(pg: PGconn, patience: float) -> Iterator[PGresult]:
    deadline, poll = time.monotonic() + patience, select.poll()
    failure = None
    while pg.status == pq.ConnStatus.OK:
        if (is_unsent := pg.flush()) or pg.is_busy():
            poll.register(pg.socket, select.POLLIN | (select.POLLOUT if is_unsent else 0))
            if not poll.poll(max(0, deadline - time.monotonic()) * 1000):
                pg.finish()
                raise psycopg.OperationalError(f"no answer within {patience:g} s")
            pg.consume_input()
        elif (result := pg.get_result()) is None:
            continue
        elif result.status == pq.ExecStatus.FATAL_ERROR:
            # Read on, to learn whether the connection has gone with it.
            failure = failure or _error(result)
        elif result.status != pq.ExecStatus.PIPELINE_SYNC:
            yield result
        elif failure:
            break
        else:
            return
    raise failure or psycopg.OperationalError("the connection is lost")


def _error(result: PGresult) -> psycopg.Error:
    state = (result.error_field(pq.DiagnosticField.SQLSTATE) or b"").decode()
    message = (result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY) or b"").decode()
    try:
        return psycopg.errors.lookup(state)(message)
    except KeyError:
        return psycopg.OperationalError(message)


def _row(result: PGresult) -> list[Any]:
    return [_value(result, column) for column in range(result.nfields)] if result.ntuples else []


def _value(result: PGresult, column: int) -> Any:
    if (value := result.get_value(0, column)) is None:
        return None
    is_time = result.ftype(column) == _TIMESTAMP
    return datetime.fromisoformat(value.decode()) if is_time else from_json(value)
