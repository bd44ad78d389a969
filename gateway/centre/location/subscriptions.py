"""Who is told where a phone is, and sharing each finding with each of them once."""

from uuid import UUID, uuid4

import sqlalchemy as sa

from gateway.centre import outbox
from gateway.centre.location import serving
from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL
from gateway.store.tables import Push, Session, StoredFinding, Subscription


def subscribe_for_sms(step: Step, phone: str) -> Subscription:
    settings = step.config.location
    seconds = min(settings.subscription_for, settings.subscription_max)
    return _automatic(step, phone, seconds, NATIONAL, None)


def subscribe_for_session(
    step: Step, phone: str, session_id: UUID, region: int | None
) -> Subscription:
    return _automatic(step, phone, step.config.location.subscription_max, region, session_id)


def follow_session(step: Step, session: Session) -> None:
    """Turns its subscriptions to its region, which gets everything once it has taken an SMS."""
    for each in step.state_of(session.phone).subscriptions_of(session):
        step.change(each, region=session.region, announced=False, handover=each.handover + 1)


def end_with_session(step: Step, session: Session) -> None:
    for each in step.state_of(session.phone).subscriptions_of(session):
        step.change(each, ends_at=min(each.ends_at, step.now))


def announce(step: Step, subscription_id: str) -> None:
    """Dispatch has taken an SMS that names the subscription, so its data may follow."""
    subscription = step.find(Subscription, subscription_id)
    if subscription and not subscription.announced:
        step.change(subscription, announced=True)
        for finding in serving.findings_for(step, subscription):
            outbox.push_finding(step, subscription, finding)


def catch_up(step: Step, subscription: Subscription) -> None:
    """Pushes what is stored for its interval and has not gone to it yet."""
    if not (subscription.announced and (findings := _covered(step, subscription))):
        return
    c = Push.c
    its_own = c.subscription_id == subscription.id, c.handover == subscription.handover
    pushed = sa.select(c.finding_id).where(*its_own, c.finding_id.is_not(None))
    shared = set(step.execute(pushed).scalars())
    for finding in findings:
        if finding.id not in shared:
            outbox.push_finding(step, subscription, finding)


def offer_again(step: Step, subscription: Subscription | None = None) -> None:
    """Offers at once the location data that has failed, of one live subscription or of all."""
    c = Push.c
    failed = c.state == "failed", c.finding_id.is_not(None), c.lease.is_(None)
    is_live = sa.exists().where(
        Subscription.c.id == c.subscription_id, Subscription.c.ends_at > step.now
    )
    chosen = [c.subscription_id == subscription.id] if subscription else []
    if step.change_where(Push, *failed, is_live, *chosen, due_at=step.now):
        step.wake(Push)


def share(step: Step, finding: StoredFinding) -> None:
    """Pushes a new finding to the subscriptions that are served, and to the one that asked."""
    served = serving.subscriptions_for(step, finding)
    asker = step.find(Subscription, finding.subscription_id) if finding.subscription_id else None
    for subscription in dict.fromkeys([*served, asker]):
        if subscription and subscription.announced and subscription.phone == finding.phone:
            outbox.push_finding(step, subscription, finding)


def _covered(step: Step, subscription: Subscription) -> list[StoredFinding]:
    state = step.state_of(subscription.phone)
    return state.findings_between(subscription.starts_at, subscription.ends_at)


def _automatic(
    step: Step, phone: str, seconds: float, region: int | None, session_id: UUID | None
) -> Subscription:
    name = str(uuid4())
    return step.add(
        Subscription(
            id=name,
            request_id=name,
            phone=phone,
            region=region,
            session_id=session_id,
            created_at=step.now,
            starts_at=step.after(-step.config.location.subscription_back),
            ends_at=step.after(seconds),
        )
    )
