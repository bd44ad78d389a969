"""Works off one queue: claims rows, has each performed in a thread, and records the results."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import structlog

from gateway.centre.step import Deployment, Step
from gateway.errors import DatabaseUnavailable
from gateway.store.queues import LEASE_SECONDS, Item, Queue
from gateway.store.reads import Part
from gateway.worker.batches import MAX_BATCH, BatchSize, commit_together, let_more_gather
from gateway.worker.crew import Crew
from gateway.worker.hand import Hand, Limits
from gateway.worker.loop import Loop

log = structlog.get_logger()

# Backs up NOTIFY, and finds the rows whose time has come.
_POLL_SECONDS = 0.25
_GATHERING_SECONDS = 0.003
_RENEW_SECONDS = LEASE_SECONDS / 4

Result = TypeVar("Result")


class Job(ABC, Generic[Item, Result]):
    queue: Queue[Item]
    # False if a result that is lost only makes the item be done again, which is harmless.
    durable: ClassVar[bool] = True

    @abstractmethod
    def limits(self) -> Limits:
        """How many items of a lane may be in hand at once: of some lanes, and of any other."""

    @abstractmethod
    def perform(self, item: Item) -> Result:
        """Runs in a thread of its own, outside any transaction."""

    def reads(self, results: Sequence[Result]) -> Sequence[Part[Any]]:
        return []

    @abstractmethod
    def record(self, step: Step, results: Sequence[Result]) -> None: ...


class Pump(Generic[Item, Result]):
    """Only its loop touches the database, so a thousand slow calls need one connection."""

    def __init__(self, deployment: Deployment, job: Job[Item, Result]) -> None:
        self._deployment = deployment
        self._job: Job[Item, Result] = job
        self._holder = deployment.database.holder
        self._hand: Hand[Item] = Hand(job.limits)
        self._finished: deque[tuple[Item, Result | None]] = deque()
        self._size = BatchSize()
        self._renewed_at = self._claimed_at = 0.0
        self._is_told = threading.Event()
        self._expects_more = False
        self._closing = False
        self._empty = threading.Event()
        self._keeping_up = threading.Event()
        self.table = job.queue.kind.table.name
        self._crew = Crew(self.table)
        self.loop = Loop(self.table, self._turn, _POLL_SECONDS)

    def wake(self) -> None:
        """There are rows to claim."""
        self._is_told.set()
        self.loop.wake()

    def lease(self, step: Step) -> Sequence[Item]:
        if self._closing or self._is_behind():
            return []
        items = self._hand.fit_in(self._job.queue.leasable(step))
        for item in items:
            step.change(item, lease=self._holder, due_at=step.after(LEASE_SECONDS))
        return items

    def take(self, items: Sequence[Item]) -> None:
        for item in items:
            try:
                self._crew.run(partial(self._perform, item))
            except RuntimeError:
                # The item comes back when its lease runs out.
                log.exception("item_failed", queue=self.table, item=item.id)
                self.forget([item])

    def forget(self, items: Sequence[Item]) -> None:
        self._hand.drop(items)

    def wait_while_behind(self, timeout: float) -> bool:
        """Behind is when results come faster than they can be recorded. False if it still is."""
        return self._keeping_up.wait(timeout)

    def stop_claiming(self) -> None:
        self._closing = True
        self.loop.wake()

    def finish(self, deadline: float) -> None:
        """Wait for what is in hand until `deadline`, and leave the rest to other nodes."""
        self._empty.wait(max(0, deadline - time.monotonic()))
        self.loop.stop()
        self.loop.join(1)
        if unfinished := self._ids_in_hand():
            with self._deployment.step() as step:
                self._job.queue.release(step, self._holder, unfinished)

    def _turn(self) -> bool:
        if self._is_behind():
            self._keeping_up.clear()
        else:
            self._keeping_up.set()
        count = len(self._finished)
        self._record_finished()
        self._renew()
        if self._closing:
            if not self._hand.items():
                self._empty.set()
        elif self._should_claim() and not self._is_behind():
            self._claim()
        if not self._is_behind():
            let_more_gather(count, _GATHERING_SECONDS)
        return bool(self._finished)

    def _is_behind(self) -> bool:
        return len(self._finished) > MAX_BATCH

    def _should_claim(self) -> bool:
        is_poll_due = time.monotonic() - self._claimed_at >= _POLL_SECONDS
        return self._is_told.is_set() or self._expects_more or is_poll_due

    def _claim(self) -> None:
        was_told, self._claimed_at = self._is_told.is_set(), time.monotonic()
        self._is_told.clear()
        with self._deployment.statements() as tx:
            claimed = self._hand.fill(partial(self._job.queue.claim, tx, self._holder))
        # A row may be waiting for its turn behind one that is in hand.
        may_follow = was_told or self._expects_more or claimed
        self._expects_more = bool(may_follow and self._hand.items())
        self.take(claimed)

    def _renew(self) -> None:
        if time.monotonic() - self._renewed_at > _RENEW_SECONDS:
            if ids := self._ids_in_hand():
                with self._deployment.statements() as tx:
                    self._job.queue.renew(tx, self._holder, ids)
            self._renewed_at = time.monotonic()

    def _ids_in_hand(self) -> list[Any]:
        """One that is still being inserted may have none yet."""
        return [item.id for item in self._hand.items() if item.id]

    def _perform(self, item: Item) -> None:
        try:
            result = self._job.perform(item)
        except Exception:
            # The item comes back when its lease runs out.
            log.exception("item_failed", queue=self.table, item=item.id)
            result = None
        self._hand.make_room(item)
        self._finished.append((item, result))
        self.loop.wake()

    def _record_finished(self) -> None:
        """A result waits here for as long as the database is away."""
        count = min(self._size.limit, len(self._finished))
        finished = [self._finished.popleft() for _ in range(count)]
        self.forget([item for item, result in finished if result is None])
        if not (batch := [(item, result) for item, result in finished if result is not None]):
            return
        errors = commit_together(
            self._deployment,
            batch,
            lambda each: each[0].phone,
            lambda batch: self._job.reads([result for _, result in batch]),
            self._size.learning_from(self._record),
            durable=self._job.durable,
        )
        for (item, result), error in zip(batch, errors, strict=True):
            if isinstance(error, DatabaseUnavailable):
                self._finished.append((item, result))
            else:
                self.forget([item])
        if isinstance(errors[-1], DatabaseUnavailable):
            raise errors[-1]

    def _record(self, step: Step, batch: Sequence[tuple[Item, Result]]) -> None:
        self._job.record(step, [result for _, result in batch])
