"""Records how the offer of an incident or a session's state went, and what follows from that."""

from collections.abc import Sequence
from dataclasses import dataclass

from gateway.centre import peers
from gateway.centre.incidents import deliveries
from gateway.centre.journal import note, raise_event
from gateway.centre.step import Step
from gateway.dispatch import Attempt
from gateway.store.tables import Incident, ServicePush


@dataclass(frozen=True)
class Offer:
    push: ServicePush
    # There are none if it is withdrawn, or its WSDL has no place for it.
    attempts: Sequence[Attempt]
    is_cut_short: bool = False  # The node is stopping.


def record(step: Step, offers: Sequence[Offer]) -> None:
    step.lock(deliveries.LOCK)
    for offer in offers:
        for each in offer.attempts if offer.push.party != "dispatch" else ():
            name = peers.name_of_check(peers.name_of_service(each.url))
            peers.record_probe(step, name, each.seconds, each.error, is_real=True)
        c = ServicePush.c
        # A database that was restored gives out its ids again.
        push = step.first(ServicePush, c.id == offer.push.id, c.request_id == offer.push.request_id)
        if push and offer.attempts and not offer.attempts[-1].error:
            _finish(step, push, state="taken", taken_at=push.taken_at or step.now, error=None)
            note(step, "delivered_to_service", delivery=push.id, party=push.party)
        elif push and push.lease == offer.push.lease:
            _not_taken(step, push, offer)


def _not_taken(step: Step, push: ServicePush, offer: Offer) -> None:
    settings = step.config.delivery
    # An incident is offered until somebody has got it. After a telephone call it is not urgent.
    since = push.told_at if push.operation == "ReceiveIncident" else push.owed_since
    if push.state == "withdrawn":
        _finish(step, push)
    elif not offer.attempts or (since and step.age(since) > settings.redeliver_for):
        _finish(step, push, state="dropped")
    elif offer.is_cut_short:
        step.change(push, due_at=step.now, lease=None)
    else:
        error = offer.attempts[-1].error
        if push.state == "pending":
            detail = f"{push.operation} {push.id}: {error}"
            raise_event(step, "delivery_failed", detail, region=push.region)
            _show(step, push)
        due_at = step.after(settings.redeliver_after)
        step.change(push, state="failed", error=error, due_at=due_at, lease=None)


def _finish(step: Step, push: ServicePush, **outcome: object) -> None:
    step.change(push, arguments={}, due_at=None, lease=None, **outcome)
    _show(step, push)


def _show(step: Step, push: ServicePush) -> None:
    """Has the desks read the incident again."""
    step.change_where(Incident, Incident.c.id == push.conversation_id, changed_at=step.now)
