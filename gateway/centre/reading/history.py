"""Reads the newest of all that is stored about one phone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import guid_of, invalid
from gateway.centre.positions import fixes_of
from gateway.centre.reading import keys, messages
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.config.values import SOURCES
from gateway.geo.fixes import Best, Fix, best_fix, current
from gateway.sms.numbers import parse_phone_number
from gateway.store.batch import together
from gateway.store.tables import (
    BlacklistEntry,
    Conversation,
    DeskStay,
    InboundSms,
    LocationQuery,
    OutboundSms,
    Push,
    PushAttempt,
    Session,
    StoredFinding,
    Submission,
)
from gateway.store.transaction import Condition, among

MAX_MESSAGES = 100
_MAX_DELIVERIES = 400
_MAX_SESSIONS = 10
_MAX_QUERIES = 12
_MAX_FINDINGS = 100

# An SMS is offered until it is taken, so its attempts have no limit.
_ATTEMPTS = sa.text(f"""
    SELECT {PushAttempt.columns}, number FROM unnest(CAST(:ids AS bigint[])) AS wanted, LATERAL (
        SELECT {PushAttempt.columns}, row_number() OVER (ORDER BY id) AS number FROM push_attempt
        WHERE push_id = wanted ORDER BY id DESC LIMIT 20
    ) AS newest ORDER BY newest.id
""")


@dataclass(frozen=True)
class Delivery:
    push: Push
    attempts: list[Any]  # These are the newest, in order, each with its `number`.


@dataclass(frozen=True)
class Message:
    sms: InboundSms | OutboundSms
    push: Push | None  # This carries its text to dispatch.
    routes: list[Submission]

    @property
    def is_inbound(self) -> bool:
        return isinstance(self.sms, InboundSms)


@dataclass(frozen=True)
class Located:
    query: LocationQuery
    finding: StoredFinding | None


@dataclass(frozen=True)
class History:
    """The messages are in order. The other lists have the newest first."""

    phone: str
    messages: list[Message]
    deliveries: list[Delivery]
    sessions: list[Session]
    # These are the conversations that the reader can act on, each with its count of fragments.
    steerable: dict[UUID, int]
    at_desk: set[UUID | None]  # These conversations are or were at the desk.
    locations: list[Located]
    fixes: list[Fix]  # The oldest stands first.
    best: Best | None
    listing: BlacklistEntry | None

    @property
    def untaken(self) -> list[Push]:
        """Returns a push of each SMS that dispatch has not taken."""
        pushes = (message.push for message in self.messages if message.is_inbound)
        return [push for push in pushes if push and push.state in ("pending", "failed")]


def look_up(step: Step, actor: Actor, wanted: str) -> History:
    """Reads about a number, a sender's name, or the id of an SMS or a session. It is audited."""
    access.require(actor, "supervise")
    phone, config = _phone_of(step, actor, wanted), step.config
    audit(step, actor.name, "look up", phone=phone)

    def in_region(kind: Any, time: Any) -> tuple[Condition, ...]:
        return kind.c.phone == phone, access.may_read_position(actor, config, phone, time)

    c, query, finding = Conversation.c, LocationQuery.c, StoredFinding.c
    until = access.region_reads_until(actor, config)
    readable = sa.select(c.id).where(c.phone == phone, until.is_not(None))
    its_sessions = Session.c.phone == phone, Session.c.conversation_id.in_(readable)
    its_pushes = Push.c.phone == phone, access.in_region(actor, Push.c.region)
    with together(step) as batch:
        texts = messages.ask_for(
            batch, lambda kind, _: messages.of_phone(step, actor, phone, kind), MAX_MESSAGES
        )
        sessions = batch.all(
            Session, *its_sessions, order_by=Session.c.position.desc(), limit=_MAX_SESSIONS
        )
        # With the order of ids, the planner might walk the whole primary key.
        pushes = batch.all(
            Push, *its_pushes, order_by=Push.c.created_at.desc(), limit=_MAX_DELIVERIES
        )
        queries = batch.all(
            LocationQuery,
            *in_region(LocationQuery, query.created_at),
            order_by=query.created_at.desc(),
            limit=_MAX_QUERIES,
        )
        by_source = [
            batch.all(
                StoredFinding,
                *in_region(StoredFinding, finding.received_at),
                finding.source == source,
                order_by=finding.received_at.desc(),
                limit=_MAX_FINDINGS,
            )
            for source in SOURCES
        ]
        stays = batch.value(
            sa.select(sa.func.array_agg(DeskStay.c.part_of)).where(DeskStay.c.phone == phone)
        )
        listing = batch.all(BlacklistEntry, BlacklistEntry.c.phone == phone)
        own = c.phone == phone, c.ended_at.is_(None), access.in_region(actor, c.region)
        its_sms = InboundSms.c.conversation_id == c.id
        heard = messages.counting_fragments(its_sms).scalar_subquery()
        seen = batch.value(sa.select(sa.func.json_object_agg(c.id, heard)).where(*own))
    pushes.sort(key=lambda push: -push.id)
    findings = {each.id: each for some in by_source for each in some}
    fixes, max_age = fixes_of(step, findings.values()), config.location.max_age
    return History(
        phone,
        messages=_messages(step, messages.as_region_saw(step, actor, texts()), pushes),
        deliveries=with_attempts(step, pushes),
        sessions=sessions,
        steerable={UUID(key): count for key, count in (seen[0] or {}).items()},
        at_desk=set(stays[0] or ()),
        locations=[Located(each, findings.get(each.id)) for each in queries],
        fixes=current(fixes, step.now, max_age),
        best=best_fix(fixes, step.now, max_age),
        listing=next(iter(listing), None),
    )


