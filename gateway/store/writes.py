"""Collects a transaction's deletes, updates and inserts, and sends them in one round trip."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sqlalchemy as sa

from gateway.store.fences import fenced
from gateway.store.pipeline import Statement, as_json, round_trip
from gateway.store.record import Record


class Writes:
    """Holds what a transaction has not sent yet.

    Deletes go first, then updates, then inserts, so that a session ends before the phone's next
    one begins. Tables take their turns in the order in which tables.py defines them.
    """

    def __init__(self) -> None:
        self.new: defaultdict[type[Record], list[Record]] = defaultdict(list)
        self.changed: defaultdict[Record, set[str]] = defaultdict(set)
        self.removed: defaultdict[type[Record], list[Record]] = defaultdict(list)
        self.woken: set[type[Record]] = set()

    def send(self, connection: sa.Connection, then: Sequence[Statement] = ()) -> None:
        """Sends all of it, followed by `then`, and gives the new records their serial numbers."""
        before = [*self._deletes(), *self._updates(), *self._notifications()]
        kinds = _in_order(self.new)
        inserts = [_statement(_insert(kind), self.new[kind], kind.inserted) for kind in kinds]
        if not (statements := [*before, *inserts, *then]):
            return
        results = round_trip(connection, statements)[len(before) :]
        for kind, result in zip(kinds, results, strict=False):
            if kind.serial and not kind.once_by:
                # The numbers ascend in the order in which the rows were given.
                for record, (number,) in zip(self.new[kind], sorted(result), strict=True):
                    vars(record)[kind.serial] = number

    def _deletes(self) -> Iterator[Statement]:
        for kind in _in_order(self.removed):
            yield _statement(_delete(kind), self.removed[kind], kind.key)

    def _updates(self) -> Iterator[Statement]:
        """Only the changed columns are set, since a claim may have altered others meanwhile."""
        alike = defaultdict(list)
        for record, names in self.changed.items():
            alike[type(record), tuple(sorted(names))].append(record)
        for (kind, columns), records in alike.items():
            yield _statement(_update(kind, columns), records, kind.key + columns)

    def _notifications(self) -> Iterator[Statement]:
        for kind in self.woken:
            yield Statement("SELECT pg_notify(current_schema(), %s)", [kind.table.name])


def _in_order(records: Mapping[type[Record], Sequence[Record]]) -> list[type[Record]]:
    return sorted((kind for kind in records if records[kind]), key=lambda kind: kind.rank)


def _statement(text: str, records: Iterable[Record], columns: Sequence[str]) -> Statement:
    """All rows travel as one JSON parameter, so a batch costs no more statements than one row."""
    return Statement(text, [as_json([record.to_json(columns) for record in records])])


def _delete(kind: type[Record]) -> str:
    return f"""
        WITH new AS (SELECT {", ".join(kind.key)} FROM {_rows(kind)})
        DELETE FROM {kind.table.name} AS old USING new WHERE {_same_row(kind)}
    """


def _update(kind: type[Record], columns: tuple[str, ...]) -> str:
    return f"""
        WITH new AS (SELECT {", ".join(kind.key + columns)} FROM {_rows(kind)})
        UPDATE {kind.table.name} AS old SET {", ".join(f"{name} = new.{name}" for name in columns)}
        FROM new WHERE {_same_row(kind)}
    """


def _insert(kind: type[Record]) -> str:
    table, columns = kind.table.name, ", ".join(kind.inserted)
    text = f"INSERT INTO {table} ({columns}) SELECT {columns} FROM {_rows(kind)} AS new"
    if kind.once_by:
        twin = fenced(f"SELECT FROM {table} AS old WHERE {_equal(kind.once_by)}")
        return f"{text} WHERE NOT EXISTS {twin}"
    return f"{text} RETURNING {kind.serial}" if kind.serial else text


def _rows(kind: type[Record]) -> str:
    return f"json_populate_recordset(NULL::{kind.table.name}, %s)"


def _same_row(kind: type[Record]) -> str:
    """The array keeps this a probe of the key, even if it is planned while the table is empty."""
    first = kind.key[0]
    return f"old.{first} = ANY(ARRAY(SELECT {first} FROM new)) AND {_equal(kind.key)}"


def _equal(columns: Iterable[str]) -> str:
    return " AND ".join(f"old.{name} = new.{name}" for name in columns)
