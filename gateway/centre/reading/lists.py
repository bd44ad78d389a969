"""The lists of the console, the command line and the desk, each as far as its reader may see."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Generic, TypeVar

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.conversations import stranded
from gateway.centre.conversations.stranded import Wait
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.reading import messages
from gateway.centre.reading.history import Delivery, with_attempts
from gateway.centre.reading.messages import Sms
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.store.tables import (
    BlacklistEntry,
    Conversation,
    DeskStay,
    DeskTurn,
    Disability,
    Event,
    InboundSms,
    IncidentType,
    Node,
    Push,
    PushAttempt,
    Session,
    Template,
)
from gateway.store.transaction import among

T = TypeVar("T")

MALICIOUS_DAYS = 30
MOST_OFFENDERS = 100

_TEMPLATES_DIGEST = sa.text(
    "SELECT md5(string_agg(CAST(template AS text), '' ORDER BY code, language)) FROM template"
)
_MOST_LEFT = 8
_MOST_REFUSED = 50


@dataclass(frozen=True)
class Some(Generic[T]):
    """The first items of a list, and how many it has in all."""

    items: list[T]
    total: int


def live_sessions(
    step: Step, actor: Actor, limit: int, *, is_refresh: bool = False
) -> Some[tuple[Session, Wait | None]]:
    """Returns the stranded first, then those that the watchdog has flagged, then the oldest."""
    access.require(actor, "supervise")
    if not is_refresh:
        audit(step, actor.name, "list sessions")
    waits = {wait.session_id: wait for wait in stranded.longest_waits(step, step.config)}
    c = Session.c
    chosen = c.ended_at.is_(None), access.in_region(actor, c.region)
    order = ~among(c.id, filter(None, waits)), c.watchdog, c.position
    found = step.all(Session, *chosen, order_by=order, limit=limit)
    return Some([(each, waits.get(each.id)) for each in found], step.count(Session, *chosen))


def deliveries(
    step: Step, actor: Actor, states: list[str], limit: int, region: int | None = None
) -> Some[Push]:
    """Returns the newest that are in one of the states, or in any if none is named."""
    access.require(actor, "supervise")
    c = Push.c
    # With a parameter for the state, a prepared statement could not use the partial index.
    written_out = [sa.literal(state, literal_execute=True) for state in states]
    chosen = [sa.or_(*(c.state == each for each in written_out))] if states else []
    chosen += [access.in_region(actor, c.region), *([] if region is None else [c.region == region])]
    return Some(
        step.all(Push, *chosen, order_by=c.id.desc(), limit=limit), step.count(Push, *chosen)
    )


def failed_deliveries(step: Step, actor: Actor, limit: int) -> Some[Delivery]:
    failed = deliveries(step, actor, ["failed"], limit)
    return Some(with_attempts(step, failed.items), failed.total)


def delivery(step: Step, actor: Actor, delivery_id: int, *, with_content: bool) -> Delivery:
    """Returns one with all its attempts. A reader who is going to show its content is audited."""
    access.require(actor, "supervise")
    push = step.first(Push, Push.c.id == delivery_id, access.in_region(actor, Push.c.region))
    if not push:
        raise invalid(tr("there is no delivery %(id)s", id=delivery_id))
    if with_content:
        audit(step, actor.name, "show delivery", phone=push.phone, detail=str(push.id))
    c = PushAttempt.c
    return Delivery(push, step.all(PushAttempt, c.push_id == push.id, order_by=c.id))


def blacklist(
    step: Step, actor: Actor, *, phone: str | None = None, limit: int | None = None
) -> Some[BlacklistEntry]:
    """Returns the newest entries first. The list is national."""
    access.require(actor, "blacklist")
    audit(step, actor.name, "view blacklist", phone=phone)
    c = BlacklistEntry.c
    chosen = [c.phone == phone] if phone else []
    entries = step.all(BlacklistEntry, *chosen, order_by=c.listed_at.desc(), limit=limit)
    return Some(entries, step.count(BlacklistEntry, *chosen))


def offenders(step: Step, actor: Actor, digits: str) -> tuple[list[BlacklistEntry], list[Any]]:
    """Returns the newest of the blacklist, and the numbers that were malicious of late.

    Where there is a blacklist, both are national. Only numbers that hold the digits are returned.
    """
    access.require(actor, "answer")
    audit(step, actor.name, "view blacklist", phone=digits or None)
    listed, c = BlacklistEntry.c, Conversation.c
    newest = listed.listed_at.desc()
    entries = step.all(
        BlacklistEntry, listed.phone.contains(digits), order_by=newest, limit=MOST_OFFENDERS
    )
    last = sa.func.max(c.ended_at).label("last_at")
    contacts = sa.select(c.phone, sa.func.count().label("times"), last).where(
        c.kind == "MALICIOUS",
        ~c.is_training,
        c.ended_at > step.now - timedelta(days=MALICIOUS_DAYS),
        c.phone.contains(digits),
        sa.true() if step.config.agency.call_centre else access.in_region(actor, c.region),
    )
    return entries, step.rows(
        contacts.group_by(c.phone).order_by(last.desc()).limit(MOST_OFFENDERS)
    )


def refused_sms(step: Step, actor: Actor) -> list[Sms]:
    """Returns those of the newest refused SMS that the actor may read, the newest first."""
    access.require(actor, "supervise")
    refusals = sa.select(Event.c.sms_id).where(Event.c.kind == "sms_refused")
    newest = InboundSms.c.id.in_(refusals.order_by(Event.c.id.desc()).limit(_MOST_REFUSED))
    readable = access.may_read_sms(actor, step.config, InboundSms)
    found = step.all(InboundSms, newest, readable, order_by=InboundSms.c.position.desc())
    return messages.as_region_saw(step, actor, [*found])


def templates(step: Step, actor: Actor) -> list[Template]:
    """Returns those that all regions share, and those of the actor's region."""
    access.require(actor, "manage", "dispatch")
    found = step.all(Template, access.shared_or_in(actor.region, Template.c.region))
    return sorted(found, key=lambda each: (each.sort_order, each.code, each.language))


def disabilities(step: Step, actor: Actor) -> list[Disability]:
    access.require(actor, "manage")
    return step.all(Disability, order_by=Disability.c.id)


def incident_types(step: Step, actor: Actor) -> list[IncidentType]:
    access.require(actor, "manage", "answer")
    return step.all(IncidentType, order_by=IncidentType.c.id)


def templates_digest(step: Step) -> str | None:
    """Returns a text that changes whenever a template does."""
    digest: str | None = step.execute(_TEMPLATES_DIGEST).scalar_one()
    return digest


def left_lately(step: Step, actor: Actor) -> list[Any]:
    """Returns the last few conversations that the person has ended or handed on."""
    turn, stay = DeskTurn.c, DeskStay.c
    turns = sa.select(stay.part_of.label("id"), stay.phone, turn.left_at, turn.outcome).where(
        stay.id == turn.conversation_id,
        turn.dispatcher == actor.login,
        turn.left_at > step.now - timedelta(days=1),
    )
    newest = step.rows(turns.order_by(turn.left_at.desc()).limit(_MOST_LEFT))
    return [each for at, each in enumerate(newest) if each.id not in (e.id for e in newest[:at])]


def live_nodes(step: Step, silent_after: float) -> list[Node]:
    return step.all(Node, Node.c.seen_at > step.after(-silent_after))
