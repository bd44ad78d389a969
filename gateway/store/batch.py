"""Makes several queries in one statement, so that they take one round trip and see one moment."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from gateway.store.record import R
from gateway.store.transaction import Condition, Transaction


class Batch:
    """Each method returns an empty list, which is filled when the batch has run."""

    def __init__(self) -> None:
        self._columns: list[sa.ColumnElement[Any]] = []
        self._fillers: list[Callable[[Any], None]] = []

    def all(
        self, kind: type[R], *where: Condition, order_by: Any = None, limit: int | None = None
    ) -> list[R]:
        """Asks for records. They are copies, which `Transaction.change` must not be given."""
        found: list[R] = []
        rows = kind.table.select().where(*where).order_by(order_by).limit(limit).subquery()
        self._columns.append(sa.select(sa.func.json_agg(rows.table_valued())).scalar_subquery())
        self._fillers.append(lambda rows: found.extend(map(kind.from_json, rows or ())))
        return found

    def value(self, select: sa.Select[Any]) -> list[Any]:
        """Asks for one value, which is None if the query finds no row."""
        found: list[Any] = []
        self._columns.append(select.scalar_subquery())
        self._fillers.append(found.append)
        return found

    def run(self, tx: Transaction) -> None:
        [row] = tx.rows(sa.select(*self._columns))
        for fill, value in zip(self._fillers, row, strict=True):
            fill(value)


@contextmanager
def together(tx: Transaction) -> Iterator[Batch]:
    """Gives a batch, and runs it at the end of the block."""
    yield (batch := Batch())
    batch.run(tx)
