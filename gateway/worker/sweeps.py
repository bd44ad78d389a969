"""The tasks that look every second for work that is in no queue. One bad item stops no other."""

from gateway.centre.events import item_failed
from gateway.centre.routing import admission, sessions
from gateway.centre.sms import receipts
from gateway.centre.step import Deployment
from gateway.worker.batches import commit_or_set_aside, commit_together

_MOST_FOLLOW_UPS = 20


def admit_held(deployment: Deployment) -> bool:
    """Opens the held sessions for which there is room now. Returns whether there were any."""
    with deployment.statements() as tx:
        phones = [each.phone for each in admission.first_in_line(tx, deployment.config)]
    commit_together(
        deployment, phones, str, lambda _: sessions.OPENING_READS, sessions.admit
    ).raise_any()
    return bool(phones)


def match_receipts(deployment: Deployment) -> bool:
    """Settles the receipts that had to wait. Returns whether there were any."""
    with deployment.step(durable=False) as step:
        due = receipts.ready_to_settle(step)
    commit_together(
        deployment, due, lambda each: each[1], lambda _: [], receipts.settle
    ).raise_any()
    return bool(due)


def follow_up(deployment: Deployment) -> None:
    """Tries again what was set aside, where that is safe without a person."""
    with deployment.statements() as tx:
        items = item_failed.due(tx, _MOST_FOLLOW_UPS)
    commit_or_set_aside(
        deployment,
        items,
        lambda item: item.phone,
        lambda _: [],
        item_failed.follow_up,
        item_failed.postpone,
    ).raise_any()
