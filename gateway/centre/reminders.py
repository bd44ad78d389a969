"""Keeps a timer set for whatever still waits."""

from datetime import datetime
from uuid import UUID

from gateway.centre.step import Step
from gateway.store.tables import Timer, TimerKind


def look_again(step: Step, kind: TimerKind, phone: str, subject: UUID, due_at: datetime) -> None:
    """Call whenever a flow decides to wait.

    The timer that was set at first is not enough: a node with longer waits in its configuration
    may fire it, find that it is too early, and leave nothing to end the wait.
    """
    c = Timer.c
    if not step.count(Timer, c.due_at == due_at, c.subject == subject, c.kind == kind):
        step.set_timer(kind, phone, subject, due_at)
