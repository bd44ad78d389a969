"""A conversation's incident as the desk shows it, and the deliveries that need a telephone call."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.incidents import content, deliveries, passing, sender
from gateway.centre.incidents.deliveries import IS_OVERDUE, Recipient
from gateway.centre.incidents.passing import Case
from gateway.centre.incidents.related import Related, related_to
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.reading import timeline
from gateway.centre.reading.board import Board
from gateway.centre.reading.timeline import Standing
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config import Config
from gateway.config.sections import Service
from gateway.geo.regions import NATIONAL
from gateway.sms.numbers import is_anonymous
from gateway.store.tables import (
    AuditEntry,
    Conversation,
    DeskStay,
    Incident,
    IncidentVersion,
    Party,
    ServicePush,
)

_LOOK = "read related incident"
_OVERDUE = sa.text(f"""
    SELECT id, party, region, state = 'unroutable', owed_since, passed_by, desk_region,
           conversation_id, arguments ->> 'publicId'
    FROM service_push WHERE {IS_OVERDUE} ORDER BY owed_since, id
""")


@dataclass(frozen=True)
class Untaken:
    """An incident that a recipient has not taken in time. It holds no personal data."""

    id: int
    party: Party
    region: int
    is_unroutable: bool
    owed_since: datetime
    passed_by: str | None
    desk_region: int
    conversation_id: UUID
    public_id: str

    def is_shown_to(self, actor: Actor, board: Board) -> bool:
        """Whoever passed it on sees it, as do its holder and the supervisors.

        If that person has gone, all dispatchers of the region do.
        """
        entry, passer = board.find(self.conversation_id), board.staff.get(self.passed_by or "")
        if actor.holds(self.passed_by) or (entry and actor.holds(entry.holder)):
            return True
        is_left = not (passer and passer.is_present)
        return _is_in_region(actor, self.desk_region) and (is_left or actor.may("supervise"))


@dataclass(frozen=True)
class Offered:
    """A related incident. Another region's has no text here, and a place only if it is a point."""

    id: UUID
    public_id: str | None
    type: str
    place: str
    passed_at: datetime | None
    metres: float | None
    is_of_number: bool
    text: str


@dataclass(frozen=True)
class Panel:
    is_mine: bool
    case: Case
    has_unsent: bool
    offered: list[Offered]
    offered_name: str


def panel(step: Step, actor: Actor, key: str) -> Panel | None:
    """Returns None for a reader without whom the conversation has gone on."""
    standing = timeline.standing_of(step, actor, key, is_live=True)
    if standing.is_cut_off:
        return None
    conversation = standing.conversation
    case = passing.read_case(step, conversation)
    if not standing.is_mine:
        return Panel(False, case, False, [], "")
    persons = sender.registered(step, conversation)
    wording = content.of_record(standing.record, persons)
    is_looking = step.config.services and may_join(case)
    found = related_to(step, conversation, wording) if is_looking else []
    return Panel(
        is_mine=True,
        case=case,
        has_unsent=case.is_out and case.has_unsent(step.config, wording),
        offered=[_as_offered(step, actor, each) for each in found],
        offered_name=(content.full_name(persons[0]) if persons else "")
        or _last_name(step, conversation),
    )


def may_join(case: Case) -> bool:
    return not (case.is_joined or case.is_out or case.joined)


def history(step: Step, standing: Standing) -> tuple[list[IncidentVersion], list[ServicePush]]:
    """Returns what the record said each time that it went out, and how its own deliveries went."""
    c, key = IncidentVersion.c, standing.conversation.id
    its = c.incident_id == key, c.passed_at <= standing.until
    versions = step.all(IncidentVersion, *its, order_by=c.id)
    return versions, [] if standing.is_cut_off else deliveries.of_incident(step, key)


def last_change(step: Step) -> datetime | None:
    """Returns a time that moves whenever any incident or its delivery does."""
    newest: datetime | None = step.execute(sa.select(sa.func.max(Incident.c.changed_at))).scalar()
    return newest


def untaken(step: Step) -> list[Untaken]:
    values = {"patience": float(step.config.escalation.undelivered)}
    return [Untaken(*row) for row in step.rows(_OVERDUE, values)]


def telephone_of(config: Config, party: Party, region: int) -> str:
    receiver = Recipient(party, region).receiver(config)
    return receiver.telephone if isinstance(receiver, Service) else ""


def untaken_delivery(
    step: Step, actor: Actor, delivery_id: int | None, action: str = "read untaken incident"
) -> ServicePush:
    """Returns an incident that the person may read out on the telephone. This is audited."""
    access.require(actor, "answer")
    push = step.find(ServicePush, delivery_id)
    if not (push and push.operation == "ReceiveIncident" and _may_tell(step, actor, push)):
        raise Refusal(ErrorCode.NOT_YOURS, tr("this incident is not yours to pass on"))
    if push.state not in deliveries.OWED or not (push.arguments or action == "told incident"):
        raise invalid(tr("it has been taken meanwhile, or has a newer version"))
    audit(step, actor.name, action, phone=push.phone, detail=f"{push.party}, delivery {push.id}")
    return push


def _may_tell(step: Step, actor: Actor, push: ServicePush) -> bool:
    c = DeskStay.c
    holds_it = c.part_of == push.conversation_id, c.holder == actor.login
    return (
        actor.holds(push.passed_by)
        or _is_in_region(actor, push.desk_region)
        or step.first(DeskStay, *holds_it) is not None
    )


def _is_in_region(actor: Actor, desk_region: int) -> bool:
    return desk_region == NATIONAL or actor.acts_for(desk_region)


def _as_offered(step: Step, actor: Actor, related: Related) -> Offered:
    incident, said = related.incident, related.incident.content
    may_read = actor.acts_for(related.desk_region)
    if may_read:
        _note_look(step, actor, incident)
    has_place = may_read or content.is_confirmed(said)
    return Offered(
        id=incident.id,
        public_id=incident.public_id,
        type=" / ".join(filter(None, (said.get("type"), said.get("subtype")))),
        place=said.get("place", {}).get("label", "") if has_place else "",
        passed_at=incident.passed_at,
        metres=related.metres,
        is_of_number=related.is_of_number,
        text=said["whatHappened"].removeprefix(content.PREFIX) if may_read else "",
    )


def _note_look(step: Step, actor: Actor, incident: Incident) -> None:
    c = AuditEntry.c
    since = c.actor == actor.name, c.occurred_at >= incident.created_at
    if not step.first(AuditEntry, *since, c.action == _LOOK, c.request_id == str(incident.id)):
        audit(step, actor.name, _LOOK, phone=incident.phone, request_id=str(incident.id))


def _last_name(step: Step, conversation: Conversation) -> str:
    """Only the name carries over, since the next emergency may be elsewhere, or somebody else's."""
    if is_anonymous(conversation.phone):
        return ""
    c = Incident.c
    is_named = c.content.has_key("name") | c.reported.has_key("name")
    others = c.phone == conversation.phone, c.id != conversation.id, is_named
    last = step.first(Incident, *others, order_by=c.created_at.desc())
    said: Mapping[str, Any] = {**last.content, **last.reported} if last else {}
    return str(said.get("name", ""))
