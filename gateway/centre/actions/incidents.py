"""What a dispatcher does with an incident, and what a dispatch system reports of its own."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.actions import targets
from gateway.centre.conversations import lifecycle
from gateway.centre.incidents import content, deliveries, passing, related
from gateway.centre.incidents.passing import Case
from gateway.centre.parameters import guid_of, invalid
from gateway.centre.reading import incidents as reading
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.sources.finding import wire_time
from gateway.store.tables import Conversation, Incident, SessionKind


def pass_on(step: Step, actor: Actor, key: str) -> None:
    """Sends the record to its services. A repeat sends nothing more."""
    case, wording = _held(step, actor, key, "pass incident on")
    if case.is_joined and case.lead.is_cancelled:
        raise invalid(tr("that incident was cancelled; leave it, and pass on your own"))
    if not case.is_joined and wording["whatHappened"] == content.PREFIX:
        raise invalid(tr("write what happened first, or choose a type"))
    if not (case.is_joined or "service" in wording or content.services_of(case.joined)):
        raise invalid(tr("choose at least one service"))
    passing.pass_on(step, case, wording)


def cancel(step: Step, actor: Actor, key: str) -> None:
    case, _ = _held(step, actor, key, "cancel incident")
    if case.is_joined:
        raise invalid(tr("this conversation has only joined the incident, and can leave it"))
    if case.is_out:
        passing.cancel(step, case)


def join(step: Step, actor: Actor, key: str, other: str) -> None:
    """Appends the record to an incident that is offered as related."""
    case, wording = _held(step, actor, key, "join incident", other[:36])
    if case.own.joined_to and case.own.joined_to == guid_of(other):
        return
    if not reading.may_join(case):
        raise invalid(tr("this conversation has an incident already"))
    offered = (each.incident for each in related.related_to(step, case.conversation, wording))
    if not (lead := next((each for each in offered if each.id == guid_of(other)), None)):
        raise invalid(tr("that incident is no longer offered"))
    passing.join(step, case, lead, wording)


def leave(step: Step, actor: Actor, key: str) -> None:
    case, _ = _held(step, actor, key, "leave incident")
    if case.is_joined:
        passing.leave(step, case)


def check_is_taken(step: Step, actor: Actor, key: str, kind: SessionKind) -> None:
    """Refuses to end an emergency that no service has taken."""
    if kind != "EMERGENCY" or not step.config.services:
        return
    conversation, _ = targets.held(step, actor, key)
    if not (conversation.is_training or passing.read_case(step, conversation).is_taken):
        raise invalid(tr("no service has taken this emergency; confirm that it ends all the same"))


def mark_told(step: Step, actor: Actor, delivery_id: int | None) -> None:
    """The person has telephoned the incident through, which ends the alarm but not the offers."""
    step.lock(deliveries.LOCK)
    push = reading.untaken_delivery(step, actor, delivery_id, "told incident")
    if push.told_at:
        return
    step.change(push, told_at=step.now, told_by=actor.login)
    if push.state == "unroutable":
        step.change(push, arguments={})
    step.change(step.get(Incident, push.conversation_id), changed_at=step.now)
    lifecycle.record(step, step.get(Conversation, push.conversation_id), "told", push.party)


def report(
    step: Step, actor: Actor, key: str, fields: Mapping[str, Any], created_at: datetime | None
) -> None:
    """Keeps a dispatch system's own incident, for the reports alone."""
    access.require(actor, "dispatch")
    conversation = targets.locked(step, key)
    targets.record(step, actor, conversation, "SetIncident")
    access.check_region(actor, conversation.region)
    incident = passing.locked_case(step, conversation).own
    before, now = incident.reported, wire_time(step.now)
    if "verze" in fields and fields["verze"] < before.get("verze", 0):
        return
    times = {"createdAt": wire_time(created_at) if created_at else before.get("createdAt", now)}
    if fields.get("service") or "passedAt" in before:
        times["passedAt"] = before.get("passedAt", now)
    step.change(incident, reported={**fields, **times})


def _held(
    step: Step, actor: Actor, key: str, action: str, detail: str = ""
) -> tuple[Case, dict[str, Any]]:
    conversation, stay = targets.held(step, actor, key, action, detail)
    case = passing.locked_case(step, conversation)
    return case, passing.wording_of(step, conversation, stay.record)
