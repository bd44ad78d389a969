"""Claims rows of the three queues under a lease. sql/0001_work.sql describes their form."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar

import sqlalchemy as sa

from gateway.store.reads import Prefetch
from gateway.store.tables import LocationQuery, Push, PushKind, PushState, Submission
from gateway.store.transaction import Transaction

# A dead node's work waits this long at most.
LEASE_SECONDS = 4
# Of the items for one phone that go together.
MOST_TOGETHER = 40

Item = TypeVar("Item", Push, Submission, LocationQuery)

# Walks the index from lane to lane, so that the length of one lane costs the others nothing.
_CLAIM = """
    WITH RECURSIVE lanes(lane) AS (
        SELECT min(lane) FROM {table} WHERE due_at IS NOT NULL
        UNION ALL
        SELECT (SELECT min(lane) FROM {table} WHERE due_at IS NOT NULL AND lane > lanes.lane)
        FROM lanes WHERE lane IS NOT NULL
    ), first AS (
        SELECT due.id, due.phone, lanes.lane FROM lanes, LATERAL (
            SELECT id, phone FROM {table} AS item
            WHERE lane = lanes.lane AND due_at <= clock() AND ({ready})
              AND (lease IS NULL OR due_at <= clock() - make_interval(secs => :grace))
            ORDER BY due_at
            LIMIT coalesce((CAST(:room AS jsonb) ->> lanes.lane)::integer, :default_room)
            FOR UPDATE SKIP LOCKED
        ) AS due
    )
    UPDATE {table} SET lease = :holder, due_at = clock() + interval '{lease} seconds'
    WHERE id = ANY(ARRAY(SELECT id FROM first {followers}))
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
    def __init__(self, kind: type[Item], *, ready: str, followers: str = "") -> None:
        self.kind: type[Item] = kind
        names = {"table": kind.table.name, "columns": kind.columns, "followers": followers}
        claim, self._renew, self._release, self._release_orphans = (
            sa.text(text.format(**names, lease=LEASE_SECONDS, ready=ready))
            for text in (_CLAIM, _RENEW, _RELEASE, _RELEASE_ORPHANS)
        )
        # Otherwise SQLAlchemy works out the form of the result anew at every poll.
        self._claim = claim.columns(*kind.c)

    def claim(
        self, tx: Transaction, holder: str, grace: float, room: Mapping[str, int], default_room: int
    ) -> list[Item]:
        """Take from each lane as many due rows as there is `room` for, and what goes with them.

        Another's lease holds for `grace` seconds longer.
        """
        values = {"holder": holder, "room": json.dumps(room), "default_room": default_room}
        return tx.read(self.kind, self._claim, values | {"grace": float(grace)})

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
        if not (new := [push for push in tx.unwritten(Push) if push.due_at]):
            return []
        earlier = set(tx.known(FIRST_PENDING_PUSHES)).difference(tx.unwritten(Push))
        taken = {(push.phone, push.kind) for push in earlier}
        lines = defaultdict(list)
        for push in new:
            push.lane = push_lane(push.region, push.kind, push.state)
            if push.phone in tx.phones and (push.phone, push.kind) not in taken:
                lines[push.phone, push.lane].append(push)
        return [push for line in lines.values() for push in line[: most_together(line[0])]]


class _LocationQueries(Queue[LocationQuery]):
    def leasable(self, tx: Transaction) -> list[LocationQuery]:
        if not (new := tx.unwritten(LocationQuery)):
            return []
        earlier = set(tx.known(UNFINISHED_QUERIES)).difference(new)
        taken = {(each.phone, each.lane) for each in earlier if not each.finished_at}
        first: dict[tuple[str, str], LocationQuery] = {}
        for query in new:
            query.lane = "/".join(filter(None, (query.source, query.operator)))
            if query.phone in tx.phones and query.due_at and query.due_at <= tx.now:
                first.setdefault((query.phone, query.lane), query)
        return [query for line, query in first.items() if line not in taken]


def owed(kind: type[Item], where: str = "true") -> str:
    """SQL: the rows of a queue that are not finished, for use in FROM.

    Unfenced, a GROUP BY or a further condition can lead the planner to an index of all history.
    """
    table = kind.table.name
    unfinished = f"SELECT {kind.columns} FROM {table} WHERE due_at IS NOT NULL AND {where}"
    return f"({unfinished} OFFSET 0) AS {table}"


def push_lane(region: int, kind: PushKind, state: PushState) -> str:
    return f"{region}/{kind}/{state}"


def most_together(push: Push) -> int:
    """Location data shares a call. What has failed goes alone, since one item may be the cause."""
    return MOST_TOGETHER if push.kind in _SHARING and push.state == "pending" else 1


_SHARING = ("localization", "aml")
FIRST_PENDING_PUSHES = Prefetch(
    Push,
    """id = ANY(ARRAY(
        SELECT min(id) FROM push WHERE phone = wanted AND state = 'pending' GROUP BY kind
    ))""",
)
UNFINISHED_QUERIES = Prefetch(
    LocationQuery, "phone = wanted AND finished_at IS NULL AND client IS NULL"
)

# In every lane a phone has one turn at a time, so its flood delays no other phone. Its pushes go in
# order until they have failed, and then each when it is due.
PUSHES = _Pushes(
    Push,
    ready="""
        NOT EXISTS (
            SELECT FROM push AS other
            WHERE other.phone = item.phone AND other.state = item.state
              AND other.region = item.region AND other.kind = item.kind
              AND CASE WHEN item.state = 'pending' THEN other.id < item.id
                  ELSE (other.due_at, other.id) < (item.due_at, item.id)
                       OR other.lease IS NOT NULL AND other.due_at > clock() END
            OFFSET 0
        )
    """,
    followers=f"""
        UNION ALL SELECT follower.id FROM first, LATERAL (
            SELECT id FROM push
            WHERE phone = first.phone AND state = 'pending' AND id > first.id
              AND region || '/' || kind || '/pending' = first.lane AND due_at <= clock()
            ORDER BY id LIMIT {MOST_TOGETHER - 1} FOR UPDATE SKIP LOCKED
        ) AS follower
        WHERE split_part(first.lane, '/', 2) IN {_SHARING}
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
LOCATION_QUERIES = _LocationQueries(
    LocationQuery,
    # The clients have a limit of their own.
    ready="""
        client IS NOT NULL OR NOT EXISTS (
            SELECT FROM location_query AS earlier
            WHERE earlier.phone = item.phone AND earlier.source = item.source
              AND earlier.operator IS NOT DISTINCT FROM item.operator
              AND earlier.finished_at IS NULL AND earlier.client IS NULL
              AND earlier.session_id IS NOT DISTINCT FROM item.session_id
              AND (earlier.created_at, earlier.id) < (item.created_at, item.id)
            OFFSET 0
        )
    """,
)
QUEUES = (PUSHES, SUBMISSIONS, LOCATION_QUERIES)
