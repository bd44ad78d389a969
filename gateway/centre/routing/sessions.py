"""The life of a session once it has a region: held, open, ended."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from gateway.centre import outbox
from gateway.centre.handlers import desk
from gateway.centre.journal import note, raise_event, tally
from gateway.centre.location import subscriptions
from gateway.centre.phone_state import OWED_SMS
from gateway.centre.routing import admission, watchdog
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.store.queues import PENDING_PUSHES
from gateway.store.reads import Prefetch
from gateway.store.tables import EndReason, InboundSms, OutboundSms, Push, Session, SessionKind
from gateway.store.transaction import Condition, among

OPENING_READS: list[Prefetch[Any]] = [OWED_SMS, PENDING_PUSHES]


def messages_of(step: Step, session: Session) -> list[InboundSms | OutboundSms]:
    """Both directions, in order."""
    inbound = step.all(InboundSms, *_of(InboundSms, session))
    outbound = step.all(OutboundSms, *_of(OutboundSms, session))
    messages: list[InboundSms | OutboundSms] = [*inbound, *outbound]
    return sorted(messages, key=lambda sms: sms.position)


def conversation_of(step: Step, session: Session) -> list[InboundSms | OutboundSms]:
    """Its messages, and what others wrote to the phone meanwhile."""
    c = OutboundSms.c
    during = c.created_at.between(session.started_at, session.ended_at or step.now)
    messages = [*messages_of(step, session), *one_off_sms(step, session.phone, during)]
    return sorted(messages, key=lambda sms: sms.position)


def one_off_sms(step: Step, phone: str, *where: Condition) -> list[OutboundSms]:
    c = OutboundSms.c
    return step.all(
        OutboundSms, c.phone == phone, c.session_id.is_(None), c.automatic.is_(None), *where
    )


def admit_or_hold(step: Step, session: Session) -> None:
    if admission.is_limited(step, session):
        step.change(session, state="held")
        # In a flood there is mostly no room, and finding that out need not queue for the lock.
        if not (
            admission.first_in_line(step, step.config) and session in admission.admissible(step)
        ):
            detail = "no room for another open session"
            raise_event(step, "session_held", detail, region=session.region, session_id=session.id)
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


def forward(step: Step, session: Session, *, wait_for_fragments: bool = True) -> None:
    """Pass on, in order, the SMS that are whole or have waited long enough."""
    if session.state != "open":
        return
    for sms in step.state_of(session.phone).owed_sms(session):
        due_at = sms.received_at + timedelta(seconds=step.config.fragment_wait)
        if sms.missing and step.now < due_at and wait_for_fragments:
            step.set_timer("join", sms.phone, sms.id, due_at)
            return
        pass_on(step, session, sms)
        watchdog.expect_dispatcher(step, session)


def accept(step: Step, session: Session) -> None:
    step.change(session, accepted_at=session.accepted_at or step.now, active_at=step.now)
    automatic_replies.fire(step, session, "accepted")


def end(
    step: Step,
    session: Session,
    reason: EndReason,
    kind: SessionKind | None = None,
) -> None:
    forward(step, session, wait_for_fragments=False)
    subscriptions.end_with_session(step, session)
    step.change(session, state="ended", ended_at=step.now, end_reason=reason, kind=kind)
    note(step, "session_ended", session_id=session.id, reason=reason)
    conversation = desk.at_desk(step, session.phone, session.id)
    # An SMS without an answer may not have been read, so it stays at the desk.
    if conversation and (reason == "handled" or session.turn == "sender"):
        desk.close(step, conversation, "lost", kind)
    step.wake(Session)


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
    end(step, session, "timeout")


def open_session(step: Step, session: Session) -> None:
    step.change(session, state="open", opened_at=step.now, active_at=step.now)
    tally(step, "sessions", session.operator, session.region, session.id)
    step.set_timer("idle", session.phone, session.id, step.after(step.config.sessions.timeout))
    forward(step, session)


def pass_on(step: Step, session: Session, sms: InboundSms) -> None:
    if sms.owed:
        if sms.missing and not sms.version:
            detail = f"{len(sms.missing)} of {sms.fragment_count} fragments did not come in time"
            raise_event(step, "fragment_missing", detail, sms_id=sms.id, session_id=session.id)
        step.change(sms, owed=False, version=sms.version + 1)
    outbox.push_whole_sms(step, session, sms)


def _of(
    kind: type[InboundSms | OutboundSms | Push], session: Session
) -> tuple[sa.ColumnElement[bool], ...]:
    return kind.c.phone == session.phone, kind.c.session_id == session.id


def undelivered(session: Session) -> tuple[sa.ColumnElement[bool], ...]:
    return *_of(Push, session), among(Push.c.state, ["pending", "failed"])
