"""Who is told where a phone is, and sharing each finding with each of them once."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from uuid import UUID, uuid4

import sqlalchemy as sa

from gateway.centre import outbox
from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL
from gateway.store.tables import Push, Session, StoredFinding, Subscription
from gateway.store.transaction import among

# Returns only those that may have something to catch up on.
_ANNOUNCE = sa.text("""
    WITH fresh AS (
        UPDATE subscription SET announced = true WHERE id = ANY(:ids) AND NOT announced RETURNING *
    )
    SELECT * FROM fresh WHERE EXISTS (
        SELECT FROM finding WHERE phone = fresh.phone AND received_at >= fresh.starts_at OFFSET 0
    )
""")


def subscribe_for_sms(step: Step, phone: str) -> Subscription:
    settings = step.config.location
    seconds = min(settings.subscription_for, settings.subscription_max)
    return _automatic(step, phone, seconds, NATIONAL, None)


def subscribe_for_session(
    step: Step, phone: str, session_id: UUID, region: int | None
) -> Subscription:
    return _automatic(step, phone, step.config.location.subscription_max, region, session_id)


def follow_session(step: Step, session: Session) -> None:
    """Turn to the session's region, which gets everything once it has taken an SMS."""
    step.change_where(
        Subscription,
        *_of_session(session),
        region=session.region,
        announced=False,
        handover=Subscription.c.handover + 1,
    )


def end_with_session(step: Step, session: Session) -> None:
    step.change_where(
        Subscription, *_of_session(session), Subscription.c.ends_at > step.now, ends_at=step.now
    )


def findings_of_session(step: Step, session: Session) -> list[StoredFinding]:
    subscriptions = step.all(Subscription, *_of_session(session))
    return list({finding.id: finding for _, finding in _covered(step, subscriptions)}.values())


def announce(step: Step, ids: Iterable[str]) -> None:
    """Dispatch has taken an SMS that names these subscriptions, so their data may follow."""
    catch_up(step, step.read(Subscription, _ANNOUNCE, {"ids": list(ids)}))


def catch_up(step: Step, subscriptions: Sequence[Subscription]) -> None:
    """Push what is stored for their intervals and has not gone to them yet."""
    if not (pairs := _covered(step, [each for each in subscriptions if each.announced])):
        return
    columns = Push.c.subscription_id, Push.c.finding_id, Push.c.handover
    of_these = among(Push.c.subscription_id, (each.id for each in subscriptions))
    statement = sa.select(*columns).where(of_these, Push.c.finding_id.is_not(None))
    shared = set(map(tuple, step.execute(statement)))
    for subscription, finding in pairs:
        if (subscription.id, finding.id, subscription.handover) not in shared:
            outbox.push_finding(step, subscription, finding)


def share(step: Step, finding: StoredFinding) -> None:
    """Push a new finding to all who cover its time, and to the one who asked for it."""
    c = Subscription.c
    wanted = sa.and_(c.starts_at <= finding.received_at, c.ends_at >= finding.received_at)
    if finding.subscription_id:
        wanted |= c.id == finding.subscription_id
    for subscription in step.all(Subscription, c.phone == finding.phone, c.announced, wanted):
        outbox.push_finding(step, subscription, finding)


def _covered(
    step: Step, subscriptions: Sequence[Subscription]
) -> list[tuple[Subscription, StoredFinding]]:
    if not subscriptions:
        return []
    earliest: datetime = min(each.starts_at for each in subscriptions)
    findings = step.all(
        StoredFinding,
        among(StoredFinding.c.phone, {each.phone for each in subscriptions}),
        StoredFinding.c.received_at >= earliest,
        order_by=StoredFinding.c.received_at,
    )
    return [
        (each, finding)
        for finding in findings
        for each in subscriptions
        if each.phone == finding.phone and each.starts_at <= finding.received_at <= each.ends_at
    ]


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


def _of_session(session: Session) -> tuple[sa.ColumnElement[bool], ...]:
    return Subscription.c.phone == session.phone, Subscription.c.session_id == session.id
