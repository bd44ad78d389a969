"""Opens a subscription to a phone's positions, or changes its interval."""

from datetime import datetime
from uuid import UUID

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.actions import locating
from gateway.centre.location import queries, subscriptions
from gateway.centre.parameters import guid_of, invalid, key_of
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.config import Config
from gateway.geo.regions import NATIONAL
from gateway.store.tables import InboundSms, Push, Subscription

MAX_SECONDS_BACK = 3600
MAX_SECONDS_AHEAD = 3 * 3600
CLOCK_SKEW = 30


def subscribe(
    step: Step,
    actor: Actor,
    phone: str,
    request_id: str,
    interval: tuple[datetime, datetime],
    requester: str,
    sms_id: str | None,
) -> None:
    """Opens a subscription, or changes the interval of the one that `request_id` names."""
    access.require(actor, "dispatch")
    (start, end), key = interval, key_of(request_id)
    step.lock(f"request {key}")
    key, subscription = _named(step, actor, key)
    if subscription:
        _check_changeable(step, actor, subscription, phone)
    _check_interval(step, start, end, subscription)
    detail = f"{requester}: {start.isoformat()} to {end.isoformat()}"
    locating.check_and_audit(step, actor, "LocalizationRequest", phone, request_id, detail)
    if subscription:
        step.change(subscription, starts_at=start, ends_at=end, changed=True)
        queries.follow_interval(step, subscription)
        subscriptions.offer_again(step, subscription)
    else:
        subscription = Subscription(
            id=key,
            request_id=request_id,
            phone=phone,
            client=actor.name,
            region=actor.region or _region_of_requester(step.config, requester),
            created_at=step.now,
            starts_at=start,
            ends_at=end,
            announced=True,
        )
        _ask_for(step, step.add(subscription), requester, sms_id)
    subscriptions.catch_up(step, subscription)


def _named(step: Step, actor: Actor, key: str) -> tuple[str, Subscription | None]:
    """Returns the id that this requestId has for the actor, and its subscription if any.

    The first client to use a requestId keeps it as the id, where a released node looks for it.
    """
    own_key = f"{key}\x1f{actor.name}"  # XML cannot carry that character, so no requestId has it
    if own := step.find(Subscription, own_key):
        return own_key, own
    first = step.find(Subscription, key)
    return (own_key, None) if first and first.client not in (None, actor.name) else (key, first)


def _check_changeable(step: Step, actor: Actor, subscription: Subscription, phone: str) -> None:
    if subscription.client is None and not actor.acts_for(subscription.region):
        raise Refusal(ErrorCode.NOT_YOURS, "the subscription belongs to another region")
    if subscription.phone != phone:
        raise Refusal(ErrorCode.REQUEST_ID_REUSED, "this requestId was used for another number")
    if subscription.ends_at <= step.now:
        raise Refusal(ErrorCode.ENDED, "the subscription has ended")


def _check_interval(
    step: Step, start: datetime, end: datetime, changed: Subscription | None
) -> None:
    is_kept = changed and abs((start - changed.starts_at).total_seconds()) < 1
    if end < start:
        problem = "dtTo lies before dtFrom"
    elif step.age(start) > MAX_SECONDS_BACK + CLOCK_SKEW and not is_kept:
        problem = "dtFrom lies more than 1 hour back"
    elif -step.age(end) > MAX_SECONDS_AHEAD + CLOCK_SKEW:
        problem = "dtTo lies more than 3 hours ahead"
    else:
        return
    raise Refusal(ErrorCode.INTERVAL_OUT_OF_BOUNDS, problem)


def _region_of_requester(config: Config, requester: str) -> int:
    for destination in config.destinations:
        if destination.requester == requester.strip():
            return destination.region or NATIONAL
    if config.destination_for(NATIONAL):
        return NATIONAL
    raise invalid("requesterName names no destination, and there is none without a region")


def _ask_for(step: Step, subscription: Subscription, requester: str, sms_id: str | None) -> None:
    if subscription.ends_at < step.now:
        return
    phone = subscription.phone
    sms = _sms_named(step, phone, guid) if (guid := guid_of(sms_id)) else None
    queries.ask(
        step,
        phone,
        operator=sms.operator if sms else queries.last_operator(step, phone),
        sms=sms,
        client=subscription.client,
        requester=requester,
        request_id=subscription.request_id,
        subscription_id=subscription.id,
        begins_at=max(step.now, subscription.starts_at),
    )


def _sms_named(step: Step, phone: str, guid: UUID) -> InboundSms | None:
    """Finds an SMS by its smsId, or by the fragmentId or requestId of a call that carried it."""
    c = Push.c
    named = (c.request_id == str(guid)) | (c.arguments["fragmentId"].astext == str(guid))
    push = step.first(Push, c.phone == phone, c.kind == "sms", named)
    sms = step.find(InboundSms, push.sms_id if push else guid)
    return sms if sms and sms.phone == phone else None
