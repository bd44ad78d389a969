"""All that is going on at the desks at one moment, in one reading that every desk shares."""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.calls import telephony
from gateway.centre.calls.telephony import Telephony
from gateway.centre.conversations.fields import Field, fields_of
from gateway.centre.conversations.news import NEWS, News
from gateway.centre.conversations.returns import IS_UNTAKEN
from gateway.centre.conversations.training import is_training
from gateway.centre.conversations.waiting import (
    AT_DESK,
    AWAY_FROM,
    IS_HANDLERS,
    IS_LOST,
    TURN,
    Turn,
    at_desk,
    talk,
)
from gateway.centre.handlers import offers
from gateway.centre.handlers.offers import Free, Ringing
from gateway.centre.handlers.presence import IS_MUTED
from gateway.centre.step import Step
from gateway.config.values import Role
from gateway.geo.regions import NATIONAL
from gateway.store.fences import fenced
from gateway.store.tables import Conversation, DispatcherState, Flag, ReturnCause

MOST_RINGING = 30  # This many are listed for one region.
PREVIEW = 90

_ITS_TAKINGS = fenced(
    "SELECT FROM conversation_change WHERE conversation_id = talk.id AND kind = 'taken'"
)
_ITS_STRANDING = fenced(
    "SELECT FROM stranding WHERE phone = talk.phone AND conversation_id = talk.id"
)
_ITS_FIELDS = fenced(
    "SELECT draft, draft_template, record, versions, came_back FROM conversation WHERE id = stay_id"
)
_ENTRIES = f"""
    WITH present AS (
        SELECT conversation_id, stay_id, holder, offered_to, ringing_since
        FROM ({AT_DESK} AND {{chosen}}) AS stay
    UNION ALL
        SELECT conversation_id, NULL, NULL, NULL, began_at
        FROM stranding WHERE {{chosen}} AND NOT {at_desk("stranding.conversation_id")}
    ), known AS (
        SELECT talk.id, talk.phone, talk.region, stay_id, holder, offered_to, ringing_since,
               urgent_at, EXISTS {_ITS_TAKINGS} AS was_held, talk.is_training,
               coalesce(state = 'held', false) AS lacks_room,
               talk.region <> {NATIONAL} AND region_source IS DISTINCT FROM 'DEFAULT' AS is_located
        FROM present CROSS JOIN {talk("present.conversation_id")} LEFT JOIN LATERAL
            {fenced("SELECT state, region_source FROM session WHERE id = talk.session_id")} AS its
            ON true
        WHERE talk.region IS NOT NULL AND {{wanted}}
    ), listed AS (
        SELECT known.*, count(ringing_since) OVER line AS ringing_here, row_number() OVER (
            line ORDER BY ringing_since IS NULL, is_training, urgent_at, NOT was_held,
                          ringing_since, id
        ) AS place
        FROM known WINDOW line AS (PARTITION BY region, lacks_room)
    )
    SELECT listed.*, answered_at, asked_at, owed_since, has_failed, is_shared, stay.*,
           EXISTS {_ITS_STRANDING} AS is_stranded, {NEWS} AS news, (
               SELECT left(text, {PREVIEW}) FROM inbound_sms WHERE conversation_id = talk.id
               ORDER BY heard_at DESC, position DESC LIMIT 1
           ) AS preview, concat_ws('/', replies, (
               SELECT level FROM blacklist_entry WHERE phone = talk.phone
           ), (
               SELECT count(*) FROM conversation_change WHERE conversation_id = talk.id
           ), (
               SELECT count(*) || '/' || count(finished_at) FROM location_query
               WHERE phone = talk.phone AND created_at >= talk.started_at
           )) AS progress
    FROM listed, {talk("listed.id")}, {TURN}, LATERAL (
        SELECT (array_agg({IS_LOST} ORDER BY position DESC) FILTER (WHERE {IS_HANDLERS}))[1]
                   AS has_failed,
               string_agg(left(state, 1), '' ORDER BY position) AS replies
        FROM outbound_sms AS reply WHERE conversation_id = talk.id
    ) AS outbound LEFT JOIN LATERAL {_ITS_FIELDS} AS stay ON true
    WHERE place <= {MOST_RINGING} OR was_held OR holder IS NOT NULL OR listed.urgent_at IS NOT NULL
    ORDER BY listed.is_training, listed.urgent_at, lacks_room, NOT was_held, ringing_since,
             talk.started_at, talk.id
"""
_ALL_ENTRIES = sa.text(_ENTRIES.format(chosen="true", wanted="true"))
_ONE_ENTRY = sa.text(_ENTRIES.format(chosen="phone = :phone", wanted="talk.id = :id"))
_STAFF = sa.text(f"""
    SELECT name, region, state, seen_at, {AWAY_FROM} > clock() AS is_present, greatest(
        state_since, (SELECT max(left_at) FROM desk_turn WHERE desk_turn.dispatcher = name)
    ) AS idle_since, coalesce(holds, 0) AS holds, {IS_MUTED} AS is_muted, muted_at, sounded_at,
    coalesce(handing, '{{}}') AS handing,
    (SELECT role FROM account WHERE account.name = dispatcher.name) AS account_role
    FROM dispatcher LEFT JOIN (
        SELECT holder, count(*) AS holds
        FROM {fenced("SELECT holder, part_of FROM conversation WHERE ended_at IS NULL")} AS stay
        WHERE holder IS NOT NULL AND NOT {is_training("stay.part_of")} GROUP BY holder
    ) AS held ON holder = name LEFT JOIN (
        SELECT noted.dispatcher AS giver, array_agg(conversation_id ORDER BY due_at) AS handing
        FROM desk_return AS noted WHERE {IS_UNTAKEN} GROUP BY giver
    ) AS handed ON giver = name
    ORDER BY name
""")


