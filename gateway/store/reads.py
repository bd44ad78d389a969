"""Reads what a step is going to need, from any number of tables, with one statement."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from gateway.config.values import SOURCES
from gateway.store.fences import fenced
from gateway.store.pipeline import Statement, as_json
from gateway.store.record import R, Record

# A prefetch that could grow with a phone's flood stops at this many rows.
MOST_PREFETCHED = 16


@dataclass(frozen=True)
class Prefetch(Generic[R]):
    """Names the rows that meet `where` for each value of `wanted`.

    Those values are the `keys`, or without any the phones that the step has locked.
    """

    kind: type[R]
    where: str
    keys: tuple[object, ...] | None = None


def by_id(kind: type[R], ids: Iterable[object]) -> Prefetch[R]:
    [key] = kind.key
    return Prefetch(kind, f"{key} = CAST(wanted AS {kind.sql_type(key)})", tuple(set(ids)))


def newest_of_each_source(kind: type[R], time: str, where: str = "true") -> Prefetch[R]:
    """Names a phone's newest rows, for each source by itself, so that none crowds another out."""
    # With `source =`, PostgreSQL may walk all the phone's rows for a source that has none.
    ids = f"""
        SELECT newest.id FROM unnest(ARRAY{list(SOURCES)}) AS each_source, LATERAL (
            SELECT id FROM {kind.table.name}
            WHERE phone = wanted AND source BETWEEN each_source AND each_source AND {where}
            ORDER BY source DESC, {time} DESC LIMIT {MOST_PREFETCHED}
        ) AS newest
    """
    return Prefetch(kind, f"id = ANY(ARRAY({ids}))")


def reading(prefetches: Sequence[Prefetch[Any]], phones: Sequence[str]) -> Statement:
    """Returns a statement whose one row has the database's clock, then each prefetch as JSON."""
    columns = ", ".join(_column(each.kind, each.where) for each in prefetches)
    # PostgreSQL would count the elements of an array, and so plan the statement anew each time.
    wanted = [as_json(phones if each.keys is None else each.keys) for each in prefetches]
    return Statement(f"SELECT clock(), {columns}", wanted)


def _column(kind: type[Record], where: str) -> str:
    rows = fenced(f"SELECT wanted, {kind.columns} FROM {kind.table.name} WHERE {where}")
    return (
        f"(SELECT json_agg(found) FROM json_array_elements_text(%s) wanted, LATERAL {rows} found)"
    )
