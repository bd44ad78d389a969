"""Acts for a stranded sender: raises the alarm, tries the fallback, and else tells them."""

from collections.abc import Sequence
from functools import cache, partial
from uuid import uuid4

from gateway.centre import peers
from gateway.centre.conversations import lifecycle, stranded, waiting
from gateway.centre.conversations.stranded import Wait
from gateway.centre.journal import raise_event
from gateway.centre.routing import admission, moving
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.store.tables import Conversation, Session, Stranding

_LOOK_AGAIN_SECONDS = 2


def escalate(step: Step, phones: Sequence[str]) -> None:
    """Reads the waits again under the phones' locks, so that only one node acts on each."""
    failing = cache(partial(peers.failing_regions, step))
    for wait in stranded.waits_to_act_on(step, step.config, phones):
        conversation = step.find(Conversation, wait.conversation_id)
        stranding = _noted(step, wait, conversation)
        if conversation is None:
            continue
        is_answered = not waiting.turn_of(step, conversation).asked_at
        stay = step.state_of(wait.phone).stay_of(conversation)
        # The desk took it as the last resort, and has left it. An answered sender is better off
        # ringing there than with a dispatch system that is still down.
        is_guest = stay and not step.config.is_desk(stay.region)
        if stay and is_guest and not (is_answered and stay.region in failing()):
            moving.hand_back(step, conversation, stay)
            continue
        session = step.find(Session, wait.session_id)
        untried = _untried_fallbacks(step, session) if session and not is_guest else []
        working = [region for region in untried if region not in failing()]
        if session and (region := admission.first_with_room(step, session, working)) is not None:
            detail = f"from region {session.region} to {region}: {wait.cause}"
            raise_event(step, "session_fell_back", detail, region=region, session_id=session.id)
            moving.move(step, conversation, region, "FALLBACK")
            continue
        if untried or is_guest:
            step.change(stranding, look_again_at=step.after(_LOOK_AGAIN_SECONDS))
        if not (stranding.told or is_answered):
            step.change(stranding, told=True)
            if session:
                automatic_replies.fire(step, session, "unavailable")
            else:
                automatic_replies.answer(step, conversation, "unavailable")


def _noted(step: Step, wait: Wait, conversation: Conversation | None) -> Stranding:
    if stranding := step.find(Stranding, wait.stranding_id):
        # One who has waited for an answer is not helped by the next region's taking the SMS.
        cause = "unanswered" if stranding.cause == "unanswered" else wait.cause
        step.change(stranding, cause=cause, handled_since=wait.since, look_again_at=None)
        return stranding
    about = {"sms_id": wait.sms_id, "session_id": wait.session_id}
    if not (conversation and conversation.is_training):
        raise_event(step, "sender_stranded", wait.cause, region=wait.region, **about)
    if conversation:
        lifecycle.record(step, conversation, "stranded", wait.cause)
    return step.add(
        Stranding(
            # A node of the last release lists a stranded sender on 158 under this id.
            id=wait.conversation_id or uuid4(),
            conversation_id=wait.conversation_id,
            phone=wait.phone,
            session_id=wait.session_id,
            cause=wait.cause,
            began_at=wait.began_at,
            handled_since=wait.since,
        )
    )


def _untried_fallbacks(step: Step, session: Session) -> list[int]:
    config = step.config
    can_move = any(config.in_region(each).fallback for each in config.served_regions)
    if not can_move or session.region is None or session.ended_at:
        return []
    regions = [*(move.from_region for move in moving.moves_of(step, session)), session.region]
    return [region for region in config.in_region(regions[0]).fallback if region not in regions]