@dataclass(frozen=True)
class Colleague:
    name: str
    region: int | None
    state: DispatcherState  # This is as they chose it.
    seen_at: datetime
    is_present: bool
    idle_since: datetime
    holds: int  # Training does not count, so that a real emergency still rings for them.
    is_muted: bool  # None of their pages may play sound.
    muted_at: datetime | None
    sounded_at: datetime | None
    handing: list[UUID]  # They have handed these over, and nobody has taken them yet.
    account_role: Role | None  # A user of the file has none.


@dataclass(frozen=True)
class Entry:
    """A conversation that is at the desk, or whose sender is stranded."""

    id: UUID
    stay_id: UUID | None  # A page of the last release may know it by this id.
    phone: str
    region: int
    holder: str | None
    ringing_since: datetime | None
    is_stranded: bool
    is_queued: bool  # It waits for room, and shows only to supervisors.
    is_urgent: bool  # A supervisor has put it first.
    is_training: bool
    came_back: ReturnCause | None
    invited: tuple[str, ...]  # It also rings for these dispatchers of other regions.
    news: News
    preview: str
    owed_since: datetime | None
    has_failed: bool  # The last reply has failed.
    is_shared: bool  # The dispatch system is back, and gets the sender's SMS too.
    watchdog: Flag | None
    progress: str  # This changes with each reply, receipt, position and hand-over.
    fields: tuple[Field, ...]  # Only one that has a holder has them here.
    offered_to: str | None = None  # Without one, it rings for the whole region.
    called: str | None = None  # This dispatcher has the sender's voice call, or its substitute.
    # It rings for nobody else, since the exchange is to find somebody.
    is_at_exchange: bool = False
    hung_up: UUID | None = None  # This names the holder's substitute call, once that is hung up.

    def is_meant_for(self, actor: Actor) -> bool:
        return actor.holds(self.offered_to) or actor.holds(self.called)

    def may_be_taken_by(self, actor: Actor) -> bool:
        is_invited = actor.login in self.invited or actor.holds(self.called)
        return bool(self.ringing_since) and access.may_take(
            actor, self.region, is_queued=self.is_queued, is_invited=is_invited
        )


@dataclass(frozen=True)
class Board:
    entries: dict[UUID, Entry]  # What should be taken first stands first.
    staff: dict[str, Colleague]
    # By region and `is_queued`, this counts those that ring but are not listed.
    unlisted: dict[tuple[int, bool], int]
    free: frozenset[str]
    telephony: Telephony

    def seen_by(self, actor: Actor) -> list[Entry]:
        # Most entries are held by colleagues, and every desk asks this after every reading.
        supervises = actor.may("supervise")
        return [
            each
            for each in self.entries.values()
            if supervises or each.ringing_since or each.holder == actor.login
            if each.may_be_taken_by(actor) or access.may_watch(actor, each.region, each.holder)
        ]

    def unlisted_for(self, actor: Actor) -> int:
        return sum(
            count
            for (region, is_queued), count in self.unlisted.items()
            if access.may_take(actor, region, is_queued=is_queued, is_invited=False)
        )

    def find(self, key: UUID) -> Entry | None:
        by_stay = (each for each in self.entries.values() if each.stay_id == key)
        return self.entries.get(key) or next(by_stay, None)

    def rings_for(self, actor: Actor, entry: Entry) -> bool:
        """A stranded sender is heard by everyone who may take them, also by the busy."""
        me = self.staff.get(actor.login or "")
        if not (me and me.is_present and entry.may_be_taken_by(actor)):
            return False
        if entry.is_stranded or entry.is_meant_for(actor):
            return True
        return not (entry.offered_to or entry.is_at_exchange) and me.name in self.free

    def colleagues_in(self, region: int | None) -> list[Colleague]:
        """Returns those who are present and can be handed a conversation of the region."""
        present = (each for each in self.staff.values() if each.is_present)
        return [each for each in present if each.region in (None, region)]