def _phone_of(step: Step, actor: Actor, wanted: str) -> str:
    c = Conversation.c
    if key := guid_of(wanted):
        named = keys.named_by(key)
        its_own = sa.select(access.region_reads_until(actor, step.config))
        until = its_own.where(c.id == named.c.conversation_id).scalar_subquery()
        readable = [until.is_not(None)] if actor.region else []
        if (phone := step.execute(sa.select(named.c.phone).where(*readable)).scalar()) is None:
            raise invalid(tr("No SMS or session has this id."))
        return str(phone)
    try:
        return parse_phone_number(wanted)
    except ValueError as error:
        # A sender may also be a name, a short number or an IMEI.
        if step.first(InboundSms, InboundSms.c.phone == wanted):
            return wanted
        raise invalid(tr("the number %(problem)s", problem=error)) from None


def with_attempts(step: Step, pushes: list[Push]) -> list[Delivery]:
    rows = step.rows(_ATTEMPTS, {"ids": [push.id for push in pushes]})
    attempts = _grouped(rows, "push_id")
    return [Delivery(push, attempts[push.id]) for push in pushes]


def _messages(
    step: Step, texts: list[InboundSms | OutboundSms], pushes: list[Push]
) -> list[Message]:
    c = Submission.c
    chosen = among(c.sms_id, [sms.id for sms in texts])
    routes = _grouped(step.all(Submission, chosen, order_by=c.route), "sms_id")
    carriers = _grouped((push for push in pushes if push.kind == "sms"), "sms_id")
    return [Message(sms, _most_telling(carriers[sms.id]), routes[sms.id]) for sms in texts]


def _most_telling(pushes: list[Push]) -> Push | None:
    """An SMS that goes in fragments or versions is taken only when all of them are."""
    ranks = ("failed", "pending", "delivered", "desk", "dismissed", "moved")
    return min(pushes, key=lambda push: ranks.index(push.state), default=None)


def _grouped(items: Iterable[Any], attribute: str) -> defaultdict[Any, list[Any]]:
    groups = defaultdict(list)
    for item in items:
        groups[getattr(item, attribute)].append(item)
    return groups
