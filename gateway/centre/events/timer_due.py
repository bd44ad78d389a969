"""Fires the timers that are due."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa

from gateway.centre.events import sms_arrived
from gateway.centre.sessions import life, routing, watchdog
from gateway.centre.step import Step
from gateway.centre.to_phone import receipts, submissions
from gateway.store.record import Record
from gateway.store.tables import InboundSms, Session, Submission, Timer, TimerKind
from gateway.store.transaction import Transaction, among

_DUE = sa.text("SELECT * FROM timer WHERE due_at <= clock() ORDER BY due_at LIMIT :limit")
_HANDLERS: dict[TimerKind, tuple[type[Record], Callable[[Step, Any], None]]] = {
    "route": (Session, routing.route),
    "join": (InboundSms, sms_arrived.stop_waiting_for_fragments),
    "idle": (Session, life.end_if_idle),
    "watchdog": (Session, watchdog.check),
    "submit": (Submission, submissions.give_up_if_unsent),
    "receipts": (Submission, receipts.stop_waiting),
}


def due(tx: Transaction, limit: int) -> list[Timer]:
    return tx.read(Timer, _DUE, {"limit": limit})


def fire(step: Step, timers: Sequence[Timer]) -> None:
    """Deleting a timer is what claims it, so each fires on one node."""
    chosen = among(Timer.c.id, (timer.id for timer in timers)), Timer.c.due_at <= step.now
    claimed = step.read(Timer, Timer.table.delete().where(*chosen).returning(*Timer.c))
    for timer in sorted(claimed, key=lambda timer: timer.due_at):
        kind, handler = _HANDLERS[timer.kind]
        if subject := step.find(kind, timer.subject):
            handler(step, subject)
