"""Works off one queue: takes rows, has each call made in a thread, and records the results."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import structlog

from gateway.centre.events.item_failed import Failure
from gateway.centre.step import Deployment, Step
from gateway.store.claims import LEASE_SECONDS
from gateway.store.queues import Item
from gateway.store.transaction import Transaction
from gateway.worker.batches import (
    ATTEMPTS,
    MAX_BATCH,
    BatchSize,
    Errors,
    commit_or_set_aside,
    let_more_gather,
)
from gateway.worker.database_health import BEAT_SECONDS, DatabaseHealth
from gateway.worker.in_flight import Call, InFlight
from gateway.worker.job import Job, Result
from gateway.worker.loop import Loop
from gateway.worker.thread_pool import ThreadPool

log = structlog.get_logger()

# Backs up NOTIFY, and finds the rows whose time has come.
_POLL_SECONDS = 0.25
_GATHERING_SECONDS = 0.003
_SECONDS_BETWEEN_ATTEMPTS = 0.25
_STUCK_MARGIN_SECONDS = 30


@dataclass(frozen=True)
class _Finished(Generic[Item, Result]):
    item: Item
    # If the call has raised at every attempt, this is its last error.
    result: Result | Exception


class QueueRunner(Generic[Item, Result]):
    """The calls hold no connection to the database, so a thousand slow ones need one."""

    def __init__(
        self, deployment: Deployment, job: Job[Item, Result], health: DatabaseHealth
    ) -> None:
        self._deployment = deployment
        self._job: Job[Item, Result] = job
        self._health = health
        self._holder = deployment.database.holder
        self._in_flight: InFlight[Item] = InFlight(lambda: self._job.limits())
        self._finished: deque[_Finished[Item, Result]] = deque()
        self._size = BatchSize()
        self._claimed_at = 0.0
        self._is_told = threading.Event()
        self._expects_more = False
        self._closing = False
        self._keeping_up = threading.Event()
        self.table = job.queue.kind.table.name
        self._threads = ThreadPool(self.table)
        self.loop = Loop(self.table, self._turn, _POLL_SECONDS / 2)

    def replace(self, job: Job[Item, Result]) -> None:
        """The calls that are under way end as they began, and the new job records them."""
        self._job = job

    def wake(self) -> None:
        """Says that there are rows to claim."""
        self._is_told.set()
        self.loop.wake()

    def lease(self, step: Step) -> Sequence[Call[Item]]:
        if self._closing or self._is_behind() or self.loop.is_stalled:
            return []
        calls = self._in_flight.fit_in(self._job.calls(self._job.queue.leasable(step)))
        for call in calls:
            for item in call:
                step.change(item, lease=self._holder, due_at=step.after(LEASE_SECONDS))
        return calls

    def take(self, calls: Sequence[Call[Item]]) -> None:
        for call in calls:
            try:
                self._threads.run(partial(self._perform, call))
            except RuntimeError:
                log.exception("thread_not_started", queue=self.table)
                self.forget([call])

    def forget(self, calls: Sequence[Call[Item]]) -> None:
        """Lets go of the calls. Their items come back when their leases run out."""
        for call in calls:
            self._in_flight.make_room(call)
            self._in_flight.drop(call)

    def renew(self, tx: Transaction) -> None:
        """Renews the leases of the work that moves. That of a stuck call is left to run out."""
        if stuck := self._in_flight.calls(
            held_for=self._job.longest_seconds + _STUCK_MARGIN_SECONDS
        ):
            log.error("calls_stuck", queue=self.table, count=len(stuck))
            self.forget(stuck)
        if (ids := self._ids_in_flight(held_for=BEAT_SECONDS)) and not self.loop.is_stalled:
            self._job.queue.renew(tx, self._holder, ids)

    @property
    def is_stalled(self) -> bool:
        return self.loop.is_stalled or self.lacks_threads

    @property
    def lacks_threads(self) -> bool:
        return self._threads.is_stalled

    def wait_while_behind(self, timeout: float) -> bool:
        """Waits while results come faster than they are recorded. False if they still do."""
        return self._keeping_up.wait(timeout)

    def unrecorded(self) -> set[Item]:
        """Returns the items whose results wait in memory."""
        return set(self._in_flight.items()).difference(*self._in_flight.calls(held_for=0))

    def stop_claiming(self) -> None:
        self._closing = True

    def finish(self, deadline: float) -> None:
        """Waits for what is in flight until `deadline`, and leaves the rest to other nodes."""
        while self._in_flight.items() and time.monotonic() < deadline:
            time.sleep(0.01)
        self.loop.stop()
        self.loop.join(1)
        if unfinished := self._ids_in_flight():
            with self._deployment.step() as step:
                self._job.queue.release(step, self._holder, unfinished)

    def _turn(self) -> bool:
        if self._is_behind():
            self._keeping_up.clear()
        else:
            self._keeping_up.set()
        count = len(self._finished)
        errors = self._record_finished()
        if not self._is_behind():
            if self._should_claim():
                self._claim()
            let_more_gather(count, _GATHERING_SECONDS, self._in_flight.wait_until_starved)
        errors.raise_any()
        return bool(self._finished)

    def _is_behind(self) -> bool:
        return len(self._finished) > MAX_BATCH

    def _should_claim(self) -> bool:
        is_poll_due = time.monotonic() - self._claimed_at >= _POLL_SECONDS
        return not self._closing and (self._is_told.is_set() or self._expects_more or is_poll_due)

    def _claim(self) -> None:
        was_told, self._claimed_at = self._is_told.is_set(), time.monotonic()
        self._is_told.clear()
        with self._deployment.statements() as tx:
            claimed = self._in_flight.fill(partial(self._due_calls, tx))
        # A row may be waiting for its turn behind one that is in flight.
        may_follow = was_told or self._expects_more or claimed
        self._expects_more = bool(may_follow and self._in_flight.items())
        self.take(claimed)

    def _due_calls(
        self, tx: Transaction, room: Mapping[str, int], default: int
    ) -> list[Call[Item]]:
        grace = LEASE_SECONDS if self._health.is_recovering() else 0
        claimed = self._job.queue.claim(tx, self._holder, grace, room, default)
        # Our own lease may have run out, and the claim has only renewed it.
        in_flight = set(self._ids_in_flight())
        return self._job.calls([item for item in claimed if item.id not in in_flight])

    def _ids_in_flight(self, held_for: float = 0) -> list[Any]:
        """An item that is still being inserted may have no id yet."""
        return [item.id for item in self._in_flight.items(held_for) if item.id]

    def _perform(self, call: Call[Item]) -> None:
        for attempt in range(1, ATTEMPTS + 1):
            try:
                results = zip(call, self._job.perform(call), strict=True)
                finished = [_Finished(item, result) for item, result in results]
                break
            except Exception as error:
                log.exception("item_failed", queue=self.table, item=call[0].id, attempt=attempt)
                finished = [_Finished(item, error) for item in call]
                time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
        self._in_flight.make_room(call)
        self._finished.extend(finished)
        self.loop.wake()

    def _record_finished(self) -> Errors:
        """A result waits here until it is recorded or set aside, and its call is not repeated."""
        count = min(self._size.limit, len(self._finished))
        batch = [self._finished.popleft() for _ in range(count)]
        errors = commit_or_set_aside(
            self._deployment,
            batch,
            lambda each: each.item.phone,
            lambda some: self._job.reads(_results_of(some)),
            self._size.learning_from(self._record),
            self._set_aside,
            durable=self._job.durable,
        )
        for each, error in zip(batch, errors, strict=True):
            if error:
                self._finished.append(each)
            else:
                self._in_flight.drop([each.item])
        return errors

    def _record(self, step: Step, batch: Sequence[_Finished[Item, Result]]) -> None:
        self._job.record(step, _results_of(batch))
        for each in batch:
            if isinstance(each.result, Exception):
                self._set_aside(step, each, Failure(each.result, ATTEMPTS))

    def _set_aside(self, step: Step, finished: _Finished[Item, Result], failure: Failure) -> None:
        result = None if isinstance(finished.result, Exception) else finished.result
        self._job.set_aside(step, finished.item, result, failure)


def _results_of(batch: Sequence[_Finished[Item, Result]]) -> list[Result]:
    return [each.result for each in batch if not isinstance(each.result, Exception)]
