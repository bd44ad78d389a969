"""Commits many items at once, without letting one bad item hold up the rest."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import structlog

from gateway.centre.step import Deployment, Step
from gateway.errors import DatabaseUnavailable

log = structlog.get_logger()

# Keeps a step short, since it holds the lock of every phone in it.
MAX_BATCH = 64

T = TypeVar("T")


def commit_together(
    deployment: Deployment,
    items: Sequence[T],
    phone_of: Callable[[T], str],
    action: Callable[[Step, Sequence[T]], None],
    *,
    durable: bool = True,
) -> list[Exception | None]:
    """For each item, None if it is committed, else why not."""
    try:
        with deployment.step(*map(phone_of, items), durable=durable) as step:
            action(step, items)
    except DatabaseUnavailable as error:
        return [error] * len(items)
    except Exception as error:
        if len(items) == 1:
            log.exception("item_not_stored", item=type(items[0]).__name__)
            return [error]
        singly = (
            commit_together(deployment, [i], phone_of, action, durable=durable) for i in items
        )
        return [error for [error] in singly]
    return [None] * len(items)
