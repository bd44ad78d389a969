"""What a user may read of a conversation at the desk."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from gateway.centre.api.caller import Caller
from gateway.centre.api.views import time_of
from gateway.centre.handlers import desk
from gateway.centre.journal import audit
from gateway.centre.parameters import guid_of
from gateway.centre.reading import messages
from gateway.centre.routing import sessions, voice_calls
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.sections import ConsoleUser
from gateway.sms.numbers import is_anonymous
from gateway.store.tables import (
    AuditEntry,
    DeskStay,
    DeskTurn,
    InboundSms,
    LocationQuery,
    OutboundSms,
    Session,
    SessionMove,
    StoredFinding,
    Stranding,
)

MAX_MESSAGES = 500
_MAX_FINDINGS = 100
_MAX_EARLIER = 8
_EARLIER = timedelta(hours=24)
# A page that keeps a conversation up to date is one look in this time.
_LOOK_SECONDS = 600
_LOOK = "read conversation"

_LEFT_LATELY = sa.text(f"""
    SELECT conversation_id AS id, phone, max(left_at) AS left_at,
           (array_agg(outcome ORDER BY left_at DESC))[1] AS outcome
    FROM desk_turn JOIN conversation ON conversation.id = conversation_id
    WHERE dispatcher = :name AND left_at > clock() - interval '{_EARLIER.days} day'
    GROUP BY conversation_id, phone ORDER BY 3 DESC LIMIT {_MAX_EARLIER}
