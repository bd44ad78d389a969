"""The exchange has said whom a substitute call is with now."""

from uuid import UUID

from gateway.centre.calls import staff, substitute
from gateway.centre.conversations import lifecycle, returns
from gateway.centre.handlers import desk
from gateway.centre.step import Step
from gateway.store.tables import Conversation, SubstituteCall


def record(step: Step, call_id: UUID, identity: str) -> None:
    """After a transfer, it is handed over to the colleague, who must still take it."""
    call, user = step.find(SubstituteCall, call_id), staff.with_extension(step, identity)
    login = user.login if user else None
    if call is None or login == call.reached:
        return
    step.lock_phone(step.get(Conversation, call.conversation_id).phone)
    step.lock(substitute.LOCK)
    call = step.get(SubstituteCall, call_id)
    conversation = step.get(Conversation, call.conversation_id)
    stay = desk.stay_of(step, conversation)
    holder = stay.holder if stay and stay.holder == call.reached else None
    # An identity that is nobody's, such as that of the music on hold, takes nothing from a holder.
    if call.ended_at or (holder and not login):
        return
    step.change(call, reached=login)
    if login:
        lifecycle.record(step, conversation, "call_reached", login)
    if stay and holder:
        step.change(call, claimed_by=None, placed_at=step.now)
        desk.hand_on(step, stay, stay.region, login)
        lifecycle.record(step, conversation, "handed_over", login)
        returns.watch_hand_over(step, conversation, holder, stay.region)
