"""Acts for a stranded sender: raises the alarm, tries the fallback, and else tells them."""

from collections.abc import Sequence

from gateway.centre import peers
from gateway.centre.conversations import stranded
from gateway.centre.conversations.stranded import Wait
from gateway.centre.handlers import desk
from gateway.centre.journal import raise_event
from gateway.centre.routing import admission, moving
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.store.tables import InboundSms, Session, Stranding

_LOOK_AGAIN_SECONDS = 2


def escalate(step: Step, phones: Sequence[str]) -> None:
    """The waits are read again under the phones' locks, so only one node acts on each."""
    waits = stranded.waits_to_act_on(step, step.config, phones)
    can_move = any(destination.fallback for destination in step.config.destinations)
    failing = peers.failing_regions(step) if waits and can_move else set()
    for wait in waits:
        stranding = _noted(step, wait)
        at_desk = step.state_of(wait.phone).conversation(wait.session_id)
        is_guest = at_desk and not step.config.is_desk(at_desk.region)
        if at_desk and is_guest and desk.ringing_since(step, at_desk):
            # The desk took it as the last resort, and has left it.
            moving.hand_back(step, at_desk)
            continue
        session = step.find(Session, wait.session_id) if wait.session_id else None
        untried = _untried_fallbacks(step, session) if session and can_move else []
        working = [region for region in untried if region not in failing]
        if session and (region := admission.first_with_room(step, session, working)) is not None:
            detail = f"from region {session.region} to {region}: {wait.cause}"
            raise_event(step, "session_fell_back", detail, region=region, session_id=session.id)
            moving.move(step, session, region, "FALLBACK")
            continue
        if untried:
            step.change(stranding, look_again_at=step.after(_LOOK_AGAIN_SECONDS))
        if not stranding.told:
            step.change(stranding, told=True)
            _tell(step, wait, session)


def _noted(step: Step, wait: Wait) -> Stranding:
    stranding = step.find(Stranding, wait.stranding_id) if wait.stranding_id else None
    if stranding is None:
        about = {"sms_id": wait.sms_id, "session_id": wait.session_id}
        raise_event(step, "sender_stranded", wait.cause, region=wait.region, **about)
        return step.add(
            Stranding(
                phone=wait.phone,
                session_id=wait.session_id,
                cause=wait.cause,
                began_at=wait.began_at,
                handled_since=wait.since,
            )
        )
    # One who has waited for an answer is not helped by the next region's taking the SMS.
    cause = "unanswered" if stranding.cause == "unanswered" else wait.cause
    step.change(stranding, cause=cause, handled_since=wait.since, look_again_at=None)
    return stranding


def _untried_fallbacks(step: Step, session: Session) -> list[int]:
    if session.region is None or session.ended_at:
        return []
    regions = [*(move.from_region for move in moving.moves_of(step, session)), session.region]
    first = step.config.destination_for(regions[0])
    return [region for region in first.fallback if region not in regions] if first else []


def _tell(step: Step, wait: Wait, session: Session | None) -> None:
    if session:
        automatic_replies.fire(step, session, "unavailable")
    elif step.config.replies.unavailable and (sms := step.find(InboundSms, wait.sms_id)):
        automatic_replies.answer(step, sms, "unavailable")
