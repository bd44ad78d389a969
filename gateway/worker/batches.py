"""Commits many items at once, without letting one bad item hold up the rest."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import structlog

from gateway.centre.step import Deployment, Step
from gateway.errors import DatabaseUnavailable
from gateway.store.reads import Prefetch

log = structlog.get_logger()

MAX_BATCH = 64
_WORK_SECONDS = 0.25
_LONGEST_GATHERING = 0.025

T = TypeVar("T")
Action = Callable[[Step, Sequence[T]], None]


class BatchSize:
    """Keeps a step short, since it holds the lock of every phone in it.

    On an overloaded machine, full batches would make all other steps wait until they time out.
    """

    def __init__(self) -> None:
        self.limit = MAX_BATCH

    def learning_from(self, action: Action[T]) -> Action[T]:
        """Only the work is timed. A slow commit is a reason for larger batches, not smaller."""

        def timed(step: Step, items: Sequence[T]) -> None:
            started = time.monotonic()
            action(step, items)
            each = max((time.monotonic() - started) / len(items), _WORK_SECONDS / MAX_BATCH)
            self.limit = max(1, round(_WORK_SECONDS / each))

        return timed


def let_more_gather(
    count: int, seconds_each: float, wait: Callable[[float], object] = time.sleep
) -> None:
    """Call after a batch of `count`. Under a flood this makes batches larger, and so cheaper.

    A single item causes no pause.
    """
    if count > 1:
        wait(min(_LONGEST_GATHERING, count * seconds_each))


def commit_together(
    deployment: Deployment,
    items: Sequence[T],
    phone_of: Callable[[T], str],
    reads: Callable[[Sequence[T]], Sequence[Prefetch[Any]]],
    action: Action[T],
    *,
    durable: bool = True,
) -> list[Exception | None]:
    """For each item, None if it is committed, else why not."""
    try:
        with deployment.step(*map(phone_of, items), reads=reads(items), durable=durable) as step:
            action(step, items)
    except DatabaseUnavailable as error:
        return [error] * len(items)
    except Exception as error:
        if len(items) == 1:
            log.exception("item_not_stored", item=type(items[0]).__name__)
            return [error]
        singly = (
            commit_together(deployment, [i], phone_of, reads, action, durable=durable)
            for i in items
        )
        return [error for [error] in singly]
    return [None] * len(items)
