"""Whether a dispatcher is ready, busy or away."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.config.sections import ConsoleUser
from gateway.store.tables import Dispatcher, DispatcherState, Session
from gateway.store.transaction import Transaction

SILENT_AFTER = 15
# SQL, of a row of `dispatcher`. For one who is there, it lies in the future.
AWAY_FROM = f"""(dispatcher.seen_at + CASE dispatcher.state WHEN 'away' THEN interval '0'
    ELSE interval '{SILENT_AFTER} seconds' END)"""

_PRESENT = sa.text(f"SELECT {Dispatcher.columns} FROM dispatcher WHERE {AWAY_FROM} > clock()")


def present(tx: Transaction) -> list[Dispatcher]:
    return tx.read(Dispatcher, _PRESENT)


def away_from(dispatcher: Dispatcher) -> datetime:
    return dispatcher.seen_at + timedelta(seconds=0 if dispatcher.state == "away" else SILENT_AFTER)


def report(step: Step, user: ConsoleUser, state: DispatcherState | None = None) -> Dispatcher:
    """A sign of life from the user's page, and perhaps a new state."""
    step.lock(f"dispatcher {user.name}")
    known = step.find(Dispatcher, user.name)
    # A supervisor who only looks in must not keep new senders waiting.
    state = state or (known.state if known else "ready" if user.role == "dispatcher" else "busy")
    if known and state == known.state == "away":
        return known
    is_unbroken = known and known.state == state and away_from(known) > step.now
    since = known.state_since if known and is_unbroken else step.now
    now = Dispatcher(
        name=user.name, region=user.region, state=state, state_since=since, seen_at=step.now
    )
    step.put(now)
    if not is_unbroken:
        # The throttle may have room now.
        step.wake(Session)
    return now


def report_working(step: Step, user: ConsoleUser) -> None:
    """Whoever takes a conversation or writes in one is not away."""
    if report(step, user).state == "away":
        report(step, user, "ready")


def leave(step: Step, user: ConsoleUser) -> None:
    """As if the page had long been silent, so that the next one begins in the same state."""
    c = Dispatcher.c
    step.change_where(
        Dispatcher, c.name == user.name, c.state != "away", seen_at=step.after(-SILENT_AFTER)
    )
