"""Fires the timers that are due."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa

from gateway.centre.events import sms_arrived
from gateway.centre.routing import router, sessions, watchdog
from gateway.centre.sms import receipts, submissions
from gateway.centre.step import Step
from gateway.store.reads import Prefetch, by_id
from gateway.store.record import Record
from gateway.store.tables import InboundSms, Session, Submission, Timer, TimerKind
from gateway.store.transaction import Transaction

_DUE = sa.text(
    f"SELECT {Timer.columns} FROM timer WHERE due_at <= clock() ORDER BY due_at LIMIT :limit"
).columns(*Timer.c)
_HANDLERS: dict[TimerKind, tuple[type[Record], Callable[[Step, Any], None]]] = {
    "route": (Session, router.stop_waiting),
    "join": (InboundSms, sms_arrived.stop_waiting_for_fragments),
    "idle": (Session, sessions.end_if_idle),
    "watchdog": (Session, watchdog.check),
    "submit": (Submission, submissions.give_up_if_unsent),
    "receipts": (Submission, receipts.stop_waiting),
}


def due(tx: Transaction, limit: int) -> list[Timer]:
    return tx.read(Timer, _DUE, {"limit": limit})


def reads(timers: Sequence[Timer]) -> list[Prefetch[Any]]:
    subjects = (
        by_id(kind, (each.subject for each in timers if _HANDLERS[each.kind][0] is kind))
        for kind in (Session, InboundSms, Submission)
    )
    return [by_id(Timer, (timer.id for timer in timers)), *subjects]


def fire(step: Step, timers: Sequence[Timer]) -> None:
    """A timer is removed under the lock of its phone, so each fires on one node."""
    for seen in timers:
        timer = step.find(Timer, seen.id)
        if timer and timer.due_at <= step.now:
            step.remove(timer)
            kind, handler = _HANDLERS[timer.kind]
            if subject := step.find(kind, timer.subject):
                handler(step, subject)
