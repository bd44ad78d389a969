"""Flood protection: which held sessions may open, by their region's limit and the throttle."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sqlalchemy as sa

from gateway.centre.conversations.training import IS_REAL_SESSION
from gateway.centre.conversations.waiting import at_desk
from gateway.centre.handlers import presence
from gateway.centre.step import Step
from gateway.config import Config
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.fences import fenced
from gateway.store.tables import DispatcherReport, Session
from gateway.store.transaction import Transaction

# Keeps a step short when thousands are held and a limit lapses.
_MOST_AT_ONCE = 50
_EVERYWHERE = (NATIONAL, *REGIONS)

_ITS_FAILED_SMS = fenced("""
    SELECT FROM push
    WHERE phone = session.phone AND state = 'failed' AND session_id = session.id AND kind = 'sms'
""")
_IS_AT_DESK = at_desk("session.conversation_id")
_LOAD = sa.text(f"""
    SELECT region, coalesce(open, 0) AS open, coalesce(occupying, 0) AS occupying, active
    FROM (
        SELECT region, count(*) AS open, count(*) FILTER (
            WHERE :is_throttled AND region_source <> 'CALL' AND NOT EXISTS {_ITS_FAILED_SMS}
              AND (region = ANY(CAST(:desks AS integer[])) OR NOT {_IS_AT_DESK})
        ) AS occupying
        FROM session WHERE ended_at IS NULL AND state = 'open' AND {IS_REAL_SESSION}
        GROUP BY region
    ) AS sessions FULL JOIN (
        SELECT region, active FROM dispatcher_report
        WHERE reported_at >= clock() - make_interval(secs => :valid_for)
    ) AS reports USING (region)
""")
_URGENT = fenced("""
    SELECT session_id, urgent_at FROM sender_conversation
    WHERE urgent_at IS NOT NULL AND ended_at IS NULL
""")
_ITS_SESSION = fenced(f"SELECT {Session.columns} FROM session WHERE id = talk.session_id")
_FIRST_IN_LINE = sa.text(f"""
    WITH urgent AS MATERIALIZED (
        SELECT its.*, urgent_at FROM {_URGENT} AS talk, LATERAL {_ITS_SESSION} AS its
        WHERE state = 'held'
    )
    SELECT {Session.columns}
    FROM unnest(CAST(:regions AS integer[]), CAST(:rooms AS integer[])) AS free(code, room),
    LATERAL (
        SELECT {Session.columns}, urgent_at FROM urgent WHERE region = free.code
        UNION ALL (
            SELECT {Session.columns}, NULL FROM session
            WHERE ended_at IS NULL AND state = 'held' AND region = free.code
              AND id <> ALL(ARRAY(SELECT id FROM urgent))
            ORDER BY position LIMIT free.room
        )
        ORDER BY urgent_at, position LIMIT free.room
    ) AS held
    ORDER BY urgent_at, position
""")


@dataclass(frozen=True)
class Room:
    """Says for how many more sessions there is room."""

    by_region: dict[int, int]
    throttled: frozenset[int]
    shared: int  # by the throttled regions
    open_in: Counter[int]
    occupying: int
    dispatchers: int

    def at(self, region: int) -> int:
        own = self.by_region[region]
        return min(own, self.shared) if region in self.throttled else own

    def load_in(self, config: Config, region: int) -> str:
        """Says how full the region is, and the dispatchers too if the throttle holds there."""
        limit = _region_limit(config, region)
        loads = [f"{self.open_in[region]} of {limit} sessions are open"] * (limit is not None)
        if region in self.throttled:
            loads.append(f"{self.occupying} sessions occupy {self.dispatchers} dispatchers")
        return "; ".join(loads)


def is_limited(step: Step, session: Session) -> bool:
    """Returns whether the session may have to wait. One that joins a call has its dispatcher."""
    assert session.region is not None
    config = step.config
    has_limit = config.throttle.percent or _region_limit(config, session.region)
    return bool(has_limit) and session.region_source != "CALL"


def first_in_line(tx: Transaction, config: Config, room: Room | None = None) -> list[Session]:
    """Returns the next held sessions for which there is room now: the urgent, then the oldest."""
    room = room or read_room(tx, config)
    values = {"regions": list(_EVERYWHERE), "rooms": list(map(room.at, _EVERYWHERE))}
    heads = tx.read(Session, _FIRST_IN_LINE, values)
    too_many = set([each for each in heads if each.region in room.throttled][room.shared :])
    return [each for each in heads if each not in too_many][:_MOST_AT_ONCE]


def admissible(step: Step) -> list[Session]:
    """Returns the same, and keeps the room free until the step ends. Lock their phones first."""
    step.lock("admission")
    return first_in_line(step, step.config)


def first_with_room(step: Step, session: Session, regions: Sequence[int]) -> int | None:
    """The throttle has let an open session in already, so only the region's limit holds for it."""
    if not regions:
        return None
    step.lock("admission")
    room = read_room(step, step.config)
    room_at = room.at if session.state == "held" else room.by_region.get
    return next(filter(room_at, regions), None)


def report_dispatchers(step: Step, region: int, active: int) -> None:
    step.put(DispatcherReport(region=region, active=active, reported_at=step.now))
    step.wake(Session)


def read_room(tx: Transaction, config: Config) -> Room:
    """A national report limits all. Regional ones, and the desks, limit only their own regions."""
    percent, valid_for = config.throttle.percent, config.throttle.report_valid_for
    desks = list(filter(config.is_desk, _EVERYWHERE)) if percent else []
    values = {"is_throttled": bool(percent), "valid_for": float(valid_for), "desks": desks}
    load = tx.rows(_LOAD, values)
    open_in = Counter({row.region: row.open for row in load})
    by_region = {each: _left(_region_limit(config, each), open_in[each]) for each in _EVERYWHERE}
    active = {row.region: row.active for row in load if percent and row.active is not None}
    present = presence.present(tx) if desks else []
    at_desks = [each.state for each in present if each.region in (None, *desks)]
    reporting = [*active, *(desks if at_desks else ())]
    throttled = frozenset(_EVERYWHERE if NATIONAL in active else reporting)
    dispatchers = active.get(NATIONAL, sum(active.values()))
    dispatchers += sum(state in config.throttle.active_states for state in at_desks)
    limit = max(1, math.floor(Fraction(str(percent or 0)) * dispatchers / 100))
    occupying = sum(row.occupying for row in load if row.region in throttled)
    return Room(by_region, throttled, _left(limit, occupying), open_in, occupying, dispatchers)


def _region_limit(config: Config, region: int) -> int | None:
    return config.in_region(region).max_sessions


def _left(limit: int | None, used: int) -> int:
    return _MOST_AT_ONCE if limit is None else min(_MOST_AT_ONCE, max(0, limit - used))
