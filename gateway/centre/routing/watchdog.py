"""Flags a session in which one side has been silent too long."""

from datetime import datetime, timedelta
from typing import Literal

import sqlalchemy as sa

from gateway.centre.journal import raise_event
from gateway.centre.step import Step
from gateway.store.tables import Session

# The region's last SMS that has not failed, and the first from the phone that came after it.
_LAST_WORDS = sa.text("""
    SELECT arrived_at, answered_at, (
        SELECT min(received_at) FROM inbound_sms
        WHERE phone = :phone AND session_id = :id AND version > 0 AND received_at > answered_at
    ) FROM (
        SELECT coalesce(max(moved_at), :opened_at) AS arrived_at
        FROM session_move WHERE session_id = :id
    ) AS stay, LATERAL (
        SELECT max(created_at) AS answered_at FROM outbound_sms
        WHERE phone = :phone AND session_id = :id AND created_at >= arrived_at
          AND automatic IS NULL AND state NOT IN ('failed', 'undelivered')
    ) AS answer
""")


def expect_dispatcher(step: Step, session: Session) -> None:
    """The time counts from the first SMS that has no answer."""
    if session.turn != "dispatcher":
        _expect(step, session, "dispatcher", step.now)


def expect_sender(step: Step, session: Session) -> None:
    """The time counts from the last SMS to them."""
    _expect(step, session, "sender", step.now)


def check(step: Step, session: Session) -> None:
    """Call when the time is up, and when a reply has failed."""
    if session.state != "open":
        return
    _discount_failed_replies(step, session)
    if session.watchdog:
        return
    if step.now < (due_at := _due_at(step, session)):
        step.set_timer("watchdog", session.phone, session.id, due_at)
        return
    flag = "DISPATCHER_SILENT" if session.turn == "dispatcher" else "SENDER_SILENT"
    step.change(session, watchdog=flag)
    raise_event(step, "watchdog", flag, region=session.region, session_id=session.id)


def _discount_failed_replies(step: Step, session: Session) -> None:
    values = {"id": session.id, "phone": session.phone, "opened_at": session.opened_at}
    [(arrived_at, answered_at, asked_at)] = step.rows(_LAST_WORDS, values)
    owed_since = asked_at if answered_at else arrived_at
    if owed_since and session.turn != "dispatcher":
        _expect(step, session, "dispatcher", owed_since)
    elif session.turn is None:
        _expect(step, session, "sender", answered_at)


def _expect(
    step: Step, session: Session, turn: Literal["dispatcher", "sender"], since: datetime
) -> None:
    step.change(session, turn=turn, turn_since=since, watchdog=None)
    step.set_timer("watchdog", session.phone, session.id, _due_at(step, session))


def _due_at(step: Step, session: Session) -> datetime:
    assert session.turn_since
    settings = step.config.watchdog
    seconds = settings.dispatcher_silent if session.turn == "dispatcher" else settings.sender_silent
    return session.turn_since + timedelta(seconds=seconds)