""")


@dataclass(frozen=True)
class Reading:
    conversation: DeskStay
    session: Session | None
    is_mine: bool
    ringing_since: datetime | None
    until: datetime | None  # nothing later is shown
    record: Mapping[str, str]
    messages: messages.Messages  # with those of the 24 hours before it
    heard: int
    findings: list[StoredFinding]  # oldest first
    last_dloc: LocationQuery | None
    blacklist_level: int | None
    malicious: int  # of the number's conversations


def caller_of(user: ConsoleUser) -> Caller:
    return Caller(desk.ACTOR_PREFIX + user.name, user.region)


def find(step: Step, key: str) -> DeskStay:
    """Also by the id of a session, a stranding or a 158 SMS that has never been at the desk."""
    guid = guid_of(key)
    stored = step.find(DeskStay, guid)
    if stored and not (stored.ended_at and stored.session_id):
        return stored
    if session := step.find(Session, guid):
        drawn_up = desk.draw_up(session)
        if stored:
            return replace(stored, region=drawn_up.region, ended_at=session.ended_at)
        return replace(drawn_up, ended_at=session.ended_at, kind=session.kind)
    if not step.config.agency.sessions:
        if stranding := step.find(Stranding, guid):
            c = InboundSms.c
            its_own = c.phone == stranding.phone, ~c.is_aml, c.received_at <= stranding.began_at
            if sms := step.first(InboundSms, *its_own, order_by=c.position.desc()):
                return replace(desk.draw_up(sms), id=stranding.id)
        if sms := step.find(InboundSms, guid):
            return replace(desk.draw_up(sms), ended_at=sms.received_at + _EARLIER)
    raise _unknown()


def ringing_since(step: Step, conversation: DeskStay) -> datetime | None:
    """At the desk, or because its sender is stranded. Of a phone that is locked."""
    if at_desk := desk.at_desk(step, conversation.phone, conversation.session_id):
        return desk.ringing_since(step, at_desk) if at_desk.id == conversation.id else None
    c = Stranding.c
    its_own = sa.func.coalesce(c.session_id, c.id) == conversation.id
    stranding = step.first(Stranding, c.phone == conversation.phone, its_own)
    return stranding.began_at if stranding else None


def read(step: Step, user: ConsoleUser, key: str) -> Reading:
    """The look is audited. Raises Refusal, which does not tell whether there is such a one."""
    step.lock_phone(find(step, key).phone)
    conversation = find(step, key)
    phone, since = conversation.phone, ringing_since(step, conversation)
    _audit_look(step, user, conversation)
    is_mine = conversation.holder == user.name and user.acts_for(conversation.region)
    until, record = _extent(step, user, conversation, is_mine or since is not None)
    own = _own_messages(step, conversation)
    messages = {*own, *_earlier_messages(step, user, conversation, own)}
    last = until or step.now
    shown = sorted((sms for sms in messages if time_of(sms) <= last), key=lambda s: s.position)
    asked = LocationQuery.c
    dloc = asked.phone == phone, asked.source == "DLOC"
    dloc_in_time = asked.created_at.between(conversation.started_at, last)
    return Reading(
        conversation,
        step.find(Session, conversation.session_id),
        is_mine,
        since if user.acts_for(conversation.region) else None,
        until,
        record,
        shown[-MAX_MESSAGES:],
        _heard(own),
        _findings(step, conversation, last),
        step.first(LocationQuery, *dloc, dloc_in_time, order_by=asked.created_at.desc()),
        step.state_of(phone).blacklist_level,
        _malicious(step, phone),
    )


def fragments_heard(step: Step, conversation: DeskStay) -> int:
    return _heard(_own_messages(step, conversation))


def left_lately(step: Step, user: ConsoleUser) -> list[Any]:
    """The last few that the user has ended or handed on."""
    return step.rows(_LEFT_LATELY, {"name": user.name})


def _extent(
    step: Step, user: ConsoleUser, conversation: DeskStay, is_theirs_to_answer: bool
) -> tuple[datetime | None, Mapping[str, str]]:
    """Until when the user may read it, and its record then."""
    has_call = user.region in voice_calls.calling_regions(step, conversation.phone)
    reads_all = user.may("supervise") or is_theirs_to_answer
    if has_call or (reads_all and user.acts_for(conversation.region)):
        # One that still rings may have had SMS since its session ended.
        return None if is_theirs_to_answer else conversation.ended_at, conversation.record
    c = DeskTurn.c
    whose = c.region == user.region if user.may("supervise") else c.dispatcher == user.name
    left = c.conversation_id == conversation.id, c.left_at.is_not(None)
    if turn := step.first(DeskTurn, *left, whose, order_by=c.left_at.desc()):
        return turn.left_at, turn.record
    c = SessionMove.c
    away = c.session_id == conversation.id, c.from_region == user.region
    if user.may("supervise") and (move := step.first(SessionMove, *away, order_by=c.id.desc())):
        return move.moved_at, {}
    raise _unknown()


def _own_messages(step: Step, conversation: DeskStay) -> messages.Messages:
    if conversation.session_id:
        return sessions.conversation_of(step, step.get(Session, conversation.session_id))
    return _of_phone(step, conversation.phone, conversation.started_at)


def _earlier_messages(
    step: Step, user: ConsoleUser, conversation: DeskStay, own: messages.Messages
) -> messages.Messages:
    """Whoever a sender has written to gets their history. Dialling a number does not give it."""
    phone, began = conversation.phone, conversation.started_at
    if is_anonymous(phone):
        return []
    if conversation.session_id:
        reader = Caller(user.name, None if _heard(own) else user.region)
        found = messages.readable_since(step, reader, phone, began - _EARLIER)
    else:
        found = _of_phone(step, phone, began - _EARLIER)
    return [sms for sms in found if time_of(sms) < began]


def _of_phone(step: Step, phone: str, since: datetime) -> messages.Messages:
    def newest(kind: Any, *where: Any) -> messages.Messages:
        order = kind.c.position.desc()
        return step.all(kind, kind.c.phone == phone, *where, order_by=order, limit=MAX_MESSAGES)

    inbound = newest(InboundSms, InboundSms.c.received_at >= since, ~InboundSms.c.is_aml)
    return inbound + newest(OutboundSms, OutboundSms.c.created_at >= since)


def _heard(messages: messages.Messages) -> int:
    inbound = (sms for sms in messages if isinstance(sms, InboundSms))
    return sum(sms.fragment_count - len(sms.missing) for sms in inbound)


def _findings(step: Step, conversation: DeskStay, until: datetime) -> list[StoredFinding]:
    """The newest of each source, so that a flood of one does not hide another."""
    if is_anonymous(conversation.phone):
        return []
    c = StoredFinding.c
    since = conversation.started_at - timedelta(seconds=step.config.location.subscription_back)
    its_own = c.phone == conversation.phone, c.received_at.between(since, until)
    found = [
        finding
        for source in ("DLOC", "EPOS", "AML")
        for finding in step.all(
            StoredFinding,
            *its_own,
            c.source == source,
            order_by=c.received_at.desc(),
            limit=_MAX_FINDINGS,
        )
    ]
    return sorted(found, key=lambda finding: finding.received_at)


def _malicious(step: Step, phone: str) -> int:
    kind = Session if step.config.agency.sessions else DeskStay
    return step.count(kind, kind.c.phone == phone, kind.c.kind == "MALICIOUS")


def _audit_look(step: Step, user: ConsoleUser, conversation: DeskStay) -> None:
    actor, key, c = caller_of(user).name, str(conversation.id), AuditEntry.c
    lately = c.actor == actor, c.occurred_at > step.after(-_LOOK_SECONDS)
    if not step.count(
        AuditEntry, *lately, c.action == _LOOK, c.request_id == key, c.detail.is_(None)
    ):
        audit(step, actor, _LOOK, phone=conversation.phone, request_id=key)


def _unknown() -> Refusal:
    return Refusal(ErrorCode.NO_SUCH_SESSION, tr("there is no such conversation for you"))
