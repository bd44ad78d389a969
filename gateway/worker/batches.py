"""Commits many items at once, without letting one bad item hold up the rest."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import structlog

from gateway.centre.events.item_failed import Failure
from gateway.centre.step import Deployment, Step
from gateway.common.errors import DatabaseUnavailable
from gateway.sms.text import xml_safe
from gateway.store.reads import Prefetch

log = structlog.get_logger()

MAX_BATCH = 64
# An item that fails in our own code is tried this often before it is set aside.
ATTEMPTS = 3
_WORK_SECONDS = 0.25
_LONGEST_GATHERING = 0.025

T = TypeVar("T")
Action = Callable[[Step, Sequence[T]], None]
Reads = Callable[[Sequence[T]], Sequence[Prefetch[Any]]]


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


class Errors(list[Exception | None]):
    """Has for each item of a batch why it is not committed, or None if it is."""

    def raise_any(self) -> None:
        if error := next(filter(None, self), None):
            raise error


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
    reads: Reads[T],
    action: Action[T],
    *,
    durable: bool = True,
) -> Errors:
    """Runs the action on all items in one step. If it fails, each item gets steps of its own."""

    def error_of(some: Sequence[T]) -> Exception | None:
        try:
            with deployment.step(*map(phone_of, some), reads=reads(some), durable=durable) as step:
                action(step, some)
        except Exception as error:
            return error
        return None

    def error_alone(item: T) -> Exception | None:
        for _ in range(ATTEMPTS):
            if not _is_our_fault(error := error_of([item])):
                return error
        log.error("item_not_stored", item=type(item).__name__, exc_info=error)
        return error

    if len(items) > 1 and not _is_our_fault(error := error_of(items)):
        return Errors([error] * len(items))
    return Errors(map(error_alone, items))


def commit_or_set_aside(
    deployment: Deployment,
    items: Sequence[T],
    phone_of: Callable[[T], str],
    reads: Reads[T],
    action: Action[T],
    set_aside: Callable[[Step, T, Failure], None],
    *,
    durable: bool = True,
) -> Errors:
    """Commits the items, and sets aside each that fails in our own code.

    An error is left only where the database is away, or where setting aside has failed too.
    """
    errors = commit_together(deployment, items, phone_of, reads, action, durable=durable)
    for index, (item, error) in enumerate(zip(items, errors, strict=True)):
        if error and _is_our_fault(error):
            try:
                # The phone's number may be just what PostgreSQL cannot take.
                with deployment.step(xml_safe(phone_of(item))) as step:
                    set_aside(step, item, Failure(error, ATTEMPTS))
                errors[index] = None
            except Exception as further:
                errors[index] = further
    return errors


def _is_our_fault(error: Exception | None) -> bool:
    return error is not None and not isinstance(error, DatabaseUnavailable)
