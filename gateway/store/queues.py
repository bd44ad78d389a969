"""The four queues, and whose turn it is in each. sql/0001_work.sql describes their form.

In every lane a phone has one turn at a time, so its flood delays no other phone.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar

import sqlalchemy as sa

from gateway.store import claims
from gateway.store.fences import fenced
from gateway.store.reads import MOST_PREFETCHED, Prefetch, newest_of_each_source
from gateway.store.tables import LocationQuery, Push, PushKind, PushState, ServicePush, Submission
from gateway.store.transaction import Transaction

# This many of one phone's items of location data can share a call.
MOST_TOGETHER = 40
_SHARING = ("localization", "aml")

PENDING_PUSHES = Prefetch(
    Push, f"phone = wanted AND state = 'pending' ORDER BY id LIMIT {MOST_PREFETCHED}"
)
UNFINISHED_QUERIES = newest_of_each_source(
    LocationQuery, "created_at", "finished_at IS NULL AND client IS NULL"
)

Item = TypeVar("Item", Push, Submission, LocationQuery, ServicePush)


class Queue(Generic[Item]):
    """The last three arguments are SQL.

    `turn` orders a phone's rows in a lane, as the table's index of that name does. `ready` says
    whether an `item` may go now, and `followers` adds the rows that go with those of `first`.
    """

    def __init__(self, kind: type[Item], *, turn: str, ready: str, followers: str = "") -> None:
        self.kind: type[Item] = kind
        table = kind.table.name
        claim = claims.CLAIM.format(
            table=table, columns=kind.columns, turn=turn, ready=ready, followers=followers
        )
        self._claim = sa.text(claim).columns(*kind.c)
        self._renew, self._release, self._release_orphans = (
            sa.text(text.format(table=table))
            for text in (claims.RENEW, claims.RELEASE, claims.RELEASE_ORPHANS)
        )

    def claim(
        self, tx: Transaction, holder: str, grace: float, room: Mapping[str, int], default_room: int
    ) -> list[Item]:
        """Takes from each lane as many due rows as there is `room` for, and what goes with them.

        Another worker's lease holds for `grace` seconds longer.
        """
        values = {"holder": holder, "room": json.dumps(room), "default_room": default_room}
        return tx.read(self.kind, self._claim, values | {"grace": float(grace)})

    def leasable(self, tx: Transaction) -> list[Item]:
        """Returns rows that `tx` is about to insert and that a claim would take, with their lanes.

        It may leave some to the claim, but must never let one overtake another.
        """
        return []

    def renew(self, tx: Transaction, holder: str, ids: Iterable[Any]) -> None:
        tx.execute(self._renew, {"holder": holder, "ids": list(ids)})

    def release(self, tx: Transaction, holder: str, ids: Iterable[Any]) -> None:
        tx.execute(self._release, {"holder": holder, "ids": list(ids)})

    def release_orphans(self, tx: Transaction) -> None:
        """Frees at once what was held by processes that are no longer connected."""
        tx.execute(self._release_orphans)


class _Pushes(Queue[Push]):
    def leasable(self, tx: Transaction) -> list[Push]:
        if not (new := [push for push in tx.unwritten(Push) if push.due_at]):
            return []
        earlier = set(tx.known(PENDING_PUSHES)).difference(tx.unwritten(Push))
        taken = {(push.phone, push.kind) for push in earlier}
        lines = defaultdict(list)
        for push in new:
            _set_lane(push, push_lane(push.region, push.kind, push.state))
            if _is_all_known(tx, PENDING_PUSHES, push) and (push.phone, push.kind) not in taken:
                lines[push.phone, push.lane].append(push)
        return [push for line in lines.values() for push in line[: most_together(line[0])]]


class _LocationQueries(Queue[LocationQuery]):
    def leasable(self, tx: Transaction) -> list[LocationQuery]:
        if not (new := tx.unwritten(LocationQuery)):
            return []
        earlier = set(tx.known(UNFINISHED_QUERIES)).difference(new)
        taken = {(each.phone, each.lane) for each in earlier if not each.finished_at}
        first: dict[tuple[str, str], LocationQuery] = {}
        for query in sorted(new, key=lambda query: (query.created_at, query.id)):
            _set_lane(query, "/".join(filter(None, (query.source, query.operator))))
            is_due = query.due_at is not None and query.due_at <= tx.now
            if is_due and _is_all_known(tx, UNFINISHED_QUERIES, query):
                first.setdefault((query.phone, query.lane), query)
        return [query for line, query in first.items() if line not in taken]


def _is_all_known(tx: Transaction, earlier: Prefetch[Item], item: Item) -> bool:
    return item.phone in tx.phones and len(tx.prefetched(earlier, item.phone)) < MOST_PREFETCHED


def _set_lane(item: Item, lane: str) -> None:
    """PostgreSQL generates the lane, but a row that is handed over needs it before that."""
    vars(item)["lane"] = lane


def owed(kind: type[Item], where: str = "true") -> str:
    """Returns SQL for a FROM clause: the rows of a queue that are not finished."""
    table = kind.table.name
    unfinished = f"SELECT {kind.columns} FROM {table} WHERE due_at IS NOT NULL AND {where}"
    return f"{fenced(unfinished)} AS {table}"


def push_lane(region: int, kind: PushKind, state: PushState) -> str:
    return f"{region}/{kind}/{state}"


def most_together(push: Push) -> int:
    """Location data shares a call. What has failed goes alone, since one item may be the cause."""
    return MOST_TOGETHER if push.kind in _SHARING and push.state == "pending" else 1


# A push that is under way keeps the turn. The others go in order until they have failed, and then
# each when it is due.
_PUSH_TURN = "lease IS NULL, CASE WHEN state = 'failed' THEN due_at END, id"
_HAS_TURN = """
    id = (
        SELECT id FROM {table} WHERE lane = item.lane AND phone = item.phone AND due_at IS NOT NULL
        ORDER BY {turn} LIMIT 1
    )
