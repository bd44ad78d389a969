"""The outbox of revision 3: what is owed to the services, and to dispatch beside its SMS."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from uuid import UUID, uuid4

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.config import Config
from gateway.config.sections import Receiver
from gateway.config.values import PushOperation
from gateway.geo.regions import NATIONAL
from gateway.store.tables import Conversation, Party, ServicePush
from gateway.store.transaction import Condition, among

# A joined conversation writes to another phone's incident, so the phone's lock is not enough.
LOCK = "incidents"
OWED = ("pending", "failed", "unroutable")
NO_DESTINATION = "no destination is configured"

# This picks the incidents that a person has to pass on by telephone. It takes :patience.
IS_OVERDUE = f"""
    state IN {OWED} AND told_at IS NULL AND operation = 'ReceiveIncident'
    AND (state = 'unroutable' OR owed_since <= clock() - make_interval(secs => :patience))
"""


class Recipient(NamedTuple):
    party: Party
    region: int

    @classmethod
    def of(cls, push: ServicePush) -> "Recipient":
        return cls(push.party, push.region)

    def receiver(self, config: Config) -> Receiver | None:
        if self.party == "dispatch":
            return config.destination_for(self.region)
        return config.service_for(self.party, self.region)


def service_in(config: Config, name: Party, region: int) -> Recipient:
    """A destination without a region is one recipient, whichever region it stands in for."""
    service = config.service_for(name, region)
    return Recipient(name, (service.region or NATIONAL) if service else region)


def of_incident(step: Step, incident_id: UUID) -> list[ServicePush]:
    c = ServicePush.c
    its = c.conversation_id == incident_id, c.operation == "ReceiveIncident"
    return step.all(ServicePush, *its, order_by=c.id)


def newest(pushes: Iterable[ServicePush]) -> dict[Recipient, ServicePush]:
    return {Recipient.of(each): each for each in pushes}


def may_know(push: ServicePush) -> bool:
    """Returns whether its recipient may act on it, and so must get every later version.

    A service may have stored a call whose answer was lost. A dispatch system that has not taken
    the incident has not taken the conversation either.
    """
    if push.taken_at or push.told_at:
        return True
    return push.party != "dispatch" and push.error != NO_DESTINATION


def add(
    step: Step,
    conversation: Conversation,
    to: Recipient,
    operation: PushOperation,
    arguments: Mapping[str, Any],
    earlier: ServicePush | None = None,
) -> None:
    """The wait for an `earlier` version that nobody has got goes on, so a change hides no alarm."""
    is_awaited = earlier and earlier.state in OWED and not earlier.told_at
    is_routable, request_id = to.receiver(step.config) is not None, str(uuid4())
    step.add(
        ServicePush(
            operation=operation,
            request_id=request_id,
            arguments={"requestId": request_id, **arguments},
            phone=conversation.phone,
            conversation_id=conversation.id,
            party=to.party,
            region=to.region,
            version=arguments.get("verze", 0),
            state="pending" if is_routable else "unroutable",
            error=None if is_routable else NO_DESTINATION,
            owed_since=earlier.owed_since if earlier and is_awaited else step.now,
            passed_by=step.actor.login,
            desk_region=step.actor.region or conversation.region or NATIONAL,
            due_at=step.now if is_routable else None,
        )
    )


def withdraw(
    step: Step, conversation_id: UUID, operation: PushOperation, *where: Condition
) -> None:
    """Stops the offers. A call that is under way stays in the queue until its courier is back."""
    c = ServicePush.c
    its = c.conversation_id == conversation_id, c.operation == operation, among(c.state, OWED)
    due_at = sa.case((c.lease.is_not(None), c.due_at))
    step.change_where(ServicePush, *its, *where, state="withdrawn", arguments={}, due_at=due_at)
