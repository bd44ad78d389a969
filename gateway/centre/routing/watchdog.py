"""Flags a session in which one side has been silent too long.

The session notes whose turn it is only to know when to look. `conversations.waiting` decides.
"""

from gateway.centre.conversations import lifecycle, waiting
from gateway.centre.conversations.waiting import Turn
from gateway.centre.journal import raise_event
from gateway.centre.step import Step
from gateway.store.tables import Session


def expect_dispatcher(step: Step, session: Session) -> None:
    """Starts the dispatcher's time, unless an earlier SMS has started it already."""
    if session.turn != "dispatcher":
        _expect(step, session, Turn(answered_at=None, asked_at=step.now, owed_since=step.now))


def expect_sender(step: Step, session: Session) -> None:
    """Starts the sender's time anew."""
    _expect(step, session, Turn(answered_at=step.now, asked_at=None, owed_since=None))


def check(step: Step, session: Session) -> None:
    """Flags the session if its time is up. It is also called when a reply has failed."""
    if session.state != "open":
        return
    turn = waiting.turn_of(step, lifecycle.of(step, session))
    if not (flag := turn.flag(step)):
        _expect(step, session, turn)
    elif flag != session.watchdog:
        step.change(session, turn=turn.whose, turn_since=turn.since, watchdog=flag)
        raise_event(step, "watchdog", flag, region=session.region, session_id=session.id)


def _expect(step: Step, session: Session, turn: Turn) -> None:
    step.change(session, turn=turn.whose, turn_since=turn.since, watchdog=None)
    step.set_timer("watchdog", session.phone, session.id, turn.overdue_at(step.config))
