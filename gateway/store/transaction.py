"""One transaction: the narrow interface through which the flows read and write."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import psycopg
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, insert

from gateway.store.pipeline import Statement, round_trip
from gateway.store.reads import KEEP_NEXT_PLAN, Prefetch, reading
from gateway.store.record import R, Record
from gateway.store.writes import Writes

Condition = sa.ColumnElement[bool]

_BEGIN, _COMMIT = Statement("BEGIN"), Statement("COMMIT")
_BE_DURABLE = Statement("SET LOCAL synchronous_commit TO DEFAULT")
_LOCK = "SELECT lock_names(ARRAY(SELECT json_array_elements_text($1)))"


def among(column: sa.ColumnElement[Any], values: Iterable[object]) -> Condition:
    """Like IN, but the same statement for any number of values, so it is prepared once."""
    return column == sa.any_(sa.literal(list(values), ARRAY(column.type)))


class Transaction:
    """Mostly two round trips: one locks and reads, and one writes and commits.

    A row is one record, however it was read. What is added, changed or removed waits for the
    commit, or for a query that has to see it. Without `begin`, each statement stands alone.
    """

    now: datetime
    read_at: datetime  # the database's clock when parts were last read

    def __init__(self, connection: sa.Connection, *, durable: bool) -> None:
        self._connection = connection
        self._is_durable = durable
        self._adds_work = False
        self._writes = Writes()
        self._after_commit: list[Callable[[], object]] = []
        self._start_afresh(())

    def begin(self, phones: Iterable[str], reads: Iterable[Prefetch[Any]] = ()) -> None:
        self._start_afresh(phones)
        parts = [part for part in dict.fromkeys(reads) if part.keys != ()]
        locking = Statement(f"{_LOCK} {KEEP_NEXT_PLAN}" if parts else _LOCK, [self.phones])
        _, (self.now,) = self._read(parts, after=[_BEGIN, locking])

    def lock_phone(self, phone: str) -> None:
        """For a transaction that had to look its phone up. What it has read so far is stale."""
        self.lock(phone)
        self._start_afresh([phone])

    def lock(self, name: str) -> None:
        """Hold the name until the end. Lock phones first, or steps could deadlock."""
        [(self.now,)] = round_trip(self._connection, [Statement(_LOCK, [[name]])])

    def after(self, seconds: float) -> datetime:
        return self.now + timedelta(seconds=seconds)

    def age(self, moment: datetime) -> float:
        return (self.now - moment).total_seconds()

    # Writing

    def add(self, record: R) -> R:
        self._writes.new[type(record)].append(record)
        self._adds_work |= record.is_queue
        return self._remember(record)

    def change(self, record: Record, /, **values: Any) -> None:
        vars(record).update(values)
        if record not in self.unwritten(type(record)):
            self._writes.changed[type(record)].setdefault(record, {}).update(values)

    def remove(self, record: Record) -> None:
        self._writes.removed[type(record)].append(record)
        self._known[type(record)].pop(record.identity, None)

    def wake(self, kind: type[Record]) -> None:
        """Have the workers look at this table. Inserting into a queue does so by itself."""
        self._writes.woken.add(kind)

    def put(self, record: Record) -> None:
        """Insert the record, or replace the one with its key."""
        values = {name: getattr(record, name) for name in record.inserted}
        if known := self.find(type(record), *record.key_values.values()):
            self.change(known, **values)
            return
        statement = insert(record.table).values(values)
        statement = statement.on_conflict_do_update(index_elements=record.key, set_=values)
        self.read(type(record), statement.returning(*record.c))

    def change_where(self, kind: type[R], *where: Condition, **values: Any) -> list[R]:
        return self.read(kind, kind.table.update().where(*where).values(values).returning(*kind.c))

    def delete_where(self, kind: type[R], *where: Condition) -> list[R]:
        deleted = self.read(kind, kind.table.delete().where(*where).returning(*kind.c))
        for record in deleted:
            del self._known[kind][record.identity]
        return deleted

    def unwritten(self, kind: type[R]) -> Sequence[R]:
        """What was added and has not been sent yet."""
        records: Any = self._writes.new.get(kind, ())
        return records  # type: ignore[no-any-return]

    def on_commit(self, action: Callable[[], object]) -> None:
        self._after_commit.append(action)

    def flush(self) -> None:
        """Send what waits, which gives new records their serial numbers."""
        written = [record for records in self._writes.new.values() for record in records]
        self._write()
        for record in written:
            self._known[type(record)].pop(record, None)
            self._remember(record)

    def commit(self) -> None:
        self._commit()
        for action in self._after_commit:
            action()

    def roll_back(self) -> None:
        """Left to psycopg, this would also drop the prepared statements."""
        if not self._connection.invalidated:
            with suppress(psycopg.Error):
                round_trip(self._connection, [Statement("ROLLBACK")])

    # Reading

    def known(self, part: Prefetch[R]) -> list[R]:
        """Every record of that kind that was read or added, among them those of the part."""
        if part not in self._parts_read:
            self._read([part])
        return list(self._known[part.kind].values())

    def get(self, kind: type[R], *key: object) -> R:
        """The record with this key, which must exist."""
        record = self.find(kind, *key)
        if record is None:
            raise LookupError(f"no such {kind.table.name}")
        return record

    def find(self, kind: type[R], *key: object) -> R | None:
        if None in key:
            return None
        record: R | None = self._known[kind].get(key)
        values = dict(zip(kind.key, key, strict=True))
        return record or next(iter(self.read(kind, kind.select_by_key, values)), None)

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
        names, records = tuple(result.keys()), []
        for row in result.all():
            fresh = kind(**dict(zip(names, row, strict=True)))
            records.append(record := self._remember(fresh))
            vars(record).update(vars(fresh))
        return records

    def rows(self, statement: sa.Executable, values: Mapping[str, Any] | None = None) -> list[Any]:
        return list(self.execute(statement, values))

    def execute(
        self, statement: sa.Executable, values: Mapping[str, Any] | None = None
    ) -> sa.CursorResult[Any]:
        self.flush()
        return self._connection.execute(statement, values)

    def _commit(self) -> None:
        # New work must survive a failover, or it would be done again under other identifiers.
        must_be_durable = self._adds_work and not self._is_durable
        self._write(then=[_BE_DURABLE, _COMMIT] if must_be_durable else [_COMMIT])

    def _start_afresh(self, phones: Iterable[str]) -> None:
        self.phones = list(dict.fromkeys(phones))
        self._known: defaultdict[type[Record], dict[object, Any]] = defaultdict(dict)
        self._parts_read: set[Prefetch[Any]] = set()

    def _remember(self, record: R) -> R:
        known: R = self._known[type(record)].setdefault(record.identity, record)
        return known

    def _read(self, parts: Sequence[Prefetch[Any]], after: Sequence[Statement] = ()) -> list[Any]:
        """Returns the rows of the statements that went before."""
        if not parts:
            return round_trip(self._connection, after)
        *before, row = round_trip(self._connection, [*after, reading(parts, self.phones)])
        self.read_at, *found = row
        for part, rows in zip(parts, found, strict=True):
            for each in rows or ():
                self._remember(part.kind.from_json(each))
        self._parts_read.update(parts)
        return before

    def _write(self, then: Sequence[Statement] = ()) -> None:
        writes = self._writes
        if writing := writes.statements():
            self._writes = Writes()
        if writing or then:
            row, *_ = round_trip(self._connection, [*writing, *then])
            writes.fill_in_serials(row)
