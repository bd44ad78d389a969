"""Inserts any number of records, into any number of tables, with one statement."""

from collections.abc import Mapping, Sequence
from functools import cache

import sqlalchemy as sa
from pydantic_core import to_json

from gateway.store.record import Record

_INTO_TABLE = """
    new_{table} AS (
        INSERT INTO {table} ({columns})
        SELECT {values} FROM json_populate_recordset(CAST(NULL AS {table}), :{table})
    )
"""


def insert_all(connection: sa.Connection, new: Mapping[type[Record], Sequence[Record]]) -> None:
    """The rows travel as JSON, which costs a fraction of binding each value."""
    values = {
        kind.table.name: to_json(list(map(vars, records)), bytes_mode="hex").decode()
        for kind, records in new.items()
    }
    connection.execute(_statement(frozenset(new)), values)


@cache
def _statement(kinds: frozenset[type[Record]]) -> sa.TextClause:
    parts = (
        _INTO_TABLE.format(
            table=kind.table.name,
            columns=", ".join(kind.inserted),
            values=", ".join(_value_of(kind.c[name]) for name in kind.inserted),
        )
        for kind in kinds
    )
    return sa.text(f"WITH {', '.join(sorted(parts))} SELECT")


def _value_of(column: sa.Column[object]) -> str:
    is_hex = isinstance(column.type, sa.LargeBinary)
    return f"decode(encode({column.name}, 'escape'), 'hex')" if is_hex else column.name
