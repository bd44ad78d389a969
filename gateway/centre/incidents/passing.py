"""Passes an incident on, corrects and cancels it, and joins a conversation to another's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.conversations import lifecycle
from gateway.centre.incidents import content, deliveries, sender
from gateway.centre.incidents.deliveries import Recipient
from gateway.centre.step import Step
from gateway.config import Config
from gateway.config.values import ServiceName
from gateway.geo.regions import NATIONAL
from gateway.sms.numbers import is_anonymous
from gateway.sources.finding import wire_time
from gateway.store.tables import (
    ChangeKind,
    Conversation,
    Incident,
    IncidentVersion,
    ServicePush,
)

_NEXT_NUMBER = sa.text("SELECT nextval('incident_number')")


@dataclass(frozen=True)
class Case:
    """A conversation's incident, with the one that it has joined or those that have joined it."""

    conversation: Conversation
    own: Incident
    lead: Incident  # This is the one that goes out. It is `own`, unless that has joined another.
    joined: Sequence[Incident]
    pushes: Sequence[ServicePush]

    @property
    def is_joined(self) -> bool:
        return self.lead is not self.own

    @property
    def is_out(self) -> bool:
        """Says that the incident has been passed on, and stands."""
        return self.lead.version > 0 and not self.lead.is_cancelled

    @property
    def going(self) -> list[ServiceName]:
        return content.services_of([self.lead, *self.joined])

    @property
    def is_taken(self) -> bool:
        """Says that a service which is to go has it, by SOAP or by telephone."""
        have_it = {each.party for each in self.pushes if each.taken_at or each.told_at}
        return self.is_out and not have_it.isdisjoint(self.going)

    @cached_property
    def newest(self) -> dict[Recipient, ServicePush]:
        return deliveries.newest(self.pushes)

    def chosen(self, config: Config) -> list[Recipient]:
        return [deliveries.service_in(config, n, self.lead.region or NATIONAL) for n in self.going]

    def has_unsent(self, config: Config, wording: Mapping[str, Any]) -> bool:
        """Returns whether the record says more than the services were sent.

        So it does if training has become real, or a destination has been added since.
        """
        expected = [] if self.conversation.is_training else self.chosen(config)
        return wording != self.own.content or any(
            to not in self.newest or (self.newest[to].state == "unroutable" and to.receiver(config))
            for to in expected
        )


def begin(step: Step, conversation: Conversation) -> Incident:
    """Returns the conversation's incident, and creates it if need be. Its phone must be locked."""
    return step.find(Incident, conversation.id) or step.add(_blank(step, conversation))


def read_case(step: Step, conversation: Conversation) -> Case:
    c = Incident.c
    own = step.first(Incident, c.id == conversation.id) or _blank(step, conversation)
    lead = (step.first(Incident, c.id == own.joined_to) if own.joined_to else None) or own
    if not lead.version:
        return Case(conversation, own, lead, [], [])
    joined = step.all(Incident, c.joined_to == lead.id, order_by=c.created_at)
    return Case(conversation, own, lead, joined, deliveries.of_incident(step, lead.id))


def locked_case(step: Step, conversation: Conversation) -> Case:
    begin(step, conversation)
    step.lock(deliveries.LOCK)
    return read_case(step, conversation)


def wording_of(step: Step, conversation: Conversation, record: Mapping[str, str]) -> dict[str, Any]:
    return content.of_record(record, sender.registered(step, conversation))


def pass_on(step: Step, case: Case, wording: Mapping[str, Any]) -> None:
    """Sends a new version, unless nothing has changed. That also revives a cancelled incident."""
    if case.is_out and not case.has_unsent(step.config, wording):
        return
    _keep(step, case, wording)
    if not case.is_joined:
        step.change(case.own, is_cancelled=False)
    _publish(step, case, "passed_on")


def cancel(step: Step, case: Case) -> None:
    step.change(case.own, is_cancelled=True)
    _publish(step, case, "incident_cancelled")


def join(step: Step, case: Case, lead: Incident, wording: Mapping[str, Any]) -> None:
    _keep(step, case, wording)
    step.change(case.own, joined_to=lead.id)
    _publish(step, read_case(step, case.conversation), "joined")


def leave(step: Step, case: Case) -> None:
    step.change(case.own, joined_to=None, changed_at=step.now)
    others = [each for each in case.joined if each is not case.own]
    _publish(step, replace(case, joined=others), "left_incident")


