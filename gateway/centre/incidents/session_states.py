"""Tells a dispatch system on revision 3 that its region has lost a session."""

from typing import Literal

from gateway.centre.incidents import deliveries
from gateway.centre.incidents.deliveries import Recipient
from gateway.centre.step import Step
from gateway.store.tables import Conversation, Push, ServicePush, Session

State = Literal["ENDED", "MOVED", "TAKEN_AT_DESK"]


def lose(
    step: Step, conversation: Conversation, state: State, reason: str, to: int | None = None
) -> None:
    """Call it while the conversation is still as the region had it."""
    region = conversation.region
    if region is None or step.config.revision_for(region) < 3 or _is_own_call(step, region):
        return
    session = step.find(Session, conversation.session_id)
    if not session or session.ended_at or step.state_of(session.phone).stay_of(conversation):
        return
    c = Push.c
    if step.first(Push, c.phone == session.phone, c.session_id == session.id, c.region == region):
        told = {"sessionId": str(session.id), "state": state, "reason": reason.upper()}
        arguments = {**told, "kodKraj": to} if to else told
        deliveries.add(
            step, conversation, Recipient("dispatch", region), "ReceiveSessionState", arguments
        )


def regain(step: Step, conversation: Conversation) -> None:
    """The region gets the conversation again, so the news of its loss must not come afterwards."""
    if conversation.region is not None and step.config.revision_for(conversation.region) >= 3:
        is_theirs = ServicePush.c.region == conversation.region
        deliveries.withdraw(step, conversation.id, "ReceiveSessionState", is_theirs)


def _is_own_call(step: Step, region: int) -> bool:
    destination = step.config.destination_for(region)
    assert destination
    return step.actor.may("dispatch") and step.actor.region in (region, destination.region)
