"""All that is going on at the desks at one moment, in one reading that every desk shares."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.handlers.offers import Free, Ringing, first_choices
from gateway.centre.handlers.presence import AWAY_FROM
from gateway.centre.step import Step
from gateway.config.sections import ConsoleUser
from gateway.store.fences import fenced
from gateway.store.tables import DispatcherState

MOST_RINGING = 30  # in one region
PREVIEW = 90

# SQL: the conversations at the desk, each with the time since which it rings, or NULL.
AT_DESK = f"""
    SELECT id, phone, session_id, conversation.region, sms_id, started_at, holder, offered_to,
           CASE WHEN holder IS NULL THEN waiting_since WHEN {AWAY_FROM} <= clock() THEN {AWAY_FROM}
           END AS ringing_since
    FROM conversation LEFT JOIN dispatcher ON name = holder WHERE ended_at IS NULL
"""
# SQL: the conversation, if the `session` is at the desk.
SESSION_AT_DESK = fenced("SELECT FROM conversation WHERE id = session.id AND ended_at IS NULL")
_OF_IT = "phone = listed.phone AND session_id IS NOT DISTINCT FROM listed.session_id"
_ITS_CONVERSATION = fenced("""
    SELECT FROM conversation WHERE phone = stranding.phone AND ended_at IS NULL
        AND session_id IS NOT DISTINCT FROM stranding.session_id
""")
_ENTRIES = sa.text(f"""
    WITH at_desk AS ({AT_DESK}), known AS (
        SELECT id, phone, session_id, region, started_at, holder, offered_to, ringing_since
        FROM at_desk
    UNION ALL
        SELECT coalesce(session_id, stranding.id), stranding.phone, session_id, coalesce(region, 0),
               coalesce(started_at, began_at), NULL, NULL, began_at
        FROM stranding LEFT JOIN session ON session.id = session_id
        WHERE state IS DISTINCT FROM 'locating' AND NOT EXISTS {_ITS_CONVERSATION}
    ), listed AS (
        SELECT id, phone, session_id, region, started_at, holder, offered_to, ringing_since,
               row_number() OVER (PARTITION BY region ORDER BY ringing_since) AS place,
               count(ringing_since) OVER (PARTITION BY region) AS ringing_here
        FROM known
    )
    SELECT id, phone, region, holder, offered_to, ringing_since, ringing_here, heard, preview,
           answered_at, has_failed, owed_since,
           (SELECT watchdog FROM session WHERE id = session_id AND ended_at IS NULL) AS watchdog,
           session_id IS NOT NULL AS has_session,
           EXISTS (SELECT FROM stranding WHERE {_OF_IT}) AS is_stranded,
           concat_ws('/', replies, (SELECT ended_at FROM session WHERE id = session_id), (
               SELECT count(*) || '/' || count(finished_at) FROM location_query
               WHERE phone = listed.phone AND created_at >= listed.started_at
           )) AS progress
    FROM listed, LATERAL (
        SELECT max(created_at) FILTER (WHERE is_answer AND NOT is_lost) AS answered_at,
               (array_agg(is_lost ORDER BY position DESC) FILTER (WHERE is_answer))[1]
                   AS has_failed,
               string_agg(left(state, 1), '' ORDER BY position) AS replies
        FROM outbound_sms, LATERAL (
            SELECT automatic IS NULL AND {_OF_IT} AS is_answer,
                   state IN ('failed', 'undelivered') AS is_lost
        ) AS kind
        WHERE phone = listed.phone AND created_at >= listed.started_at
    ) AS outbound, LATERAL (
        SELECT coalesce(sum(fragment_count - cardinality(missing)), 0) AS heard,
               (array_agg(left(text, {PREVIEW}) ORDER BY position DESC))[1] AS preview,
               min(received_at) FILTER (WHERE answered_at IS NULL OR received_at > answered_at)
                   AS owed_since
        FROM inbound_sms WHERE {_OF_IT} AND received_at >= listed.started_at AND NOT is_aml
    ) AS inbound
    WHERE place <= {MOST_RINGING} OR holder IS NOT NULL
    ORDER BY ringing_since, started_at
