"""The life cycle of a session: it starts, is held or opened, passes SMS on, and ends."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from uuid import uuid4

from gateway.centre import outbox
from gateway.centre.conversations import lifecycle, waiting
from gateway.centre.handlers import desk, dispatch
from gateway.centre.handlers.choice import goes_to_dispatch
from gateway.centre.incidents import session_states
from gateway.centre.journal import note, raise_event, tally
from gateway.centre.location import subscriptions
from gateway.centre.phone_state import CONVERSATIONS, OWED_SMS
from gateway.centre.routing import admission, watchdog
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.store.queues import PENDING_PUSHES
from gateway.store.reads import Prefetch
from gateway.store.tables import (
    Conversation,
    EndReason,
    InboundSms,
    Push,
    Session,
    SessionKind,
    TrainingSession,
)
from gateway.store.transaction import Condition, among

OPENING_READS: list[Prefetch[Any]] = [CONVERSATIONS, OWED_SMS, PENDING_PUSHES]


def start(step: Step, conversation: Conversation) -> Session:
    """Starts a session in the conversation's region, if it has one. The first shares its id."""
    key, phone = uuid4() if conversation.session_id else conversation.id, conversation.phone
    subscription = subscriptions.subscribe_for_session(step, phone, key, conversation.region)
    step.change(conversation, session_id=key)
    if conversation.is_training:
        step.add(TrainingSession(id=key, conversation_id=conversation.id))
    return step.add(
        Session(
            id=key,
            conversation_id=conversation.id,
            phone=phone,
            operator=conversation.operator,
            receiver=conversation.receiver,
            subscription_id=subscription.id,
            region=conversation.region,
            started_at=step.now,
            active_at=step.now,
        )
    )


def live_session(step: Step, conversation: Conversation) -> Session | None:
    session = step.find(Session, conversation.session_id)
    return session if session and not session.ended_at else None


def resume(step: Step, conversation: Conversation) -> Session:
    """Returns the conversation's session, and opens a new one if the desk has outlived the last.

    A number has one live session at most. If another conversation has that, it stays ended.
    """
    last = step.get(Session, conversation.session_id)
    if not last.ended_at or step.state_of(last.phone).session:
        return last
    session = start(step, conversation)
    inherited = ("region_source", "region_reason", "replies", "registered", "accepted_at")
    step.change(session, **{name: getattr(last, name) for name in inherited})
    if stay := desk.stay_of(step, conversation):
        step.change(stay, session_id=session.id)
    lifecycle.record(step, conversation, "session_renewed")
    _open(step, session)
    return session


def admit_or_hold(step: Step, session: Session) -> None:
    if admission.is_limited(step, session):
        step.change(session, state="held")
        # In a flood there is mostly no room, and finding that out need not queue for the lock.
        room = admission.read_room(step, step.config)
        has_room = admission.first_in_line(step, step.config, room)
        if not (has_room and session in admission.admissible(step)):
            assert session.region is not None
            load = room.load_in(step.config, session.region)
            detail = f"no room for another open session; {load}"
            raise_event(step, "session_held", detail, region=session.region, session_id=session.id)
            lifecycle.record(step, lifecycle.of(step, session), "held")
            automatic_replies.fire(step, session, "held")
            # Room may be made before this commits.
            step.wake(Session)
            return
    open_session(step, session)


def admit(step: Step, phones: Sequence[str]) -> None:
    """Opens the held sessions of these phones, as far as it is still their turn."""
    for session in admission.admissible(step):
        if session.phone in phones:
            open_session(step, session)


def open_session(step: Step, session: Session) -> None:
    """Opens a conversation's first session, from when on its region owes an answer."""
    conversation = lifecycle.of(step, session)
    step.change(conversation, arrived_at=step.now)
    lifecycle.record(step, conversation, "opened")
    _open(step, session)


def forward(step: Step, session: Session, *, wait_for_fragments: bool = True) -> None:
    """Passes on, in order, the SMS that are whole or have waited long enough."""
    if session.state != "open":
        return
    for sms in step.state_of(session.phone).owed_sms(session):
        due_at = sms.received_at + timedelta(seconds=step.config.fragment_wait)
        if sms.missing and step.now < due_at and wait_for_fragments:
            step.set_timer("join", sms.phone, sms.id, due_at)
            return
        pass_on(step, session, sms)
        watchdog.expect_dispatcher(step, session)


def pass_on(step: Step, session: Session, sms: InboundSms) -> None:
    if sms.owed:
        if sms.missing and not sms.version:
            detail = f"{len(sms.missing)} of {sms.fragment_count} fragments did not come in time"
            raise_event(step, "fragment_missing", detail, sms_id=sms.id, session_id=session.id)
        step.change(sms, owed=False, version=sms.version + 1)
    if goes_to_dispatch(step, lifecycle.of(step, session)):
        outbox.push_whole_sms(step, session, sms)


def accept(step: Step, session: Session) -> None:
    step.change(session, accepted_at=session.accepted_at or step.now, active_at=step.now)
    automatic_replies.fire(step, session, "accepted")


def end(
    step: Step,
    conversation: Conversation,
    reason: EndReason,
    kind: SessionKind | None = None,
    *,
    was_at_desk: bool = False,
) -> None:
    """Ends the conversation's session, and the conversation too unless the desk keeps it.

    The desk keeps it after a time-out, and while an answer is owed, since that SMS may be unread.
    If it `was_at_desk` until this step, dispatch has been told of its loss already.
    """
    if session := live_session(step, conversation):
        forward(step, session, wait_for_fragments=False)
        subscriptions.end_with_session(step, session)
        if not was_at_desk:
            session_states.lose(step, conversation, "ENDED", reason)
        step.change(session, state="ended", ended_at=step.now, end_reason=reason, kind=kind)
        note(step, "session_ended", session_id=session.id, reason=reason)
        step.wake(Session)
    if stay := desk.stay_of(step, conversation):
        if reason == "timeout" or (
            reason != "handled" and waiting.turn_of(step, conversation).owed_since
        ):
            lifecycle.record(step, conversation, "session_ended", reason)
            return
        desk.close(step, stay, "lost", kind)
        dispatch.forget_withheld(step, conversation)
    lifecycle.end(step, conversation, reason, kind)


def end_if_idle(step: Step, session: Session) -> None:
    if session.state != "open":
        return
    timeout = step.config.sessions.timeout
    due_at = session.active_at + timedelta(seconds=timeout)
    # Until dispatch has taken an SMS, nobody has had the chance to answer it.
    if due_at <= step.now and step.count(Push, *undelivered(session), Push.c.kind == "sms"):
        due_at = step.after(timeout)
    if due_at > step.now:
        step.set_timer("idle", session.phone, session.id, due_at)
        return
    detail = f"no traffic for {timeout:g} s"
    raise_event(step, "session_timed_out", detail, region=session.region, session_id=session.id)
    end(step, lifecycle.of(step, session), "timeout")


def undelivered(session: Session) -> tuple[Condition, ...]:
    """Picks the session's pushes of any kind that dispatch has not taken."""
    c = Push.c
    is_owed = among(c.state, ["pending", "failed"])
    return c.phone == session.phone, c.session_id == session.id, is_owed


def _open(step: Step, session: Session) -> None:
    step.change(session, state="open", opened_at=step.now, active_at=step.now)
    tally(step, "sessions", session.operator, session.region, session.id)
    step.set_timer("idle", session.phone, session.id, step.after(step.config.sessions.timeout))
    forward(step, session)