def close_record(step: Step, conversation: Conversation, record: Mapping[str, str]) -> None:
    """The conversation leaves the desk. A last correction must not stay behind in its record."""
    case, wording = locked_case(step, conversation), wording_of(step, conversation, record)
    if case.is_out:
        pass_on(step, case, wording)
    elif not case.lead.version:
        # Services that were only ticked have not been asked to go.
        wording.pop("service", None)
        _keep(step, case, wording)


def bring_along(step: Step, conversation: Conversation) -> None:
    """Sends the incident, if there is one, to the dispatch system that gets the conversation."""
    region = conversation.region
    if region is None or not step.config.takes_incidents(region):
        return
    if not ((own := step.find(Incident, conversation.id)) and own.content):
        return
    case, to = locked_case(step, conversation), Recipient("dispatch", region)
    if not case.lead.version:
        _publish(step, case, "passed_on", to)
    elif not conversation.is_training:
        _withdraw_from(step, case.lead, to)
        _push(step, case, [to], conversation.session_id)


def take_back(step: Step, conversation: Conversation) -> None:
    """A dispatch system that has lost the conversation is no longer offered its incident."""
    region = conversation.region
    if region is None or not step.config.takes_incidents(region):
        return
    if (own := step.find(Incident, conversation.id)) and not own.joined_to:
        case, to = locked_case(step, conversation), Recipient("dispatch", region)
        if not any(map(deliveries.may_know, (p for p in case.pushes if Recipient.of(p) == to))):
            _withdraw_from(step, case.lead, to)


def _blank(step: Step, conversation: Conversation) -> Incident:
    return Incident(
        id=conversation.id, phone=conversation.phone, created_at=step.now, changed_at=step.now
    )


def _keep(step: Step, case: Case, wording: Mapping[str, Any]) -> None:
    place = wording.get("place", {})
    lon, lat = place.get("lon"), place.get("lat")
    if lat is None and (fix := sender.position(step, case.conversation)):
        lon, lat = fix.centre
    region = place.get("kodKraj", case.conversation.region)
    step.change(case.own, content=wording, region=region, lat=lat, lon=lon, changed_at=step.now)


def _publish(step: Step, case: Case, change: ChangeKind, *also_to: Recipient) -> None:
    """Makes a new version, for the chosen services and for all who may know an earlier one."""
    lead = case.lead
    if not lead.public_id:
        public_id = f"{step.config.agency_name}-{step.execute(_NEXT_NUMBER).scalar_one()}"
        step.change(lead, public_id=public_id, passed_at=step.now)
    step.change(lead, version=lead.version + 1, changed_at=step.now)
    assert lead.public_id
    if change in ("passed_on", "joined"):
        step.add(
            IncidentVersion(
                incident_id=case.own.id,
                public_id=lead.public_id,
                version=lead.version,
                passed_at=step.now,
                content=case.own.content,
            )
        )
    lifecycle.record(step, case.conversation, change, f"{lead.public_id}/{lead.version}")
    if case.conversation.is_training:
        return
    knowing = (Recipient.of(each) for each in case.pushes if deliveries.may_know(each))
    awaiting = (to for to, each in case.newest.items() if each.state in ("pending", "failed"))
    chosen = [] if lead.is_cancelled else case.chosen(step.config)
    recipients = list(dict.fromkeys([*chosen, *knowing, *awaiting, *also_to]))
    _push(step, case, recipients, step.get(Conversation, lead.id).session_id)
    deliveries.withdraw(step, lead.id, "ReceiveIncident", ServicePush.c.version < lead.version)


def _push(step: Step, case: Case, recipients: Sequence[Recipient], session_id: UUID | None) -> None:
    lead = case.lead
    conversation = step.get(Conversation, lead.id)
    is_unplaced = not content.is_confirmed(lead.content)
    position = sender.position(step, conversation) if is_unplaced else None
    arguments = {
        "incidentId": str(lead.id),
        "publicId": lead.public_id,
        "verze": lead.version,
        "createdAt": wire_time(lead.created_at),
        **({} if is_anonymous(lead.phone) else {"phoneNumber": lead.phone}),
        **({"sessionId": str(session_id)} if session_id else {}),
        **content.whole(lead, case.joined, position),
    }
    for to in recipients:
        deliveries.add(step, conversation, to, "ReceiveIncident", arguments, case.newest.get(to))


def _withdraw_from(step: Step, lead: Incident, to: Recipient) -> None:
    c = ServicePush.c
    deliveries.withdraw(
        step, lead.id, "ReceiveIncident", c.party == to.party, c.region == to.region
    )
    step.change(lead, changed_at=step.now)
