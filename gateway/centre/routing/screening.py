"""The blacklist and registered-only mode. A refused SMS is stored, and not passed on."""

from gateway.centre.conversations import lifecycle
from gateway.centre.journal import raise_event
from gateway.centre.routing import sessions
from gateway.centre.sms import queueing
from gateway.centre.step import Step
from gateway.sms.numbers import is_phone_number
from gateway.store.tables import (
    BlacklistEntry,
    Conversation,
    InboundSms,
    OutboundSms,
    RefusalCause,
    Session,
)

FLAGGED, BLOCKED = 1, 2


def blocking_entry(step: Step, sms: InboundSms) -> BlacklistEntry | None:
    """Marks the SMS with its sender's level, and returns the entry if that blocks the sender."""
    if level := step.state_of(sms.phone).blacklist_level:
        step.change(sms, blacklist_level=level)
    return step.get(BlacklistEntry, sms.phone) if level == BLOCKED else None


def refuse_unregistered(step: Step, session: Session) -> None:
    conversation, c = lifecycle.of(step, session), InboundSms.c
    its_own = c.conversation_id == conversation.id, c.refusal.is_(None)
    for sms in step.all(InboundSms, *its_own, order_by=c.position):
        refuse(step, sms, conversation, "unregistered")
    sessions.end(step, conversation, "refused")


def refuse(step: Step, sms: InboundSms, conversation: Conversation, cause: RefusalCause) -> None:
    """Keeps the SMS from dispatch, and tells its sender so, at most once in a period."""
    step.change(sms, refusal=cause, owed=False)
    about = {"sms_id": sms.id, "session_id": conversation.session_id}
    raise_event(step, "sms_refused", cause, region=conversation.region, **about)
    config, c = step.config, OutboundSms.c
    settings = config.blacklist if cause == "blacklist" else config.registered_only
    if not settings.refusal.strip() or not is_phone_number(sms.phone):
        return
    since = step.after(-settings.refusal_period)
    if cause == "blacklist":
        since = max(since, step.get(BlacklistEntry, sms.phone).listed_at)
    in_period = c.created_at >= since
    if step.count(OutboundSms, c.phone == sms.phone, c.automatic == cause, in_period):
        return
    numbers = config.agency.numbers
    refusal = OutboundSms(
        phone=sms.phone,
        operator=sms.operator,
        # A name cannot be answered, so a refusal starts no exchange.
        sender=f"TCTV{sms.receiver if sms.receiver in numbers else numbers[0]}",
        text=settings.refusal,
        created_at=step.now,
        automatic=cause,
        conversation_id=conversation.id,
    )
    queueing.send(step, refusal)
