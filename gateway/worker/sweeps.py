"""The tasks that look every second for work that is in no queue. One bad item stops no other."""

from gateway.centre.conversations import lifecycle
from gateway.centre.events import item_failed
from gateway.centre.handlers import dispatch
from gateway.centre.routing import admission, returning, sessions
from gateway.centre.sms import receipts
from gateway.centre.step import Deployment
from gateway.worker.batches import Errors, commit_or_set_aside, commit_together

_MOST_FOLLOW_UPS = 20
_MOST_PHONES = 20


def admit_held(deployment: Deployment) -> bool:
    """Opens the held sessions for which there is room now. Returns whether there were any."""
    with deployment.statements() as tx:
        phones = [each.phone for each in admission.first_in_line(tx, deployment.config)]
    commit_together(
        deployment, phones, str, lambda _: sessions.OPENING_READS, sessions.admit
    ).raise_any()
    return bool(phones)


def tend_conversations(deployment: Deployment) -> bool:
    """Brings back, ends, and takes up what an earlier release has left. Returns if it did any."""
    with deployment.statements() as tx:
        work = [
            (returning.phones_due(tx, _MOST_PHONES), returning.settle),
            (dispatch.phones_left_behind(tx), dispatch.settle_left_behind),
            (lifecycle.phones_to_take_up(tx, _MOST_PHONES), lifecycle.take_up),
            (lifecycle.idle_phones(tx, _MOST_PHONES), lifecycle.end_idle),
        ]
    errors = Errors()
    for phones, action in work:
        errors += commit_together(deployment, phones, str, lambda _: [], action)
    errors.raise_any()
    return bool(errors)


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
