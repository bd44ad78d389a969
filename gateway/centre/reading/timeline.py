"""One conversation as a person may read it: a page of its SMS, its changes and its positions.

It takes no lock, and a fixed number of statements however long the conversation is.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import FOREVER, Actor
from gateway.centre.conversations import news
from gateway.centre.conversations.news import News
from gateway.centre.handlers.choice import Handler, handler_of
from gateway.centre.journal import audit
from gateway.centre.parameters import guid_of, invalid
from gateway.centre.positions import located_calls
from gateway.centre.reading import keys, messages
from gateway.centre.reading.board import board_of
from gateway.centre.reading.messages import Sms
from gateway.centre.reading.paging import Page, Window, window_of
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.values import SOURCES, Source
from gateway.sms.numbers import is_anonymous
from gateway.store.batch import Batch, together
from gateway.store.tables import (
    AnnouncedCall,
    AuditEntry,
    BlacklistEntry,
    Change,
    Conversation,
    DeskStay,
    DeskTurn,
    FindingDetail,
    InboundSms,
    LocationQuery,
    OutboundSms,
    Session,
    StoredFinding,
    Template,
)
from gateway.store.transaction import Condition

MOST_EARLIER = 200
MOST_FINDINGS = 100  # This counts for each source, so that a flood of one does not hide another.

_EARLIER = timedelta(hours=24)
# A page that keeps a conversation up to date is one look in this time.
_LOOK_SECONDS = 600
_LOOK = "read conversation"


@dataclass(frozen=True)
class Standing:
    """How a person stands to a conversation, and so how much of it they may read."""

    conversation: Conversation
    stay: DeskStay | None  # This is its last stay at the desk.
    handler: Handler
    is_mine: bool
    may_take: bool
    is_queued: bool
    has_written: bool  # The sender has, and not only a dispatcher.
    until: datetime
    record: Mapping[str, str]

    @property
    def is_answering(self) -> bool:
        return self.is_mine or self.may_take

    @property
    def is_cut_off(self) -> bool:
        """Says that the conversation has gone on without this reader."""
        return self.until != FOREVER

    @property
    def shown_until(self) -> datetime | None:
        """Returns the time at which what is shown stops, or None while it goes on."""
        if self.is_cut_off:
            return self.until
        return None if self.is_answering else self.conversation.ended_at


@dataclass(frozen=True)
class Timeline:
    standing: Standing
    window: Window
    messages: list[Sms]
    changes: list[Change]
    earlier: list[Sms]  # These are of the number's 24 hours before it, and not its own.
    findings: list[StoredFinding]  # The oldest stands first.
    details: dict[UUID, Mapping[str, Any]]
    calls: list[AnnouncedCall]  # These are the number's voice calls that came with an area.
    news: News | None  # Only its holder gets this.
    last_queries: dict[Source, LocationQuery]
    blacklist_level: int | None
    malicious: int  # This many of the number's conversations have ended so.
    templates: list[Template]
    used_templates: set[str]

    @property
    def lacks_earlier(self) -> bool:
        return len(self.earlier) == MOST_EARLIER


def read(step: Step, actor: Actor, key: str, page: Page, *, is_live: bool = False) -> Timeline:
    """Audits the look. Its Refusal does not tell whether there is such a conversation.

    A page that `is_live` reads again and again. It gets the earlier SMS and the newest positions.
    """
    standing = standing_of(step, actor, key, is_live=is_live)
    conversation, until = standing.conversation, standing.until
    window, phone = window_of(step, conversation, until, page), conversation.phone
    guest = access.for_earlier_sms(
        actor, is_answering=standing.is_answering, has_written=standing.has_written
    )

    def on_page(kind: type[Sms], time: sa.ColumnElement[datetime]) -> list[Condition]:
        return [kind.c.conversation_id == conversation.id, window.has(kind), time <= until]

    def before(kind: type[Sms], time: sa.ColumnElement[datetime]) -> list[Condition]:
        began = conversation.started_at
        is_wanted = is_live and not (window.before or is_anonymous(phone))
        another = kind.c.conversation_id.is_distinct_from(conversation.id)
        lately = time >= began - _EARLIER, time < began
        return [
            sa.literal(is_wanted),
            *messages.of_phone(step, guest, phone, kind),
            another,
            *lately,
        ]

    outbound, changed = OutboundSms.c, Change.c.occurred_at
    with together(step) as batch:
        own, earlier = (
            messages.ask_for(batch, on_page),
            messages.ask_for(batch, before, MOST_EARLIER),
        )
        changes = batch.all(
            Change,
            Change.c.conversation_id == conversation.id,
            window.spans(changed),
            changed <= until,
        )
        findings, details = _places(batch, step, guest, standing, None if is_live else window)
        its_calls = located_calls(
            step, phone, conversation.started_at, standing.shown_until or FOREVER
        )
        latest = AnnouncedCall.c.announced_at.desc()
        calls = batch.all(AnnouncedCall, *its_calls, order_by=latest, limit=MOST_FINDINGS)
        queries = [_last_query(batch, standing, source) for source in ("DLOC", "EPOS")]
        counts = batch.value(news.counting(conversation))
        level = batch.value(
            sa.select(BlacklistEntry.c.level).where(BlacklistEntry.c.phone == phone)
        )
        c = Conversation.c
        misused = c.phone == phone, c.kind == "MALICIOUS", ~c.is_training
        malicious = batch.value(sa.select(sa.func.count()).where(*misused))
        offered = access.shared_or_in(actor.region or conversation.region or 0, Template.c.region)
        templates = batch.all(Template, sa.literal(standing.is_mine), offered)
        used = sa.select(sa.func.array_agg(outbound.template.distinct()))
        codes = batch.value(used.where(outbound.conversation_id == conversation.id))
    return Timeline(
        standing=standing,
        window=window,
        messages=messages.as_they_were(step, own(), until),
        changes=sorted(changes, key=lambda each: (each.occurred_at, each.id)),
        earlier=messages.as_region_saw(step, guest, earlier()),
        findings=sorted((f for some in findings for f in some), key=lambda f: f.received_at),
        details={each.id: each.fields for some in details for each in some},
        calls=calls,
        news=News(*counts[0]) if standing.is_mine else None,
        last_queries={each.source: each for some in queries for each in some},
        blacklist_level=level[0],
        malicious=0 if is_anonymous(phone) else malicious[0],
        templates=sorted(templates, key=lambda each: (each.sort_order, each.code, each.language)),
        used_templates=set(filter(None, codes[0] or ())),
    )


def note_print_for_police(
    step: Step, actor: Actor, conversation: Conversation, case: str, has_register: bool
) -> None:
    if not case.strip():
        raise invalid(tr("a print for the police needs a case number"))
    register = "with" if has_register else "without"
    detail = f"conversation {conversation.id}: case {case}, {register} the register's data"
    audit(step, actor.name, "print for police", phone=conversation.phone, detail=detail)


def standing_of(step: Step, actor: Actor, key: str, *, is_live: bool) -> Standing:
    """Audits the look, and raises Refusal unless the person may read some of the conversation."""
    access.require(actor, "answer")
    c, named = Conversation.c, keys.named_by(guid_of(key))
    its_id = sa.select(named.c.conversation_id).scalar_subquery()
    its_stays = sa.select(DeskStay.c.id).where(DeskStay.c.part_of == its_id)
    with together(step) as batch:
        found = batch.all(Conversation, c.id == its_id)
        stays = batch.all(DeskStay, DeskStay.c.part_of == its_id)
        its_session = sa.select(c.session_id).where(c.id == its_id).scalar_subquery()
        sessions = batch.all(Session, Session.c.id == its_session)
        turns = batch.all(DeskTurn, DeskTurn.c.conversation_id.in_(its_stays))
        region_until, is_called, has_written, has_looked = (
            batch.value(sa.select(fact).select_from(Conversation.table).where(c.id == its_id))
            for fact in (
                access.region_reads_until(actor, step.config),
                access.has_call(actor, step.config, c.phone),
                sa.exists().where(InboundSms.c.conversation_id == c.id),
                _has_looked(step, actor),
            )
        )
    if not found:
        raise _unknown()
    [conversation] = found
    if not (is_live and has_looked[0]):
        audit(step, actor.name, _LOOK, phone=conversation.phone, request_id=str(conversation.id))
    stay = max(stays, key=lambda each: each.ended_at or FOREVER, default=None)
    is_mine = bool(stay and actor.holds(stay.holder) and actor.acts_for(conversation.region))
    entry = None if is_mine else board_of(step, conversation).find(conversation.id)
    may_take = bool(entry and entry.may_be_taken_by(actor))
    left = sorted((each.left_at, each.id, each) for each in turns if each.left_at)
    until = access.reads_until(
        actor,
        is_answering=is_mine or may_take,
        is_called=is_called[0],
        region_until=region_until[0],
        left_at=max((at for at, _, turn in left if actor.holds(turn.dispatcher)), default=None),
    )
    if until is None:
        raise _unknown()
    records = [turn.record for left_at, _, turn in left if left_at <= until]
    records += [stay.record] if stay and until == FOREVER else []
    return Standing(
        conversation=conversation,
        stay=stay,
        handler=handler_of(stay, next(iter(sessions), None)),
        is_mine=is_mine,
        may_take=may_take,
        is_queued=bool(entry and may_take and entry.is_queued),
        has_written=has_written[0],
        until=until,
        record=records[-1] if records else {},
    )


def _places(
    batch: Batch, step: Step, reader: Actor, standing: Standing, window: Window | None
) -> tuple[list[list[StoredFinding]], list[list[FindingDetail]]]:
    """Asks for the newest findings of each source, and their details."""
    conversation, c, config = standing.conversation, StoredFinding.c, step.config
    phone, last = conversation.phone, standing.shown_until or FOREVER
    first = conversation.started_at - timedelta(seconds=config.location.subscription_back)
    chosen = [
        c.phone == (sa.null() if is_anonymous(phone) else phone),
        c.received_at.between(first, last),
        # What came shortly before it may be another conversation's.
        (c.received_at >= conversation.started_at)
        | access.may_read_position(reader, config, c.phone, c.received_at),
    ]
    findings, details = [], []
    for source in SOURCES:
        where = [*chosen, c.source == source]
        where += [window.spans(c.received_at)] if window and source != "EPOS" else []
        newest = c.received_at.desc()
        findings.append(batch.all(StoredFinding, *where, order_by=newest, limit=MOST_FINDINGS))
        ids = sa.select(c.id).where(*where).order_by(newest).limit(MOST_FINDINGS)
        details.append(batch.all(FindingDetail, FindingDetail.c.id.in_(ids)))
    return findings, details


def _last_query(batch: Batch, standing: Standing, source: str) -> list[LocationQuery]:
    conversation, c = standing.conversation, LocationQuery.c
    in_time = c.created_at.between(conversation.started_at, standing.shown_until or FOREVER)
    chosen = c.phone == conversation.phone, c.source == source, in_time
    return batch.all(LocationQuery, *chosen, order_by=c.created_at.desc(), limit=1)


def _has_looked(step: Step, actor: Actor) -> Condition:
    c = AuditEntry.c
    lately = c.actor == actor.name, c.occurred_at > step.after(-_LOOK_SECONDS)
    at_it = c.action == _LOOK, c.request_id == sa.cast(Conversation.c.id, sa.Text)
    return sa.exists().where(*lately, *at_it, c.detail.is_(None))


def _unknown() -> Refusal:
    return Refusal(ErrorCode.NO_SUCH_SESSION, tr("there is no such conversation for you"))
