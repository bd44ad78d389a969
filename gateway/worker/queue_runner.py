"""Works off one queue: takes rows, has each call made in a thread, and records the results."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Generic

import structlog

from gateway.centre.step import Deployment, Step
from gateway.errors import DatabaseUnavailable
from gateway.store.claims import LEASE_SECONDS
from gateway.store.queues import Item
from gateway.store.transaction import Transaction
from gateway.worker.batches import MAX_BATCH, BatchSize, commit_together, let_more_gather
from gateway.worker.database_health import BEAT_SECONDS, DatabaseHealth
from gateway.worker.in_flight import Call, InFlight
from gateway.worker.job import Job, Result
from gateway.worker.loop import Loop
from gateway.worker.thread_pool import ThreadPool

log = structlog.get_logger()

# Backs up NOTIFY, and finds the rows whose time has come.
_POLL_SECONDS = 0.25
_GATHERING_SECONDS = 0.003
_HEAD_START_SECONDS = 0.0002
_STUCK_MARGIN_SECONDS = 30


class QueueRunner(Generic[Item, Result]):
    """The calls never touch the database, so a thousand slow ones need one connection."""

    def __init__(
        self, deployment: Deployment, job: Job[Item, Result], health: DatabaseHealth
    ) -> None:
        self._deployment = deployment
        self._job: Job[Item, Result] = job
        self._health = health
        self._holder = deployment.database.holder
        self._in_flight: InFlight[Item] = InFlight(lambda: self._job.limits())
        self._finished: deque[tuple[Item, Result]] = deque()
        self._size = BatchSize()
        self._claimed_at = 0.0
        self._is_told = threading.Event()
        self._expects_more = False
        self._closing = False
        self._keeping_up = threading.Event()
        self.table = job.queue.kind.table.name
        self._threads = ThreadPool(self.table, niceness=job.niceness)
        self.loop = Loop(self.table, self._turn, _POLL_SECONDS / 2)

    def replace(self, job: Job[Item, Result]) -> None:
        """The calls that are under way end as they began, and the new job records them."""
        self._job = job

    def wake(self) -> None:
        """There are rows to claim."""
        self._is_told.set()
        self.loop.wake()

    def lease(self, step: Step) -> Sequence[Call[Item]]:
        if self._closing or self._is_behind():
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
                log.exception("item_failed", queue=self.table, item=call[0].id)
                self.forget([call])
        if len(calls) == 1 and self._in_flight.holds_only(calls[0]):
            # Else the call's thread would get the interpreter only after the log and the answer.
            time.sleep(_HEAD_START_SECONDS)

    def forget(self, calls: Sequence[Call[Item]]) -> None:
        """Their items come back when their leases run out."""
        for call in calls:
            self._in_flight.make_room(call)
            self._in_flight.drop(call)

    def renew(self, tx: Transaction) -> None:
        """A lease says that the work moves, so one that is stuck is left to run out."""
        if stuck := self._in_flight.calls(
            held_for=self._job.longest_seconds + _STUCK_MARGIN_SECONDS
        ):
            log.error("calls_stuck", queue=self.table, count=len(stuck))
            self.forget(stuck)
        if (ids := self._ids_in_flight(held_for=BEAT_SECONDS)) and not self.loop.is_stalled:
            self._job.queue.renew(tx, self._holder, ids)

    @property
    def is_stalled(self) -> bool:
        return self.loop.is_stalled or self._threads.is_stalled

    def wait_while_behind(self, timeout: float) -> bool:
        """Behind is when results come faster than they can be recorded. False if it still is."""
        return self._keeping_up.wait(timeout)

    def unrecorded(self) -> set[Item]:
        """The items whose results wait in memory."""
        return set(self._in_flight.items()).difference(*self._in_flight.calls(held_for=0))

    def stop_claiming(self) -> None:
        self._closing = True

    def finish(self, deadline: float) -> None:
        """Wait for what is in hand until `deadline`, and leave the rest to other nodes."""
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
        self._record_finished()
        if not self._is_behind():
            if self._should_claim():
                self._claim()
            let_more_gather(count, _GATHERING_SECONDS, self._in_flight.wait_until_starved)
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
        # A row may be waiting for its turn behind one that is in hand.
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
        """One that is still being inserted may have none yet."""
        return [item.id for item in self._in_flight.items(held_for) if item.id]

    def _perform(self, call: Call[Item]) -> None:
        try:
            finished = list(zip(call, self._job.perform(call), strict=True))
        except Exception:
            log.exception("item_failed", queue=self.table, item=call[0].id)
            self.forget([call])
            return
        self._in_flight.make_room(call)
        self._finished.extend(finished)
        self.loop.wake()

    def _record_finished(self) -> None:
        """A result waits here for as long as the database is away."""
        count = min(self._size.limit, len(self._finished))
        if not (batch := [self._finished.popleft() for _ in range(count)]):
            return
        errors = commit_together(
            self._deployment,
            batch,
            lambda each: each[0].phone,
            lambda some: self._job.reads([result for _, result in some]),
            self._size.learning_from(self._record),
            durable=self._job.durable,
        )
        for (item, result), error in zip(batch, errors, strict=True):
            if isinstance(error, DatabaseUnavailable):
                self._finished.append((item, result))
            else:
                self._in_flight.drop([item])
        if isinstance(errors[-1], DatabaseUnavailable):
            raise errors[-1]

    def _record(self, step: Step, batch: Sequence[tuple[Item, Result]]) -> None:
        self._job.record(step, [result for _, result in batch])