""")
_STAFF = sa.text(f"""
    SELECT name, region, state, seen_at, {AWAY_FROM} > clock() AS is_present, greatest(
        state_since, (SELECT max(left_at) FROM desk_turn WHERE desk_turn.dispatcher = name)
    ) AS idle_since
    FROM dispatcher ORDER BY name
""")


@dataclass(frozen=True)
class Colleague:
    name: str
    region: int | None
    state: DispatcherState  # as they chose it
    seen_at: datetime
    is_present: bool
    idle_since: datetime
    holds: int


@dataclass(frozen=True)
class Entry:
    id: UUID
    phone: str
    region: int
    holder: str | None
    ringing_since: datetime | None
    is_stranded: bool
    heard: int  # fragments
    preview: str
    owed_since: datetime | None  # of the first SMS without an answer
    has_failed: bool  # the last reply
    watchdog: str | None
    progress: str  # changes with each reply, receipt and position
    offered_to: str | None = None  # None: it rings for the whole region


@dataclass(frozen=True)
class Board:
    entries: dict[UUID, Entry]  # the longest ringing first
    staff: dict[str, Colleague]
    unlisted: dict[int, int]  # by region, those that ring beyond MOST_RINGING
    free: frozenset[str]

    def seen_by(self, user: ConsoleUser) -> list[Entry]:
        name, sees_all = user.name, user.may("supervise")
        return [
            each
            for each in self.entries.values()
            if sees_all or each.ringing_since or each.holder == name
            if user.acts_for(each.region)
        ]

    def rings_for(self, user: ConsoleUser, entry: Entry) -> bool:
        """A stranded sender is heard by everyone who is there, also the busy."""
        me = self.staff.get(user.name)
        if not (entry.ringing_since and me and me.is_present):
            return False
        if entry.is_stranded or entry.offered_to == user.name:
            return True
        return entry.offered_to is None and user.name in self.free


def read_board(step: Step) -> Board:
    rows, settings = step.rows(_ENTRIES), step.config.desk
    holds = Counter(row.holder for row in rows)
    staff = {
        row.name: Colleague(**row._mapping, holds=holds[row.name]) for row in step.rows(_STAFF)
    }
    present = {each.name for each in staff.values() if each.is_present}
    free = [
        Free(each.name, each.region, each.idle_since)
        for each in staff.values()
        if each.is_present and each.state == "ready" and each.holds < settings.conversations
    ]
    ringing = [
        Ringing(row.id, row.region, row.ringing_since, _if_among(row.offered_to, present))
        for row in rows
        if row.ringing_since
    ]
    entries = {row.id: _entry(step, row) for row in rows}
    for key, name in first_choices(ringing, free).items():
        entry = entries[key]
        if entry.ringing_since and step.age(entry.ringing_since) < settings.offer_for:
            entries[key] = replace(entry, offered_to=name)
    listed = Counter(each.region for each in ringing)
    unlisted = {row.region: row.ringing_here - listed[row.region] for row in rows}
    return Board(entries, staff, unlisted, frozenset(each.name for each in free))


def _if_among(name: str | None, names: set[str]) -> str | None:
    return name if name in names else None


def _entry(step: Step, row: Any) -> Entry:
    return Entry(
        row.id,
        row.phone,
        row.region,
        row.holder,
        row.ringing_since,
        row.is_stranded,
        row.heard,
        row.preview or "",
        row.owed_since,
        bool(row.has_failed),
        row.watchdog if row.has_session else _silence(step, row.owed_since, row.answered_at),
        row.progress,
    )


def _silence(step: Step, owed_since: datetime | None, answered_at: datetime | None) -> str | None:
    """The watchdog's flag on 158, which has no session to carry one."""
    limits = step.config.watchdog
    if owed_since:
        return "DISPATCHER_SILENT" if step.age(owed_since) >= limits.dispatcher_silent else None
    return (
        "SENDER_SILENT" if answered_at and step.age(answered_at) >= limits.sender_silent else None
    )
