"""Reads the newest of all that is stored about one phone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.positions import fixes_of
from gateway.centre.step import Step
from gateway.geo.fixes import Best, Fix, best_fix, current
from gateway.store.tables import (
    BlacklistEntry,
    InboundSms,
    LocationQuery,
    OutboundSms,
    Push,
    PushAttempt,
    Session,
    StoredFinding,
    Submission,
)
from gateway.store.transaction import among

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
    attempts: list[Any]  # the newest, in order, each with its `number`


@dataclass(frozen=True)
class Message:
    sms: InboundSms | OutboundSms
    push: Push | None  # carries its text to dispatch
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
    locations: list[Located]
    fixes: list[Fix]  # oldest first
    best: Best | None
    listing: BlacklistEntry | None

    @property
    def untaken(self) -> list[Push]:
        """A push of each SMS that dispatch has not taken."""
        pushes = (message.push for message in self.messages if message.is_inbound)
        return [push for push in pushes if push and push.state in ("pending", "failed")]


def read_history(step: Step, phone: str, region: int | None = None) -> History:
    """With a region, only what belongs to the sessions that are there."""

    def newest(kind: Any, column: str, limit: int, *where: Any) -> list[Any]:
        order = kind.c[column].desc()
        if region and kind is not Session:
            where = *where, among(kind.c.session_id, (each.id for each in sessions))
        return step.all(kind, kind.c.phone == phone, *where, order_by=order, limit=limit)

    sessions = newest(
        Session, "position", _MAX_SESSIONS, *([Session.c.region == region] if region else [])
    )
    texts = newest(InboundSms, "position", MAX_MESSAGES, ~InboundSms.c.is_aml)
    texts += newest(OutboundSms, "position", MAX_MESSAGES)
    texts.sort(key=lambda sms: sms.position)
    # Not by id, for which the planner might walk the whole primary key.
    pushes = newest(Push, "created_at", _MAX_DELIVERIES)
    pushes.sort(key=lambda push: -push.id)
    queries = newest(LocationQuery, "created_at", _MAX_QUERIES)
    fixes = fixes_of(step, _findings(step, phone, sessions if region else None))
    best = best_fix(fixes, step.now, step.config.location.max_age)
    return History(
        phone,
        messages=_messages(step, texts[-MAX_MESSAGES:], pushes),
        deliveries=with_attempts(step, pushes),
        sessions=sessions,
        locations=[Located(each, step.find(StoredFinding, each.id)) for each in queries],
        fixes=current(fixes, step.now, step.config.location.max_age),
        best=best,
        listing=step.find(BlacklistEntry, phone) if sessions or not region else None,
    )


def _findings(step: Step, phone: str, within: list[Session] | None) -> list[StoredFinding]:
    """The newest positions of each source, however many queries have come since."""
    c, back = StoredFinding.c, timedelta(seconds=step.config.location.subscription_back)
    during = (
        c.received_at.between(each.started_at - back, each.ended_at or step.now)
        for each in within or ()
    )
    chosen = c.phone == phone, c.bounds.is_not(None), sa.or_(sa.literal(within is None), *during)
    order = c.received_at.desc()
    return [
        finding
        for source in ("DLOC", "AML")
        for finding in step.all(
            StoredFinding, *chosen, c.source == source, order_by=order, limit=_MAX_FINDINGS
        )
    ]


def phone_behind(step: Step, identifier: UUID, region: int | None = None) -> str | None:
    """The phone of the SMS or the session with this id."""
    sms = step.find(InboundSms, identifier) or step.find(OutboundSms, identifier)
    session = step.find(Session, sms.session_id if sms else identifier)
    if region and not (session and session.region == region):
        return None
    return found.phone if (found := sms or session) else None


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
