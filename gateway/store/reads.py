"""Reads any number of parts, from any number of tables, with one statement."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic

from gateway.store.pipeline import Statement
from gateway.store.record import R

Shape = tuple[tuple[Any, str], ...]

# Left to choose, PostgreSQL gives up a prepared statement's plan for good once one has looked dear,
# as between VACUUM and ANALYZE, and then plans at every step. So the statement before a reading
# ends in this. The reading undoes it, since other statements need their values to find an index.
KEEP_NEXT_PLAN = "FROM set_config('plan_cache_mode', 'force_generic_plan', true)"
_CHOOSE_AGAIN = "FROM set_config('plan_cache_mode', NULL, true)"

# A probe for each wanted value. A join could be planned while the table is empty, as a scan.
_PART = """(
    SELECT json_agg(found) FROM json_array_elements_text(${number}) AS wanted, LATERAL (
        SELECT {columns} FROM {table} WHERE {where} OFFSET 0
    ) AS found
)"""


@dataclass(frozen=True)
class Prefetch(Generic[R]):
    """The rows that meet `where` for each value of `wanted`: the keys, else the locked phones."""

    kind: type[R]
    where: str
    keys: tuple[object, ...] | None = None


def by_id(kind: type[R], ids: Iterable[object]) -> Prefetch[R]:
    [key] = kind.key
    return Prefetch(kind, f"{key} = CAST(wanted AS {kind.sql_type(key)})", tuple(set(ids)))


def reading(parts: Sequence[Prefetch[R]], phones: Sequence[str]) -> Statement:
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
    return f"SELECT clock(), {', '.join(columns)} {_CHOOSE_AGAIN}"
