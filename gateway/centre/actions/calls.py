"""What the exchange's own software reports of voice calls, on 112."""

from dataclasses import dataclass

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.calls import staff
from gateway.centre.journal import audit, raise_event
from gateway.centre.parameters import identifier, invalid
from gateway.centre.routing import router
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.config.values import OperatorName
from gateway.geo.shapes import Circle
from gateway.store.tables import AnnouncedCall, OnCall


@dataclass(frozen=True)
class Announcement:
    region: int | None
    dispatcher: str | None = None  # This is a login or an extension.
    operator: OperatorName | None = None
    area: Circle | None = None


def announce(step: Step, actor: Actor, phone: str, about: Announcement) -> None:
    """A dispatcher whom the desk does not know is no reason to lose the call's region."""
    access.require(actor, "dispatch")
    step.lock_phone(phone)
    named = about.dispatcher and identifier("dispatcher", about.dispatcher)
    user = staff.named(step, named) if named else None
    if (region := about.region or (user.region if user else None)) is None:
        raise invalid("kodKraj is required from a national client")
    audit(step, actor.name, "AnnounceCall", phone=phone, detail=named and f"taken by {named}")
    if not actor.acts_for(region):
        raise Refusal(ErrorCode.NOT_YOURS, "kodKraj is another client's region")
    login = user.login if user and user.acts_for(region) else None
    if login:
        _end_calls_of(step, login)
        step.put(OnCall(name=login, since=step.now))
    elif named and step.config.is_desk(region):
        raise_event(step, "call_unmatched", "its dispatcher is no user of the desk", region=region)
    area = about.area
    step.add(
        AnnouncedCall(
            phone=phone,
            region=region,
            announced_at=step.now,
            dispatcher=login,
            operator=about.operator,
            lat=area.centre.lat if area else None,
            lon=area.centre.lon if area else None,
            radius=area.radius if area else None,
        )
    )
    if session := step.state_of(phone).session:
        router.follow_call(step, session, region)


def end(step: Step, actor: Actor, phone: str) -> None:
    access.require(actor, "dispatch")
    step.lock_phone(phone)
    c = AnnouncedCall.c
    theirs = c.phone == phone, c.ended_at.is_(None), access.in_region(actor, c.region)
    for call in step.change_where(AnnouncedCall, *theirs, ended_at=step.now):
        step.delete_where(OnCall, OnCall.c.name == call.dispatcher)


def set_dispatcher_state(step: Step, actor: Actor, name: str, is_on_call: bool) -> None:
    access.require(actor, "dispatch")
    if not (user := staff.named(step, identifier("dispatcher", name))):
        raise invalid("dispatcher is neither the login nor the extension of a user of the desk")
    if user.region and not actor.acts_for(user.region):
        raise Refusal(ErrorCode.NOT_YOURS, "dispatcher is a user of another region")
    assert user.login
    if is_on_call:
        step.put(OnCall(name=user.login, since=step.now))
    else:
        _end_calls_of(step, user.login)
        step.delete_where(OnCall, OnCall.c.name == user.login)


def _end_calls_of(step: Step, login: str) -> None:
    """A person has one call at a time, so a late EndCall of the last frees nobody."""
    c = AnnouncedCall.c
    lately = c.announced_at >= step.after(-step.config.calls.valid_for)
    step.change_where(
        AnnouncedCall, c.dispatcher == login, lately, c.ended_at.is_(None), ended_at=step.now
    )
