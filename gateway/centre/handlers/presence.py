"""Whether a dispatcher is ready, busy or away."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from gateway.centre.access import Actor
from gateway.centre.conversations.waiting import AWAY_FROM, SILENT_AFTER
from gateway.centre.step import Step
from gateway.store.tables import Dispatcher, DispatcherState, Session
from gateway.store.transaction import Transaction

_LATELY = f"clock() - interval '{SILENT_AFTER} seconds'"
# This says that none of a `dispatcher`'s pages may play sound. A page of the last release does not
# tell, and counts as one that may.
IS_MUTED = f"((muted_at > {_LATELY}) IS TRUE AND (sounded_at > {_LATELY}) IS NOT TRUE)"

_PRESENT = sa.text(f"SELECT {Dispatcher.columns} FROM dispatcher WHERE {AWAY_FROM} > clock()")


def present(tx: Transaction) -> list[Dispatcher]:
    return tx.read(Dispatcher, _PRESENT)


def away_from(dispatcher: Dispatcher) -> datetime:
    return dispatcher.seen_at + timedelta(seconds=0 if dispatcher.state == "away" else SILENT_AFTER)


def report(
    step: Step, person: Actor, state: DispatcherState | None = None, *, is_muted: bool | None = None
) -> Dispatcher:
    """Records a sign of life from the person's page, perhaps with a new state and its sound."""
    assert person.login
    step.lock(f"dispatcher {person.login}")
    known = step.find(Dispatcher, person.login)
    # A supervisor who only looks in must not keep new senders waiting.
    state = state or (known.state if known else "ready" if person.role == "dispatcher" else "busy")
    if known and state == known.state == "away":
        return known
    is_unbroken = known and known.state == state and away_from(known) > step.now
    since = known.state_since if known and is_unbroken else step.now
    now = Dispatcher(
        name=person.login,
        region=person.region,
        state=state,
        state_since=since,
        seen_at=step.now,
        muted_at=step.now if is_muted else known.muted_at if known else None,
        sounded_at=step.now if is_muted is False else known.sounded_at if known else None,
    )
    step.put(now)
    if not is_unbroken:
        # The throttle may have room now.
        step.wake(Session)
    return now


def report_working(step: Step, person: Actor) -> None:
    """Whoever takes a conversation or writes in one is not away."""
    if report(step, person).state == "away":
        report(step, person, "ready")


def send_away(step: Step, name: str) -> None:
    """Has their conversations ring at once. No sign of life from an open page undoes that."""
    step.lock(f"dispatcher {name}")
    c = Dispatcher.c
    step.change_where(Dispatcher, c.name == name, c.state != "away", state="away", seen_at=step.now)


def leave(step: Step, person: Actor) -> None:
    """Makes it look as if the page had long been silent, so the next begins in the same state."""
    c = Dispatcher.c
    step.change_where(
        Dispatcher, c.name == person.login, c.state != "away", seen_at=step.after(-SILENT_AFTER)
    )
