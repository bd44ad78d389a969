"""Hands a conversation to another region, or from the desk back to dispatch."""

from datetime import timedelta

from gateway.centre import outbox
from gateway.centre.conversations import lifecycle
from gateway.centre.handlers import desk, dispatch
from gateway.centre.handlers.choice import goes_to_dispatch
from gateway.centre.incidents import passing, session_states
from gateway.centre.journal import note, tally
from gateway.centre.location import subscriptions
from gateway.centre.routing import sessions, watchdog
from gateway.centre.step import Step
from gateway.store.tables import (
    Conversation,
    DeskStay,
    InboundSms,
    OutboundSms,
    RegionSource,
    Session,
    SessionMove,
)


def move(
    step: Step,
    conversation: Conversation,
    region: int,
    source: RegionSource = "MOVE",
    *,
    stays_at_desk: bool = False,
) -> None:
    """Gives the region the whole conversation, and whatever the old one has not taken yet.

    A held session opens there. One that `stays_at_desk` does so even if the region has a system.
    """
    if (old := conversation.region) == region:
        return
    session_states.lose(step, conversation, "MOVED", source, region)
    passing.take_back(step, conversation)
    session = sessions.resume(step, conversation)
    tally(step, "handed", session.operator, old, session.id)
    tally(step, "taken", session.operator, region, session.id)
    reason = f"{session.region_reason}; moved from region {old} to {region}"
    step.change(session, region_source=source, region_reason=reason)
    _arrive(step, conversation, session, region)
    lifecycle.record(step, conversation, "moved", source, from_region=old)
    note(step, "session_moved", session_id=session.id)
    if stay := desk.stay_of(step, conversation):
        if stays_at_desk or step.config.is_desk(region):
            desk.hand_on(step, stay, region)
        else:
            desk.close(step, stay, "handed")
    _offer_anew(step, conversation, session)


def hand_back(step: Step, conversation: Conversation, stay: DeskStay) -> None:
    """Gives the conversation to its region's dispatch system, which gets it as after a move."""
    session = sessions.resume(step, conversation) if conversation.session_id else None
    desk.close(step, stay, "handed")
    lifecycle.record(step, conversation, "handed_back")
    if session:
        _arrive(step, conversation, session, stay.region)
        _offer_anew(step, conversation, session)
    else:
        dispatch.catch_up(step, conversation)
        passing.bring_along(step, conversation)
        step.change(conversation, arrived_at=step.now, active_at=step.now)


def moves_of(step: Step, session: Session) -> list[SessionMove]:
    c = SessionMove.c
    return step.all(SessionMove, c.session_id == session.id, order_by=c.id)


def _arrive(step: Step, conversation: Conversation, session: Session, region: int) -> None:
    """The region's time for an answer counts from here."""
    assert session.region is not None
    regions = {"from_region": session.region, "to_region": region}
    step.add(SessionMove(session_id=session.id, moved_at=step.now, **regions))
    step.change(session, region=region, active_at=step.now, accepted_at=None, turn=None)
    step.change(conversation, region=region, arrived_at=step.now)


def _offer_anew(step: Step, conversation: Conversation, session: Session) -> None:
    region, was_held = session.region, session.state == "held"
    assert region is not None
    withdrawn = outbox.withdraw(step, "moved", *sessions.undelivered(session))
    for sms in _history(step, conversation):
        if isinstance(sms, OutboundSms):
            if goes_to_dispatch(step, conversation):
                outbox.push_earlier_reply(step, session, sms)
        # One that waits for fragments follows in its time.
        elif sms.version or (was_held and sms.owed and not sms.missing):
            sessions.pass_on(step, session, sms)
    for push in sorted(withdrawn, key=lambda push: push.id):
        if push.kind == "report":
            outbox.push_elsewhere(step, push, region)
    if not desk.stay_of(step, conversation):
        session_states.regain(step, conversation)
        passing.bring_along(step, conversation)
    _cover_from_the_start(step, conversation, session)
    subscriptions.follow_session(step, session)
    if was_held:
        sessions.open_session(step, session)
    watchdog.expect_dispatcher(step, session)
    step.wake(Session)
    if session.ended_at and not desk.stay_of(step, conversation):
        lifecycle.end(step, conversation, session.end_reason or "timeout")


def _history(step: Step, conversation: Conversation) -> list[InboundSms | OutboundSms]:
    """Returns both directions in order, without the refused SMS and the refusals."""
    inbound, outbound = InboundSms.c, OutboundSms.c
    is_no_refusal = outbound.session_id.is_not(None) | outbound.automatic.is_(None)
    messages: list[InboundSms | OutboundSms] = [
        *step.all(
            InboundSms, inbound.conversation_id == conversation.id, inbound.refusal.is_(None)
        ),
        *step.all(OutboundSms, outbound.conversation_id == conversation.id, is_no_refusal),
    ]
    return sorted(messages, key=lambda sms: sms.position)


def _cover_from_the_start(step: Step, conversation: Conversation, session: Session) -> None:
    """The new region gets the conversation's positions, wherever the old one has put `dtFrom`."""
    back = timedelta(seconds=step.config.location.subscription_back)
    subscribed = step.state_of(session.phone).subscriptions_of(session)
    for index, each in enumerate(sorted(subscribed, key=lambda each: each.created_at)):
        start = (each.created_at if index else conversation.started_at) - back
        step.change(each, starts_at=min(each.starts_at, start))
