"""Looks for stranded senders."""

import time

from gateway.centre.conversations import stranded
from gateway.centre.routing import escalation
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.worker.batches import Errors, commit_together
from gateway.worker.database_health import DatabaseHealth
from gateway.worker.loop import Loop

_POLL_SECONDS = 1
# After downtime every wait looks too long, although the sender's own region may be working.
_CATCHING_UP_SECONDS = 10
_MOST_IN_A_SWEEP = 200
_MOST_IN_A_STEP = 20
# A sweep reads all that is unfinished, so with a huge backlog it is made less often.
_REST_FOR_EACH_SECOND = 10


class Escalator:
    def __init__(self, deployment: Deployment, health: DatabaseHealth) -> None:
        self._deployment = deployment
        self._health = health
        self._catching_up = min(_CATCHING_UP_SECONDS, deployment.config.escalation.undelivered)
        self._rests_until = time.monotonic() + self._catching_up
        self.loop = Loop("escalation", self._sweep, _POLL_SECONDS)

    def _sweep(self) -> None:
        started = time.monotonic()
        if started < self._rests_until or self._health.is_recovering(self._catching_up):
            return
        with self._deployment.statements() as tx:
            phones = stranded.sweep(tx, self._deployment.config, _MOST_IN_A_SWEEP)
        self._rests_until = started + (time.monotonic() - started) * _REST_FOR_EACH_SECOND
        errors = Errors()
        for start in range(0, len(phones), _MOST_IN_A_STEP):
            some = phones[start : start + _MOST_IN_A_STEP]
            errors += commit_together(
                self._deployment, some, str, lambda _: [], escalation.escalate
            )
            if isinstance(errors[-1], DatabaseUnavailable):
                break
        errors.raise_any()
