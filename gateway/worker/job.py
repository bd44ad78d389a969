"""What a queue's runner does with the rows of its queue."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

from gateway.centre.events.item_failed import Failure
from gateway.centre.step import Step
from gateway.store.queues import Item, Queue
from gateway.store.reads import Prefetch
from gateway.worker.in_flight import Call, Limits

Result = TypeVar("Result")


class Job(ABC, Generic[Item, Result]):
    queue: Queue[Item]
    # What its time-outs allow a call. One that takes much longer is stuck.
    longest_seconds: float
    # False if a result that is lost only makes the item be done again, which is harmless.
    durable: ClassVar[bool] = True

    @abstractmethod
    def limits(self) -> Limits: ...

    def calls(self, items: Sequence[Item]) -> list[Call[Item]]:
        return [(item,) for item in items]

    @abstractmethod
    def perform(self, call: Call[Item]) -> Sequence[Result]:
        """Returns a result for each item. Runs in a thread of its own, outside any transaction."""

    def reads(self, results: Sequence[Result]) -> Sequence[Prefetch[Any]]:
        return []

    @abstractmethod
    def record(self, step: Step, results: Sequence[Result]) -> None: ...

    @abstractmethod
    def set_aside(self, step: Step, item: Item, result: Result | None, failure: Failure) -> None:
        """Takes an item out of the way when performing it, or recording its result, has failed."""
