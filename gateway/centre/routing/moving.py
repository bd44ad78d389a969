"""Hands a session to another region, and a conversation from the desk back to dispatch."""

from datetime import timedelta

from gateway.centre import outbox
from gateway.centre.handlers import desk
from gateway.centre.journal import note, tally
from gateway.centre.location import subscriptions
from gateway.centre.routing import sessions, watchdog
from gateway.centre.step import Step
from gateway.store.tables import DeskStay, OutboundSms, Push, RegionSource, Session, SessionMove


def move(step: Step, session: Session, region: int, source: RegionSource = "MOVE") -> None:
    """With the whole conversation, and whatever the old region has not taken yet.

    A held session opens there.
    """
    assert session.region is not None
    if region == session.region:
        return
    _record(step, session, region, source)
    if conversation := desk.at_desk(step, session.phone, session.id):
        if step.config.is_desk(region):
            desk.hand_on(step, conversation, region)
        else:
            desk.close(step, conversation, "handed")
    _offer_anew(step, session)


def hand_back(step: Step, conversation: DeskStay) -> None:
    """Dispatch gets it as after a move."""
    desk.close(step, conversation, "handed")
    if conversation.session_id:
        session = step.get(Session, conversation.session_id)
        step.change(session, active_at=step.now, accepted_at=None, turn=None)
        # The region's time for an answer counts from its last arrival.
        stay = {"from_region": conversation.region, "to_region": conversation.region}
        step.add(SessionMove(session_id=session.id, moved_at=step.now, **stay))
        _offer_anew(step, session)
        return
    phone, began = conversation.phone, conversation.started_at
    kept = Push.c.phone == phone, Push.c.state == "desk", Push.c.created_at >= began
    items: list[Push | OutboundSms] = [
        *sorted(outbox.withdraw(step, "moved", *kept), key=lambda push: push.id),
        *sessions.one_off_sms(
            step,
            phone,
            OutboundSms.c.created_at >= began,
            OutboundSms.c.client.startswith(desk.ACTOR_PREFIX),
        ),
    ]
    for item in sorted(items, key=lambda each: each.created_at):
        if isinstance(item, Push):
            outbox.push_elsewhere(step, item, item.region)
        else:
            outbox.push_earlier_reply(step, None, item)


def _offer_anew(step: Step, session: Session) -> None:
    region, was_held = session.region, session.state == "held"
    assert region is not None
    withdrawn = outbox.withdraw(step, "moved", *sessions.undelivered(session))
    for sms in sessions.conversation_of(step, session):
        if isinstance(sms, OutboundSms):
            outbox.push_earlier_reply(step, session, sms)
        # One that waits for fragments follows in its time.
        elif sms.version or (was_held and sms.owed and not sms.missing):
            sessions.pass_on(step, session, sms)
    for push in sorted(withdrawn, key=lambda push: push.id):
        if push.kind == "report":
            outbox.push_elsewhere(step, push, region)
    _cover_from_the_start(step, session)
    subscriptions.follow_session(step, session)
    if was_held:
        sessions.open_session(step, session)
    watchdog.expect_dispatcher(step, session)
    step.wake(Session)


def moves_of(step: Step, session: Session) -> list[SessionMove]:
    c = SessionMove.c
    return step.all(SessionMove, c.session_id == session.id, order_by=c.id)


def _record(step: Step, session: Session, region: int, source: RegionSource) -> None:
    assert session.region is not None
    tally(step, "handed", session.operator, session.region, session.id)
    tally(step, "taken", session.operator, region, session.id)
    regions = {"from_region": session.region, "to_region": region}
    step.add(SessionMove(session_id=session.id, moved_at=step.now, **regions))
    reason = f"{session.region_reason}; moved from region {session.region} to {region}"
    step.change(session, region=region, region_source=source, region_reason=reason)
    step.change(session, active_at=step.now, accepted_at=None, turn=None)
    note(step, "session_moved", session_id=session.id)


def _cover_from_the_start(step: Step, session: Session) -> None:
    """The old region may have moved `dtFrom` past positions that the new one has not seen."""
    back = timedelta(seconds=step.config.location.subscription_back)
    for each in step.state_of(session.phone).subscriptions_of(session):
        step.change(each, starts_at=min(each.starts_at, each.created_at - back))
