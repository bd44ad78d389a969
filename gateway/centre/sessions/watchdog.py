"""Flags a session in which one side has been silent too long."""

from datetime import datetime, timedelta
from typing import Literal

from gateway.centre.journal import raise_event
from gateway.centre.step import Step
from gateway.store.tables import Session


def expect(step: Step, session: Session, turn: Literal["dispatcher", "sender"]) -> None:
    """The other side has written. The time counts from the first message that has no answer."""
    if step.config.agency.call_centre and session.turn != turn:
        step.change(session, turn=turn, turn_since=step.now, watchdog=None)
        step.set_timer("watchdog", session.phone, session.id, _due_at(step, session))


def check(step: Step, session: Session) -> None:
    if session.state != "open" or session.watchdog:
        return
    if step.now < (due_at := _due_at(step, session)):
        step.set_timer("watchdog", session.phone, session.id, due_at)
        return
    flag = "DISPATCHER_SILENT" if session.turn == "dispatcher" else "SENDER_SILENT"
    step.change(session, watchdog=flag)
    raise_event(step, "watchdog", flag, region=session.region, session_id=session.id)


def _due_at(step: Step, session: Session) -> datetime:
    assert session.turn_since
    settings = step.config.watchdog
    seconds = settings.dispatcher_silent if session.turn == "dispatcher" else settings.sender_silent
    return session.turn_since + timedelta(seconds=seconds)
