"""Claims rows of the three queues under a lease. sql/0001_work.sql describes their form."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar

import sqlalchemy as sa

from gateway.store.reads import Part
from gateway.store.tables import LocationQuery, Push, PushKind, PushState, Submission
from gateway.store.transaction import Transaction

# A dead node's work waits this long at most.
LEASE_SECONDS = 8

Item = TypeVar("Item", Push, Submission, LocationQuery)

# Walks the index from lane to lane, so that the length of one lane costs the others nothing.
_CLAIM = """
    WITH RECURSIVE lanes(lane) AS (
        SELECT min(lane) FROM {table} WHERE due_at IS NOT NULL
        UNION ALL
        SELECT (SELECT min(lane) FROM {table} WHERE due_at IS NOT NULL AND lane > lanes.lane)
        FROM lanes WHERE lane IS NOT NULL
    )
    UPDATE {table} SET lease = :holder, due_at = clock() + interval '{lease} seconds'
    WHERE id = ANY(ARRAY(
        SELECT due.id FROM lanes, LATERAL (
            SELECT id FROM {table} AS item
            WHERE lane = lanes.lane AND due_at <= clock() AND ({ready})
            ORDER BY due_at
            LIMIT coalesce((CAST(:room AS jsonb) ->> lanes.lane)::integer, :default_room)
            FOR UPDATE SKIP LOCKED
        ) AS due
    ))
    RETURNING {columns}
"""
_HELD = """
    WHERE id = ANY(ARRAY(
        SELECT id FROM {table} WHERE id = ANY(:ids) AND lease = :holder FOR UPDATE SKIP LOCKED
    ))
"""
_RENEW = "UPDATE {table} SET due_at = clock() + interval '{lease} seconds'" + _HELD
_RELEASE = "UPDATE {table} SET due_at = clock(), lease = NULL" + _HELD
_RELEASE_ORPHANS = """
    UPDATE {table} SET due_at = clock(), lease = NULL
    WHERE id = ANY(ARRAY(
        SELECT id FROM {table}
        WHERE due_at IS NOT NULL AND lease IS NOT NULL
          AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = lease)
        FOR UPDATE SKIP LOCKED
    ))
"""


class Queue(Generic[Item]):
    def __init__(self, kind: type[Item], *, ready: str = "true") -> None:
        self.kind: type[Item] = kind
        names = {"table": kind.table.name, "columns": kind.columns}
        self._claim, self._renew, self._release, self._release_orphans = (
            sa.text(text.format(**names, lease=LEASE_SECONDS, ready=ready))
            for text in (_CLAIM, _RENEW, _RELEASE, _RELEASE_ORPHANS)
        )

    def claim(
        self, tx: Transaction, holder: str, room: Mapping[str, int], default_room: int
    ) -> list[Item]:
        """Take from each lane as many due rows as there is `room` for."""
        values = {"holder": holder, "room": json.dumps(room), "default_room": default_room}
        return tx.read(self.kind, self._claim, values)

    def leasable(self, tx: Transaction) -> list[Item]:
        """The rows that `tx` is about to insert and that a claim would take, with their lanes."""
        return []

    def renew(self, tx: Transaction, holder: str, ids: Iterable[Any]) -> None:
        tx.execute(self._renew, {"holder": holder, "ids": list(ids)})

    def release(self, tx: Transaction, holder: str, ids: Iterable[Any]) -> None:
        tx.execute(self._release, {"holder": holder, "ids": list(ids)})

    def release_orphans(self, tx: Transaction) -> None:
        """Free at once what was held by processes that are no longer connected."""
        tx.execute(self._release_orphans)


class _Pushes(Queue[Push]):
    def leasable(self, tx: Transaction) -> list[Push]:
        if not (new := tx.unwritten(Push)):
            return []
        in_order = [push for push in new if push.kind not in _IN_ANY_ORDER]
        earlier = set(tx.known(FIRST_PENDING_PUSH)).difference(new) if in_order else set()
        free_phones = set(tx.phones) - {p.phone for p in earlier if p.kind not in _IN_ANY_ORDER}
        first = {push.phone: push for push in reversed(in_order) if push.phone in free_phones}
        for push in new:
            push.lane = push_lane(push.region, push.kind, push.state)
        return [push for push in new if push.kind in _IN_ANY_ORDER or first.get(push.phone) is push]


class _LocationQueries(Queue[LocationQuery]):
    def leasable(self, tx: Transaction) -> list[LocationQuery]:
        due = [each for each in tx.unwritten(LocationQuery) if each.due_at == each.created_at]
        for query in due:
            query.lane = "/".join(filter(None, (query.source, query.operator)))
        return due


def push_lane(region: int, kind: PushKind, state: PushState) -> str:
    return f"{region}/{kind}/{state}"


# One phone's SMS go in order, and so do its statuses and receipts, until one has failed.
_IN_ANY_ORDER = ("localization", "aml")
FIRST_PENDING_PUSH = Part(
    Push, f"phone = wanted AND state = 'pending' AND kind NOT IN {_IN_ANY_ORDER} LIMIT 1"
)
PUSHES = _Pushes(
    Push,
    ready=f"""
        state = 'failed' OR kind IN {_IN_ANY_ORDER} OR NOT EXISTS (
            SELECT FROM push AS earlier
            WHERE earlier.phone = item.phone AND earlier.state = 'pending' AND earlier.id < item.id
              AND earlier.region = item.region AND earlier.kind = item.kind
        )
    """,
)
SUBMISSIONS = Queue(
    Submission,
    ready="""
        NOT EXISTS (
            SELECT FROM submission AS earlier
            WHERE earlier.phone = item.phone AND earlier.state = 'pending'
              AND earlier.position < item.position AND earlier.operator = item.operator
            OFFSET 0  -- keeps this a probe for each row, not a join over the whole backlog
        )
    """,
)
LOCATION_QUERIES = _LocationQueries(LocationQuery)
QUEUES = (PUSHES, SUBMISSIONS, LOCATION_QUERIES)
