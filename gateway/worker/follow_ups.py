"""Tries again what was set aside, where that is safe without a person."""

from gateway.centre.events import item_failed
from gateway.centre.step import Deployment
from gateway.worker.batches import commit_or_set_aside

_MOST_AT_ONCE = 20


def follow_up(deployment: Deployment) -> None:
    with deployment.statements() as tx:
        items = item_failed.due(tx, _MOST_AT_ONCE)
    # Each goes alone, since it is likely to fail again.
    for item in items:
        commit_or_set_aside(
            deployment,
            [item],
            lambda each: each.phone,
            lambda _: [],
            item_failed.follow_up,
            item_failed.postpone,
        ).raise_any()
