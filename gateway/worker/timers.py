"""Looks for timers that are due."""

from gateway.centre.events import timer_due
from gateway.centre.step import Deployment
from gateway.errors import DatabaseUnavailable
from gateway.store.tables import Timer
from gateway.worker.batches import BatchSize, commit_together

# Well inside the margin that a session's waits leave before its deadline.
POLL_SECONDS = 0.1

_RETRY_SECONDS = 5


def fire_due(deployment: Deployment, size: BatchSize) -> bool:
    """True if there may be more."""
    with deployment.statements() as tx:
        timers = timer_due.due(tx, size.limit)
    if not timers:
        return False
    fire = size.learning_from(timer_due.fire)
    errors = commit_together(deployment, timers, lambda timer: timer.phone, timer_due.reads, fire)
    for timer, error in zip(timers, errors, strict=True):
        if isinstance(error, DatabaseUnavailable):
            raise error
        if error:
            with deployment.step() as step:
                step.change_where(Timer, Timer.c.id == timer.id, due_at=step.after(_RETRY_SECONDS))
    return True
