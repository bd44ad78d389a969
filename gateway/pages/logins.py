"""Remembers logins for a few seconds, for a desk that asks for news again and again."""

import time

from gateway.centre.actions.logins import user_of
from gateway.centre.step import Deployment
from gateway.config.sections import ConsoleUser

TRUSTED_SECONDS = 10

_KEPT_SECONDS = 60


class RecentLogins:
    """It is thread-safe."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._checked: dict[str, tuple[float, ConsoleUser]] = {}

    def user_of(self, token: str) -> ConsoleUser | None:
        now, known = time.monotonic(), self._checked.get(token)
        if known and now - known[0] < TRUSTED_SECONDS:
            return known[1]
        self._checked = {
            key: each for key, each in self._checked.copy().items() if now - each[0] < _KEPT_SECONDS
        }
        if user := user_of(self._deployment, token, known[1] if known else None):
            self._checked[token] = now, user
        return user

    def forget(self, token: str) -> None:
        self._checked.pop(token, None)