def read_board(step: Step) -> Board:
    return _board(step, step.rows(_ALL_ENTRIES))


def board_of(step: Step, conversation: Conversation) -> Board:
    """Returns a board that lists this conversation alone, if it is on the board at all."""
    return _board(step, step.rows(_ONE_ENTRY, {"id": conversation.id, "phone": conversation.phone}))


def _board(step: Step, rows: Sequence[Any]) -> Board:
    settings = step.config.desk
    staff = {row.name: Colleague(**row._mapping) for row in step.rows(_STAFF)}
    present = {name: each for name, each in staff.items() if each.is_present}
    phones = telephony.read(step, [row.id for row in rows])
    with_room = {name for name, each in present.items() if each.holds < settings.conversations}
    free = [
        Free(name, each.region, each.idle_since)
        for name, each in present.items()
        if each.state == "ready" and not each.is_muted
        if name in with_room and name not in phones.on_call
    ]
    roles = {user.name: user.role for user in step.config.console.users}
    people = (
        Actor(name, each.region, role=roles.get(name) or each.account_role or "dispatcher")
        for name, each in present.items()
    )
    supervisors = [each for each in people if each.may("supervise")]
    entries = {
        row.id: _by_telephone(step, _entry(step, row, free, supervisors), phones, with_room)
        for row in rows
    }
    ringing = [
        Ringing(
            row.id,
            row.region,
            row.ringing_since,
            row.offered_to if row.offered_to in present else None,
            row.was_held,
            entries[row.id].invited,
            entries[row.id].is_urgent,
            row.is_training,
        )
        for row in rows
        if row.ringing_since and not (entry := entries[row.id]).is_queued
        # A colleague to whom it was handed gets it without the exchange.
        if row.offered_to in present or not (entry.offered_to or entry.is_at_exchange)
    ]
    for key, name in offers.first_choices(ringing, free).items():
        entry = entries[key]
        if entry.ringing_since and step.age(entry.ringing_since) < settings.offer_for:
            entries[key] = replace(entry, offered_to=name)
    names = frozenset(each.name for each in free)
    return Board(entries, staff, _unlisted(rows, entries), names, phones)


def _by_telephone(step: Step, entry: Entry, phones: Telephony, with_room: Set[str]) -> Entry:
    """Whoever has the call gets the conversation. If they cannot take it, it rings as usual."""
    substitute = phones.substitute_of(step, entry.id, entry.region)
    if not entry.ringing_since:
        is_theirs = substitute.hung_up and substitute.hung_up_by == entry.holder
        return replace(entry, hung_up=substitute.hung_up) if is_theirs else entry
    call, reached = phones.caller_of(entry.phone), substitute.reached
    if call and call.dispatcher in with_room:
        since = max(entry.ringing_since, call.announced_at)
        entry = replace(entry, called=call.dispatcher)
        if step.age(since) < step.config.desk.offer_for:
            return replace(entry, offered_to=call.dispatcher)
    if reached:
        return replace(entry, called=reached, is_at_exchange=reached in with_room)
    return replace(entry, is_at_exchange=substitute.is_queued and not entry.is_training)


def _entry(step: Step, row: Any, free: Sequence[Free], supervisors: Sequence[Actor]) -> Entry:
    config = step.config
    has_supervisor = any(each.acts_for(row.region) for each in supervisors)
    invited = offers.invited(config, row.region, free, is_located=row.is_located)
    return Entry(
        id=row.id,
        stay_id=row.stay_id,
        phone=row.phone,
        region=row.region,
        holder=row.holder,
        ringing_since=row.ringing_since,
        is_stranded=row.is_stranded,
        is_queued=row.lacks_room
        and not offers.held_sender_rings(config, has_supervisor=has_supervisor),
        is_urgent=row.urgent_at is not None,
        is_training=row.is_training,
        came_back=row.came_back if row.ringing_since else None,
        invited=tuple(each.name for each in invited if row.ringing_since),
        news=News(*row.news),
        preview=row.preview or "",
        owed_since=row.owed_since,
        has_failed=bool(row.has_failed),
        is_shared=row.is_shared,
        watchdog=Turn(row.answered_at, row.asked_at, row.owed_since).flag(step),
        progress=row.progress,
        fields=fields_of(row) if row.holder else (),
    )


def _unlisted(rows: Sequence[Any], entries: dict[UUID, Entry]) -> dict[tuple[int, bool], int]:
    listed = Counter((row.region, row.lacks_room) for row in rows if row.ringing_since)
    unlisted: Counter[tuple[int, bool]] = Counter()
    for line, row in {(row.region, row.lacks_room): row for row in rows}.items():
        unlisted[row.region, entries[row.id].is_queued] += row.ringing_here - listed[line]
    return unlisted