"""
PUSHES = _Pushes(
    Push,
    turn=_PUSH_TURN,
    ready=_HAS_TURN.format(table="push", turn=_PUSH_TURN),
    followers=f"""
        UNION ALL SELECT follower.id FROM first, LATERAL (
            SELECT id FROM push
            WHERE lane = first.lane AND phone = first.phone AND due_at IS NOT NULL
              AND id <> first.id AND (lease IS NULL OR due_at <= clock())
            ORDER BY {_PUSH_TURN} LIMIT {MOST_TOGETHER - 1} FOR UPDATE SKIP LOCKED
        ) AS follower
        WHERE split_part(first.lane, '/', 2) IN {_SHARING}
          AND split_part(first.lane, '/', 3) = 'pending'
    """,
)
_EARLIER_SUBMISSION = fenced("""
    SELECT FROM submission AS earlier
    WHERE earlier.phone = item.phone AND earlier.state = 'pending'
      AND earlier.position < item.position AND earlier.operator = item.operator
""")
SUBMISSIONS = Queue(Submission, turn="position", ready=f"NOT EXISTS {_EARLIER_SUBMISSION}")
_EARLIER_QUERY = fenced("""
    SELECT FROM location_query AS earlier
    WHERE earlier.lane = item.lane AND earlier.phone = item.phone AND earlier.due_at IS NOT NULL
      AND (earlier.created_at, earlier.id) < (item.created_at, item.id)
      AND earlier.client IS NULL AND earlier.session_id IS NOT DISTINCT FROM item.session_id
    ORDER BY earlier.created_at DESC, earlier.id DESC LIMIT 1
""")
LOCATION_QUERIES = _LocationQueries(
    LocationQuery,
    turn="created_at, id",
    # The clients have a limit of their own.
    ready=f"client IS NOT NULL OR NOT EXISTS {_EARLIER_QUERY}",
)
# A version that is under way keeps the turn even if it is withdrawn, so none overtakes it.
_SERVICE_TURN = "lease IS NULL, due_at, id"
SERVICE_PUSHES = Queue(
    ServicePush,
    turn=_SERVICE_TURN,
    ready=_HAS_TURN.format(table="service_push", turn=_SERVICE_TURN),
)
QUEUES = (PUSHES, SUBMISSIONS, LOCATION_QUERIES, SERVICE_PUSHES)
