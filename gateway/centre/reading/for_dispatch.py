"""What a dispatch system reads by SOAP."""

from datetime import datetime

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import FOREVER, Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import guid_of, no_such_session
from gateway.centre.positions import boxes_to_search, fixes_of, fixes_of_calls, located_calls
from gateway.centre.reading import messages
from gateway.centre.reading.messages import Sms
from gateway.centre.step import Step
from gateway.geo.positions import Bounds
from gateway.sms.numbers import is_anonymous
from gateway.store.tables import (
    AnnouncedCall,
    BlacklistEntry,
    Conversation,
    InboundSms,
    OutboundSms,
    Session,
    StoredFinding,
    Subscription,
)
from gateway.store.transaction import Condition, among

MAX_MESSAGES = 1000


def has_texted(step: Step, sender: str) -> bool:
    return step.first(InboundSms, InboundSms.c.phone == sender) is not None


def open_sessions(step: Step, actor: Actor) -> list[Session]:
    access.require(actor, "dispatch")
    c = Session.c
    is_open = c.ended_at.is_(None), c.state == "open"
    return step.all(Session, *is_open, access.in_region(actor, c.region), order_by=c.position)


def blacklist_levels(step: Step, sessions: list[Session]) -> dict[str, int]:
    listed = among(BlacklistEntry.c.phone, (session.phone for session in sessions))
    return {entry.phone: entry.level for entry in step.all(BlacklistEntry, listed)}


def conversation(
    step: Step, actor: Actor, phone: str, since: datetime | None
) -> tuple[Session | None, list[Sms]]:
    """Returns the number's newest session, if the actor may read some of it, and SMS.

    Those are of that session's conversation, or with `since` all the number's from then on.
    """
    access.require(actor, "dispatch")
    audit(step, actor.name, "getConversation", phone=phone)
    session = step.first(Session, Session.c.phone == phone, order_by=Session.c.position.desc())
    until = _reads_until(step, actor, session) if session else None

    def chosen(kind: type[Sms], time: sa.ColumnElement[datetime]) -> list[Condition]:
        its_own = kind.c.conversation_id == conversation_id, time <= (until or FOREVER)
        return [
            *messages.of_phone(step, actor, phone, kind),
            *([time >= since] if since else its_own),
        ]

    conversation_id = session.conversation_id if session else None
    limit = MAX_MESSAGES if since else None
    found = messages.read(step, actor, chosen, limit) if since or until else []
    if session and not (until or found):
        access.check_region(actor, session.region)
    return session if until else None, found


def templates_used(step: Step, actor: Actor, session_id: str) -> set[str | None]:
    c = OutboundSms.c
    session = _check_readable(step, actor, _session(step, session_id))
    used = sa.select(c.template).where(c.phone == session.phone, c.session_id == session.id)
    return set(step.execute(used.distinct()).scalars())


def boxes_of_session(step: Step, actor: Actor, session_id: str) -> set[Bounds]:
    """Returns the bounds of the current positions that the session's subscriptions cover."""
    session, c, covering = _session(step, session_id), StoredFinding.c, Subscription.c
    audit(step, actor.name, "getSearchArea", phone=session.phone)
    _check_readable(step, actor, session)
    is_covered = sa.exists().where(
        covering.phone == c.phone,
        covering.session_id == session.id,
        c.received_at.between(covering.starts_at, covering.ends_at),
    )
    of_phone = sa.false() if is_anonymous(session.phone) else c.phone == session.phone
    fixes = fixes_of(step, step.all(StoredFinding, of_phone, is_covered, order_by=c.received_at))
    until = session.ended_at or step.now
    calls = step.all(AnnouncedCall, *located_calls(step, session.phone, session.started_at, until))
    return boxes_to_search(fixes, fixes_of_calls(calls), until, step.config.location.max_age)


def _session(step: Step, session_id: str) -> Session:
    if not (session := step.find(Session, guid_of(session_id))):
        raise no_such_session()
    return session


def _check_readable(step: Step, actor: Actor, session: Session) -> Session:
    """Checks that the actor may read all of the session, and not only what came before a move."""
    access.require(actor, "dispatch")
    if _reads_until(step, actor, session) != FOREVER:
        access.check_region(actor, session.region)
    return session


def _reads_until(step: Step, actor: Actor, session: Session) -> datetime | None:
    until = sa.select(access.region_reads_until(actor, step.config))
    moment: datetime | None = step.execute(
        until.where(Conversation.c.id == session.conversation_id)
    ).scalar()
    return moment
