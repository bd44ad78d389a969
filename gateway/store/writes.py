"""Deletes, updates and inserts any number of records, in any tables, with one statement."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from gateway.store.pipeline import Statement
from gateway.store.record import Record

Form = Callable[[type[Record], str], str]
Shape = tuple[tuple[Form, Any], ...]


class Writes:
    """What a transaction has not sent yet."""

    def __init__(self) -> None:
        self.new: defaultdict[type[Record], list[Record]] = defaultdict(list)
        self.changed: defaultdict[type[Record], dict[Record, dict[str, Any]]] = defaultdict(dict)
        self.removed: defaultdict[type[Record], list[Record]] = defaultdict(list)
        self.woken: set[type[Record]] = set()

    def statements(self) -> list[Statement]:
        """None or one."""
        if not (parts := list(self._parts())):
            return []
        shape: Shape = tuple((form, kind) for form, kind, _ in parts)
        return [Statement(_text(shape), [rows for *_, rows in parts])]

    def fill_in_serials(self, row: Sequence[Any]) -> None:
        """Takes the statement's result. Serial numbers ascend in the order of insertion."""
        for kind, numbers in zip(_in_order(self.new), row, strict=False):
            if kind.serial and not kind.once_by:
                for record, number in zip(self.new[kind], sorted(numbers), strict=True):
                    setattr(record, kind.serial, number)

    def _parts(self) -> Iterator[tuple[Form, type[Record], object]]:
        for kind in _in_order(self.removed):
            yield _delete, kind, [record.key_values for record in self.removed[kind]]
        for kind in _in_order(self.changed):
            changes = self.changed[kind].items()
            yield _update, kind, [record.key_values | values for record, values in changes]
        for kind in _in_order(self.new):
            yield _insert, kind, list(map(vars, self.new[kind]))
        for kind in _in_order(dict.fromkeys(self.woken, True)):
            yield _wake, kind, kind.table.name


def _in_order(by_kind: Mapping[type[Record], object]) -> list[type[Record]]:
    return sorted((kind for kind, any_ in by_kind.items() if any_), key=lambda k: k.table.name)


@lru_cache(maxsize=1000)
def _text(parts: Shape) -> str:
    """The parts run in the order in which they are selected.

    So a session ends before the phone's next begins, and an SMS has its `position` before the
    reply that it causes. The result has a column for each insert.
    """
    named = [(f"{form.__name__}_{kind.table.name}", form, kind) for form, kind in parts]
    defined = (
        f"{name} AS ({form(kind, f'${n}')})" for n, (name, form, kind) in enumerate(named, 1)
    )
    inserts = [f"(SELECT json_agg(id) FROM {name})" for name, form, _ in named if form is _insert]
    others = [f"(SELECT count(id) FROM {name})" for name, form, _ in named if form is not _insert]
    first = f" WHERE {' + '.join(others)} >= 0" if others else ""
    return f"WITH {', '.join(defined)} SELECT {', '.join(inserts) or 'NULL'}{first}"


def _delete(kind: type[Record], rows: str) -> str:
    return f"""
        DELETE FROM {kind.table.name} AS old
        USING jsonb_populate_recordset(NULL::{kind.table.name}, {rows}) AS new
        WHERE {_same_row(kind, rows)} RETURNING 1 AS id
    """


def _update(kind: type[Record], rows: str) -> str:
    """Only the changed columns, since a claim may have altered others meanwhile."""
    values = (
        f"{name} = CASE WHEN change ? '{name}' THEN {_new_value(kind, name)} ELSE old.{name} END"
        for name in kind.inserted
        if name not in kind.key
    )
    return f"""
        UPDATE {kind.table.name} AS old SET {", ".join(values)}
        FROM jsonb_array_elements({rows}) AS change,
             jsonb_populate_record(NULL::{kind.table.name}, change) AS new
        WHERE {_same_row(kind, rows)} RETURNING 1 AS id
    """


def _insert(kind: type[Record], rows: str) -> str:
    table = kind.table.name
    same = " AND ".join(f"old.{name} = new.{name}" for name in kind.once_by)
    return f"""
        INSERT INTO {table} ({", ".join(kind.inserted)})
        SELECT {", ".join(_new_value(kind, name) for name in kind.inserted)}
        FROM json_populate_recordset(NULL::{table}, {rows}) AS new
        {f"WHERE NOT EXISTS (SELECT FROM {table} AS old WHERE {same} OFFSET 0)" if same else ""}
        RETURNING {kind.serial or 1} AS id
    """


def _wake(_kind: type[Record], table: str) -> str:
    return f"SELECT 1 AS id FROM pg_notify(current_schema(), {table}::json #>> '{{}}')"


def _same_row(kind: type[Record], rows: str) -> str:
    """The array keeps this a probe of the key, even if it is planned while the table is empty."""
    first = kind.key[0]
    keys = f"SELECT {first} FROM jsonb_populate_recordset(NULL::{kind.table.name}, {rows})"
    same = (f"old.{name} = new.{name}" for name in kind.key)
    return " AND ".join([f"old.{first} = ANY(ARRAY({keys}))", *same])


def _new_value(kind: type[Record], name: str) -> str:
    is_hex = isinstance(kind.c[name].type, sa.LargeBinary)
    return f"decode(encode(new.{name}, 'escape'), 'hex')" if is_hex else f"new.{name}"
