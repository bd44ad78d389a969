"""Remembers logins for a few seconds, for a desk that asks for news again and again."""

import time

from gateway.accounts.logins import LoggedIn, of_token
from gateway.centre.step import Deployment

TRUSTED_SECONDS = 10


class RecentLogins:
    """It is thread-safe."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._checked: dict[str, tuple[float, LoggedIn]] = {}
        self._version: object = None

    def of_token(self, token: str) -> LoggedIn | None:
        now, checked = time.monotonic(), self._checked
        if (known := checked.get(token)) and now < known[0]:
            return known[1]
        # An answer that was read before `follow` goes into the table that it has dropped.
        if found := of_token(self._deployment, token):
            checked[token] = now + min(TRUSTED_SECONDS, found.seconds_left / 2), found
        return found

    def follow(self, version: object) -> None:
        """Forgets them all when any login has begun or been ended, on whichever node."""
        if version != self._version:
            self._version, self._checked = version, {}

    def forget(self, token: str) -> None:
        self._checked.pop(token, None)
