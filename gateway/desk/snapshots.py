"""One reading of the board serves every desk of this process, and wakes those that wait."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime

import structlog
from flask import current_app

from gateway.accounts import logins
from gateway.centre.reading import incidents, lists
from gateway.centre.reading.board import Board, read_board
from gateway.centre.reading.incidents import Untaken
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.monitoring.overview import SILENT_AFTER
from gateway.store.notifications import Listener

log = structlog.get_logger()

# A reading is used for this long, and for longer while the watcher would hear of any news.
_FRESH_SECONDS = 0.2
_WATCHED_SECONDS = 1.5
# The watcher reads this often without news, since time alone also changes who rings.
_LOOK_SECONDS = 1
# It ends when no page has waited for this long.
_IDLE_SECONDS = 5
# In a flood a reading takes long. The watcher then rests as long, to leave the database to the SMS.
_LONGEST_REST = 0.5
_LONGEST_WAIT = 4
# For this long more, the last reading will do while the next is under way.
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Snapshot:
    taken_at: datetime
    board: Board
    cut_off: tuple[str, ...]  # No node has a link to these operators.
    has_worker: bool
    templates: str | None  # This changes whenever a template does.
    settings: tuple[object, ...]  # These are the ones that show in a conversation.
    logins: object  # This changes whenever a login begins or is ended.
    incidents_changed_at: datetime | None
    untaken: list[Untaken]


class Snapshots:
    """It is thread-safe. A thread of its own, the watcher, runs while pages wait for news."""

    def __init__(self, deployment: Deployment, spare_threads: int) -> None:
        self._deployment = deployment
        self._spare_threads = threading.Semaphore(spare_threads)
        self._reading = threading.Lock()
        self._changed = threading.Condition()
        self._last: Snapshot | None = None
        # The last reading began at this time, and may be used for so many seconds from then.
        self._began_at = -math.inf
        self._lasts = 0.0
        self._is_watched = False
        self._wanted_until = -math.inf

    def current(self, *, is_new: bool = False) -> Snapshot:
        """Returns a recent reading, or one that begins after this call. Raises DatabaseUnavailable.

        All who ask while one reading is under way share the next, however many they are.
        """
        # Queueing for the lock would keep threads that `SendSms` may need.
        grace = _GRACE_SECONDS if self._reading.locked() else 0
        earliest = time.monotonic() - (0 if is_new else self._lasts + grace)
        if self._began_at < earliest:
            if not self._reading.acquire(timeout=_LONGEST_WAIT):
                raise DatabaseUnavailable("the desk's reading hangs")
            try:
                if self._began_at < earliest:
                    self._renew()
            finally:
                self._reading.release()
        assert self._last
        return self._last

    @contextmanager
    def spare_thread(self) -> Iterator[bool]:
        """Says whether this thread may wait, without keeping one that SOAP needs."""
        is_spare = self._spare_threads.acquire(blocking=False)
        try:
            yield is_spare
        finally:
            if is_spare:
                self._spare_threads.release()

    def wait(self, seconds: float, seen: Snapshot, is_news: Callable[[Snapshot], bool]) -> Snapshot:
        """Returns the first reading after the `seen` one that is news, or the last in that time."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            with self._changed:
                self._keep_watching()
                if self._last is seen:
                    self._changed.wait(left)
            if is_news(seen := self.current()):
                break
        return seen

    def _renew(self) -> float:
        """Reads the board, under the lock for reading. Returns how long to rest afterwards."""
        began_at, snapshot = time.monotonic(), self._read()
        took = time.monotonic() - began_at
        rest = min(took, _LONGEST_REST)
        with self._changed:
            self._last, self._began_at = snapshot, began_at
            self._lasts = took + rest + (_WATCHED_SECONDS if self._is_watched else _FRESH_SECONDS)
            self._changed.notify_all()
        return rest

    def _read(self) -> Snapshot:
        with self._deployment.step(durable=False) as step:
            alive = lists.live_nodes(step, SILENT_AFTER)
            linked = {name for node in alive for name, link in node.links.items() if link["up"]}
            cut_off = tuple(name for name in step.config.links if name not in linked)
            board, templates = read_board(step), lists.templates_digest(step)
            desk = step.config.desk
            beside = templates, (desk.chat_page, desk.warning), logins.version(step)
            of_incidents = incidents.last_change(step), incidents.untaken(step)
            return Snapshot(step.now, board, cut_off, bool(alive), *beside, *of_incidents)

    def _keep_watching(self) -> None:
        self._wanted_until = time.monotonic() + _IDLE_SECONDS
        if not self._is_watched:
            threading.Thread(target=self._watch, name="desks", daemon=True).start()
            self._is_watched = True

    def _watch(self) -> None:
        database = self._deployment.database
        # The triggers of sql/0015_desk.sql notify this channel.
        with closing(Listener(database, f"desk {database.schema}")) as listener:
            while self._is_wanted():
                try:
                    listener.wait(_LOOK_SECONDS)
                    with self._reading:
                        rest = self._renew()
                    time.sleep(rest)
                except Exception as error:
                    if not isinstance(error, DatabaseUnavailable):
                        log.exception("task_failed", task="desks")
                    # The waiting pages now read for themselves, and so learn what is wrong.
                    with self._changed:
                        self._lasts = 0
                        self._changed.notify_all()
                    time.sleep(_LOOK_SECONDS)

    def _is_wanted(self) -> bool:
        with self._changed:
            self._is_watched = time.monotonic() < self._wanted_until
            return self._is_watched


def snapshots() -> Snapshots:
    found: Snapshots = current_app.extensions["desk"]
    return found
