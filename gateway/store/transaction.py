"""One transaction: the narrow interface through which the flows read and write."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, insert

from gateway.store.inserts import insert_all
from gateway.store.record import Record

R = TypeVar("R", bound=Record)
Condition = sa.ColumnElement[bool]

_LOCK = sa.text("SELECT lock_names(:names)")
_WAKE = sa.text("SELECT pg_notify(current_schema(), :table)")
_BE_DURABLE = sa.text("SET LOCAL synchronous_commit TO DEFAULT")


def among(column: sa.ColumnElement[Any], values: Iterable[object]) -> Condition:
    """Like IN, but the same statement for any number of values, so it is prepared once."""
    return column == sa.any_(sa.literal(list(values), ARRAY(column.type)))


class Transaction:
    """New records wait until the next statement or the commit, and go in together."""

    now: datetime

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self._new: defaultdict[type[Record], list[Record]] = defaultdict(list)
        self._after_commit: list[Callable[[], object]] = []
        self.added_kinds: set[type[Record]] = set()

    def lock(self, names: Iterable[str]) -> None:
        """Hold these names until the end, and read the database's clock.

        Phones are locked first and all at once, and any other name after them.
        """
        self.now = self._connection.execute(_LOCK, {"names": list(set(names))}).scalar_one()

    def after(self, seconds: float) -> datetime:
        return self.now + timedelta(seconds=seconds)

    def age(self, moment: datetime) -> float:
        return (self.now - moment).total_seconds()

    def add(self, record: R) -> R:
        self._new[type(record)].append(record)
        self.added_kinds.add(type(record))
        return record

    def put(self, record: Record) -> None:
        """Insert the record, or replace the one with its key."""
        values = {name: getattr(record, name) for name in record.inserted}
        statement = insert(record.table).values(values)
        self.execute(statement.on_conflict_do_update(index_elements=record.key, set_=values))

    def change(self, record: Record, **values: Any) -> None:
        vars(record).update(values)
        if record not in self._new.get(type(record), ()):
            key = {f"key_{name}": getattr(record, name) for name in record.key}
            self.execute(record.update_by_key, key | values)

    def change_where(self, kind: type[R], *where: Condition, **values: Any) -> list[R]:
        return self.read(kind, kind.table.update().where(*where).values(values).returning(*kind.c))

    def delete_where(self, kind: type[Record], *where: Condition) -> int:
        return self.execute(kind.table.delete().where(*where)).rowcount

    def get(self, kind: type[R], *key: object) -> R:
        """The record with this key, which must exist."""
        record = self.find(kind, *key)
        if record is None:
            raise LookupError(f"no such {kind.table.name}")
        return record

    def find(self, kind: type[R], *key: object) -> R | None:
        values = {f"key_{name}": value for name, value in zip(kind.key, key, strict=True)}
        return next(iter(self.read(kind, kind.select_by_key, values)), None)

    def first(self, kind: type[R], *where: Condition, order_by: Any = None) -> R | None:
        return next(iter(self.all(kind, *where, order_by=order_by, limit=1)), None)

    def all(
        self, kind: type[R], *where: Condition, order_by: Any = None, limit: int | None = None
    ) -> list[R]:
        return self.read(kind, kind.table.select().where(*where).order_by(order_by).limit(limit))

    def count(self, kind: type[Record], *where: Condition) -> int:
        statement = sa.select(sa.func.count()).select_from(kind.table).where(*where)
        return int(self.execute(statement).scalar_one())

    def read(
        self, kind: type[R], statement: sa.Executable, values: Mapping[str, Any] | None = None
    ) -> list[R]:
        result = self.execute(statement, values)
        names = tuple(result.keys())
        return [kind(**dict(zip(names, row, strict=True))) for row in result.all()]

    def execute(
        self, statement: sa.Executable, values: Mapping[str, Any] | None = None
    ) -> sa.CursorResult[Any]:
        self._flush()
        return self._connection.execute(statement, values)

    def rows(self, statement: sa.Executable, values: Mapping[str, Any] | None = None) -> list[Any]:
        return list(self.execute(statement, values))

    def wake(self, kind: type[Record]) -> None:
        """Have the workers look at this table. Inserting into a queue does so by itself."""
        self.execute(_WAKE, {"table": kind.table.name})

    def make_durable(self) -> None:
        """Commit to disk and to a standby, although the transaction was not begun as durable."""
        self.execute(_BE_DURABLE)

    def on_commit(self, action: Callable[[], object]) -> None:
        self._after_commit.append(action)

    def commit(self) -> None:
        self._flush()
        self._connection.commit()
        for action in self._after_commit:
            action()

    def _flush(self) -> None:
        if self._new:
            insert_all(self._connection, self._new)
            self._new.clear()
