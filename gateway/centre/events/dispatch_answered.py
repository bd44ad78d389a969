"""Records how the offers to dispatch went, and what follows from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gateway.centre import outbox
from gateway.centre.conversations import lifecycle
from gateway.centre.handlers import desk
from gateway.centre.journal import note, raise_event
from gateway.centre.location import subscriptions
from gateway.centre.phone_state import FINDINGS
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.common import metrics
from gateway.config import Config
from gateway.dispatch import Attempt
from gateway.store.queues import PENDING_PUSHES
from gateway.store.reads import Prefetch, by_id
from gateway.store.tables import InboundSms, Push, PushAttempt, Session, Subscription


@dataclass(frozen=True)
class Offer:
    push: Push
    attempts: Sequence[Attempt]  # There are none for a desk, or a WSDL without the operation.
    is_cut_short: bool = False  # The node is stopping.

    @property
    def is_taken(self) -> bool:
        return bool(self.attempts) and self.attempts[-1].error is None


def reads(config: Config, offers: Sequence[Offer]) -> list[Prefetch[Any]]:
    taken = [offer.push for offer in offers if offer.is_taken]
    parts: list[Prefetch[Any]] = [by_id(Push, (push.id for push in taken))]
    if texts := [push for push in taken if push.kind == "sms"]:
        named = filter(None, (push.subscription_id for push in texts))
        sessions = filter(None, (push.session_id for push in texts))
        parts += [by_id(Subscription, named), by_id(Session, sessions), FINDINGS]
        parts += [PENDING_PUSHES] if config.has_sources else []
    return parts


def record(step: Step, offers: Sequence[Offer]) -> None:
    for offer in offers:
        for attempt in offer.attempts:
            step.add(PushAttempt(push_id=offer.push.id, **vars(attempt)))
        if offer.is_taken:
            _delivered(step, offer.push)
    for offer in offers:
        if not offer.is_taken:
            _not_taken(step, offer)


def _delivered(step: Step, offered: Push) -> None:
    push = step.find(Push, offered.id)
    # A database that was restored gives out its ids again.
    if push is None or push.request_id != offered.request_id:
        return
    # One whose session has moved meanwhile stays as it is: the new region must still get it.
    if push.state in ("delivered", "moved"):
        return
    step.change(push, state="delivered", delivered_at=step.now, due_at=None, lease=None)
    note(step, "delivered", sms_id=push.sms_id, delivery=push.id, kind=push.kind)
    step.on_commit(lambda: metrics.PUSH_DELAY.labels(push.kind).observe(step.age(push.created_at)))
    if push.kind != "sms":
        return
    if push.subscription_id:
        subscriptions.announce(step, push.subscription_id)
    session = step.find(Session, push.session_id) if push.session_id else None
    if session and session.state == "open":
        step.change(session, active_at=step.now)
        automatic_replies.fire(step, session, "delivered")


def _ring_for(step: Step, push: Push) -> None:
    """The region has turned to the desk since the SMS was first offered."""
    if part := step.find(Session, push.session_id) or step.find(InboundSms, push.sms_id):
        desk.ring(step, lifecycle.of(step, part))


def _not_taken(step: Step, offer: Offer) -> None:
    push, still_ours = offer.push, outbox.still_ours(offer.push)
    if not offer.attempts:
        is_sms = push.kind == "sms"
        if outbox.withdraw(step, "desk" if is_sms else "omitted", *still_ours) and is_sms:
            _ring_for(step, push)
        return
    if offer.is_cut_short:
        step.change_where(Push, *still_ours, due_at=step.now, lease=None)
        return
    if outbox.mark_failed(step, push) and not push.failed_at:
        if push.session_id and step.config.throttle.percent:
            # Its session no longer occupies a dispatcher.
            step.wake(Session)
        raise_event(
            step,
            "delivery_failed",
            f"{push.operation} {push.id}: {offer.attempts[-1].error}",
            region=push.region,
            sms_id=push.sms_id,
            session_id=push.session_id,
        )
