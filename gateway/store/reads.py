"""Reads any number of parts, from any number of tables, with one statement."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic

from gateway.store.pipeline import Statement
from gateway.store.record import R

Shape = tuple[tuple[Any, str], ...]

# A probe for each wanted value. A join could be planned while the table is empty, as a scan.
_PART = """(
    SELECT json_agg(found) FROM json_array_elements_text(${number}) AS wanted, LATERAL (
        SELECT {columns} FROM {table} WHERE {where} OFFSET 0
    ) AS found
)"""


@dataclass(frozen=True)
class Part(Generic[R]):
    """The rows that meet `where` for each value of `wanted`: the keys, else the locked phones."""

    kind: type[R]
    where: str
    keys: tuple[object, ...] | None = None


def by_id(kind: type[R], ids: Iterable[object]) -> Part[R]:
    [key] = kind.key
    return Part(kind, f"{key} = CAST(wanted AS {kind.sql_type(key)})", tuple(set(ids)))


def reading(parts: Sequence[Part[R]], phones: Sequence[str]) -> Statement:
    """Its row has the database's clock, then each part as JSON."""
    shape: Shape = tuple((part.kind, part.where) for part in parts)
    wanted = [phones if part.keys is None else part.keys for part in parts]
    return Statement(_text(shape), wanted)


@cache
def _text(parts: Shape) -> str:
    columns = (
        _PART.format(number=number, columns=kind.columns, table=kind.table.name, where=where)
        for number, (kind, where) in enumerate(parts, start=1)
    )
    return f"SELECT clock(), {', '.join(columns)}"
