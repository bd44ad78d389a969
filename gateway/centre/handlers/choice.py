"""Says who handles a conversation, and so who gets its next SMS."""

from typing import Literal

from gateway.centre.handlers import desk
from gateway.centre.step import Step
from gateway.store.tables import Conversation, DeskStay, Session

Handler = Literal["dispatch", "dispatcher", "nobody"]


def handler_of(last_stay: DeskStay | None, session: Session | None) -> Handler:
    """Nobody has a conversation that is being located, waits for room, or has yet to be taken."""
    if last_stay and not last_stay.ended_at:
        return "dispatcher" if last_stay.holder else "nobody"
    return "nobody" if session and session.state in ("locating", "held") else "dispatch"


def goes_to_dispatch(step: Step, conversation: Conversation) -> bool:
    """Returns whether dispatch is to be offered it. If the region works at the desk, it rings.

    The desk shows a conversation's SMS by itself, so nothing is sent to it.
    """
    assert conversation.region is not None
    if step.config.is_desk(conversation.region):
        desk.ring(step, conversation)
        return False
    return conversation.is_shared or not desk.stay_of(step, conversation)
