"""Looks for timers that are due."""

import time
from collections.abc import Callable, Set

from gateway.centre.events import item_failed, timer_due
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.worker.batches import BatchSize, commit_or_set_aside
from gateway.worker.database_health import DatabaseHealth
from gateway.worker.loop import Loop

# Well inside the margin that a session's waits leave before its deadline.
_POLL_SECONDS = 0.1
_LONGEST_GIVING_WAY = 3


class Timers:
    def __init__(
        self,
        deployment: Deployment,
        health: DatabaseHealth,
        unrecorded_answers: Callable[[], Set[object]],
    ) -> None:
        self._deployment = deployment
        self._health = health
        self._unrecorded_answers = unrecorded_answers
        self._size = BatchSize()
        self.loop = Loop("timers", self._turn, _POLL_SECONDS)

    def _turn(self) -> bool:
        try:
            return self._fire_due()
        except DatabaseUnavailable:
            self._health.miss()
            raise

    def _fire_due(self) -> bool:
        """Fires a batch of timers, and returns whether there may be more."""
        with self._deployment.statements() as tx:
            timers = timer_due.due(tx, self._size.limit)
        if not timers:
            return False
        if any(timer.kind == "route" for timer in timers):
            self._let_answers_in()
        fire = self._size.learning_from(timer_due.fire)
        commit_or_set_aside(
            self._deployment,
            timers,
            lambda timer: timer.phone,
            timer_due.reads,
            fire,
            item_failed.set_aside_timer,
        ).raise_any()
        return True

    def _let_answers_in(self) -> None:
        """A deadline must not overrule an answer that came in time, here or at another node."""
        waiting, until = self._unrecorded_answers(), time.monotonic() + _LONGEST_GIVING_WAY
        while time.monotonic() < until and (
            self._health.is_recovering() or waiting & self._unrecorded_answers()
        ):
            time.sleep(0.01)
