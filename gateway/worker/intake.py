"""Commits what the operators deliver. Only then may a link acknowledge it."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial

from gateway.centre.events import item_failed, sms_arrived
from gateway.centre.events.item_failed import Failure
from gateway.centre.step import Deployment, Step
from gateway.common import metrics
from gateway.common.errors import DatabaseUnavailable
from gateway.config.values import OperatorName
from gateway.sms.messages import Fragment, Receipt
from gateway.worker.batches import BatchSize, commit_or_set_aside, let_more_gather
from gateway.worker.loop import Loop

_GATHERING_SECONDS = 0.00005


@dataclass(frozen=True)
class Arrival:
    operator: OperatorName
    message: Fragment | Receipt
    committed: Future[None] = field(default_factory=Future)


class Intake:
    """What arrives during one commit shares the next, so a flood costs few disk flushes."""

    def __init__(self, deployment: Deployment, give_way: Callable[[], object]) -> None:
        self._deployment = deployment
        self._give_way = give_way
        self._waiting: deque[Arrival] = deque()
        self._size = BatchSize()
        self.loop = Loop("intake", self._commit_waiting, interval=0.25)

    def offer(self, operator: OperatorName, message: Fragment | Receipt) -> Future[None]:
        self._waiting.append(arrival := Arrival(operator, message))
        self.loop.wake()
        return arrival.committed

    def _commit_waiting(self) -> bool:
        if self._waiting:
            self._give_way()
        batch = [self._waiting.popleft() for _ in range(min(self._size.limit, len(self._waiting)))]
        if not batch:
            return False
        errors = commit_or_set_aside(
            self._deployment,
            batch,
            lambda arrival: arrival.message.phone,
            lambda _: sms_arrived.reads(self._deployment.config),
            self._size.learning_from(_store),
            _set_aside,
        )
        for arrival, error in zip(batch, errors, strict=True):
            if error is None or isinstance(error, DatabaseUnavailable):
                _answer(arrival, error)
            else:
                # It could not even be set aside, so the intake stalls and the node unbinds.
                self._waiting.append(arrival)
        # The rest would only wait until the operator gives up on them.
        while isinstance(errors[-1], DatabaseUnavailable) and self._waiting:
            _answer(self._waiting.popleft(), errors[-1])
        errors.raise_any()
        let_more_gather(len(batch), _GATHERING_SECONDS)
        return bool(self._waiting)


def _store(step: Step, batch: Sequence[Arrival]) -> None:
    for arrival in batch:
        sms_arrived.take_message(step, arrival.operator, arrival.message)


def _set_aside(step: Step, arrival: Arrival, failure: Failure) -> None:
    if not item_failed.set_aside_message(step, arrival.operator, arrival.message, failure):
        step.on_commit(partial(_answer, arrival, failure.error))


def _answer(arrival: Arrival, error: Exception | None) -> None:
    if arrival.committed.done():
        return
    if error:
        arrival.committed.set_exception(error)
        metrics.count(metrics.FRAGMENTS_DEFERRED, arrival.operator)
        return
    arrival.committed.set_result(None)
    if isinstance(arrival.message, Fragment):
        metrics.count(metrics.FRAGMENTS_RECEIVED, arrival.operator)
