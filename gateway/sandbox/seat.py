"""Keeps the demo's user ready at the desk until they have opened it."""

import time
from contextlib import suppress
from datetime import datetime

from gateway.centre.access import Actor
from gateway.centre.conversations.waiting import SILENT_AFTER
from gateway.centre.handlers import presence
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.store.tables import Dispatcher


class Seat:
    """Reports in place of the desk's page. An empty desk would be a critical alert."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        people = map(Actor.person, deployment.config.console.users)
        self._user = next(each for each in people if each.may("answer"))
        self._reported_at: datetime | None = None
        self._due = 0.0
        self._is_taken = False

    def keep(self) -> None:
        """Reports if that is due. Once the user's own page has reported, it does nothing more."""
        if self._is_taken or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + SILENT_AFTER / 5
        with suppress(DatabaseUnavailable), self._deployment.step() as step:
            known = step.find(Dispatcher, self._user.login)
            if known and self._reported_at and known.seen_at != self._reported_at:
                self._is_taken = True
            else:
                self._reported_at = presence.report(step, self._user, "ready").seen_at
