"""One transaction: the narrow interface through which the flows read and write."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, cast

import psycopg
import sqlalchemy as sa
import structlog
from sqlalchemy.dialects.postgresql import ARRAY, insert

from gateway.store.pipeline import Statement, round_trip
from gateway.store.reads import Prefetch, reading
from gateway.store.record import R, Record
from gateway.store.writes import Writes

log = structlog.get_logger()

Condition = sa.ColumnElement[bool]

_BEGIN, _COMMIT = Statement("BEGIN"), Statement("COMMIT")
_BE_DURABLE = Statement("SET LOCAL synchronous_commit = on")
_LOCK = "SELECT lock_names(CAST(%s AS text[]))"


def among(column: sa.ColumnElement[Any], values: Iterable[object]) -> Condition:
    """Works like IN, but is the same statement for any number of values, and is prepared once."""
    return column == sa.any_(sa.literal(list(values), ARRAY(column.type)))


class Transaction:
    """Mostly takes two round trips: one locks and reads, and one writes and commits.

    A row is one record, however it was read. What is added, changed or removed waits for the
    commit, or for a query that has to see it. Without `begin`, each statement stands alone.
    """

    now: datetime
    read_at: datetime  # This is the database's clock at the last prefetch.

    def __init__(self, connection: sa.Connection, *, durable: bool) -> None:
        self._connection = connection
        self._is_durable = durable
        self._adds_work = False
        self._unsent: Writes | None = Writes()
        self._after_commit: list[Callable[[], object]] = []
        self._start_afresh(())

    def begin(self, phones: Iterable[str], reads: Iterable[Prefetch[Any]] = ()) -> None:
        self._start_afresh(phones)
        prefetches = [each for each in dict.fromkeys(reads) if each.keys != ()]
        statements = [_BEGIN, Statement(_LOCK, [self.phones])]
        statements += [reading(prefetches, self.phones)] if prefetches else []
        _, [(self.now,)], *read = round_trip(self._connection, statements)
        for [row] in read:
            self._keep(prefetches, row)

    def lock_phone(self, phone: str) -> None:
        """Locks a phone that had to be looked up first. What was read so far is then stale."""
        if phone not in self.phones:
            self.lock(phone)
            self._start_afresh([phone])

    def lock(self, name: str) -> None:
        """Holds the name until the end. Lock phones first, or steps could deadlock."""
        [[(self.now,)]] = round_trip(self._connection, [Statement(_LOCK, [[name]])])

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
        """Sets the columns, in the record at once and in its row with the next write."""
        if wrong := values.keys() - record.changeable:
            raise TypeError(f"{record.table.name} has no column {min(wrong)} that can be changed")
        if values and record not in self.unwritten(type(record)):
            self._writes.changed[record].update(values)
        vars(record).update(values)

    def remove(self, record: Record) -> None:
        kind = type(record)
        if record in self.unwritten(kind):
            self._writes.new[kind].remove(record)
        else:
            self._writes.removed[kind].append(record)
        self._known[kind].pop(record.identity, None)

    def wake(self, kind: type[Record]) -> None:
        """Has the workers look at this table. Inserting into a queue does so by itself."""
        self._writes.woken.add(kind)

    def put(self, record: Record) -> None:
        """Inserts the record, or replaces the one with its key."""
        values = {name: getattr(record, name) for name in record.changeable}
        if known := self.find(type(record), *record.key_values.values()):
            self.change(known, **values)
            return
        statement = insert(record.table).values(record.key_values | values)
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
        """Returns the records that were added and have not been sent yet."""
        return cast(Sequence[R], self._writes.new.get(kind, ()))

    def on_commit(self, action: Callable[[], object]) -> None:
        """Runs the action once the commit stands. If it fails, that is logged and harms nothing."""
        self._after_commit.append(action)

    def flush(self) -> None:
        """Sends what waits, which gives new records their serial numbers."""
        writes, self._unsent = self._writes, Writes()
        writes.send(self._connection)
        for kind, records in writes.new.items():
            for record in records:
                self._known[kind].pop(record, None)
                self._remember(record)

    def commit(self) -> None:
        writes, self._unsent = self._writes, None
        # New work must survive a failover, or it would be done again under other identifiers.
        must_be_durable = self._adds_work and not self._is_durable
        writes.send(self._connection, then=[_BE_DURABLE, _COMMIT] if must_be_durable else [_COMMIT])
        for action in self._after_commit:
            try:
                action()
            except Exception:
                log.exception("action_after_commit_failed")

    def roll_back(self) -> None:
        self._unsent = None
        if not self._connection.invalidated:
            try:
                self._connection.connection.rollback()
            except psycopg.Error:
                self._connection.invalidate()

    # Reading

    def known(self, prefetch: Prefetch[R]) -> list[R]:
        """Returns every record of that kind that was read or added, those of the prefetch too."""
        self._fetch(prefetch)
        return list(self._known[prefetch.kind].values())

    def prefetched(self, prefetch: Prefetch[R], phone: str) -> list[R]:
        """Returns only the records that the prefetch has brought for this phone."""
        self._fetch(prefetch)
        return self._prefetched[prefetch][phone]

    def has_prefetched(self, prefetch: Prefetch[Any]) -> bool:
        return prefetch in self._prefetched

    def get(self, kind: type[R], *key: object) -> R:
        """Returns the record with this key, which must exist."""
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
        """`order_by` is one column, or a tuple of them."""
        order = order_by if isinstance(order_by, tuple) else (order_by,)
        return self.read(kind, kind.table.select().where(*where).order_by(*order).limit(limit))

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

    @property
    def _writes(self) -> Writes:
        if self._unsent is None:
            raise RuntimeError("the transaction has ended, so nothing more would be stored")
        return self._unsent

    def _start_afresh(self, phones: Iterable[str]) -> None:
        self.phones = list(dict.fromkeys(phones))
        self._known: defaultdict[type[Record], dict[object, Any]] = defaultdict(dict)
        self._prefetched: dict[Prefetch[Any], defaultdict[str, list[Any]]] = {}

    def _remember(self, record: R) -> R:
        known: R = self._known[type(record)].setdefault(record.identity, record)
        return known

    def _fetch(self, prefetch: Prefetch[Any]) -> None:
        if prefetch not in self._prefetched:
            [[row]] = round_trip(self._connection, [reading([prefetch], self.phones)])
            self._keep([prefetch], row)

    def _keep(self, prefetches: Sequence[Prefetch[Any]], row: Sequence[Any]) -> None:
        self.read_at, *columns = row
        for prefetch, found in zip(prefetches, columns, strict=True):
            self._prefetched[prefetch] = by_wanted = defaultdict(list)
            for each in found or ():
                by_wanted[each.pop("wanted")].append(self._remember(prefetch.kind.from_json(each)))
