"""One reading of the board serves every desk that this process has, for a moment."""

import math
import threading
import time
from dataclasses import dataclass
from datetime import datetime

from flask import current_app

from gateway.centre.reading import lists
from gateway.centre.reading.board import Board, read_board
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.monitoring.overview import SILENT_AFTER

_FRESH_SECONDS = 0.2
# In a flood a reading takes long, and must leave the database to the SMS.
_REST_FOR_EACH_SECOND = 5
_LONGEST_WAIT = 2
# For this long the last reading will do while the next is under way.
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Snapshot:
    taken_at: datetime
    board: Board
    cut_off: tuple[str, ...]  # No node has a link to these operators.
    has_worker: bool


class Snapshots:
    """Thread-safe."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._reading = threading.Lock()
        self._last: Snapshot | None = None
        self._fresh_until = -math.inf
        self._is_outdated = False

    def current(self) -> Snapshot:
        # Queueing for the lock would hold up every request of the process, `SendSms` too.
        grace = _GRACE_SECONDS if self._reading.locked() else 0
        if not self._is_outdated and time.monotonic() < self._fresh_until + grace and self._last:
            return self._last
        if not self._reading.acquire(timeout=_LONGEST_WAIT):
            raise DatabaseUnavailable("the desk's reading hangs")
        try:
            if self._is_outdated:
                self._fresh_until = -math.inf
                self._is_outdated = False
            if self._last is None or time.monotonic() >= self._fresh_until:
                started, self._last = time.monotonic(), self._read()
                rest = (time.monotonic() - started) * _REST_FOR_EACH_SECOND
                self._fresh_until = started + max(_FRESH_SECONDS, min(rest, _LONGEST_WAIT))
            return self._last
        finally:
            self._reading.release()

    def outdate(self) -> None:
        """Also a reading that is under way, which may have begun before the change."""
        self._is_outdated = True

    def _read(self) -> Snapshot:
        with self._deployment.step(durable=False) as step:
            alive = lists.live_nodes(step, SILENT_AFTER)
            linked = {name for node in alive for name, link in node.links.items() if link["up"]}
            cut_off = tuple(name for name in step.config.links if name not in linked)
            return Snapshot(step.now, read_board(step), cut_off, bool(alive))


def snapshots() -> Snapshots:
    found: Snapshots = current_app.extensions["desk"]
    return found
