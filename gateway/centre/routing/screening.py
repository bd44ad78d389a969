"""The blacklist and registered-only mode. A refused SMS is stored, and not passed on."""

from gateway.centre.journal import audit, raise_event
from gateway.centre.routing import sessions
from gateway.centre.sms import queueing
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.sms.numbers import is_phone_number
from gateway.store.tables import BlacklistEntry, InboundSms, OutboundSms, RefusalCause, Session

_FLAGGED, _BLOCKED = 1, 2


def check_blacklist(step: Step, sms: InboundSms) -> None:
    """Mark the SMS with its sender's level, and refuse it if the sender is blocked."""
    if level := step.state_of(sms.phone).blacklist_level:
        step.change(sms, blacklist_level=level)
        if level == _BLOCKED:
            _refuse(step, sms, "blacklist")


def refuse_unregistered(step: Step, session: Session) -> None:
    for sms in sessions.messages_of(step, session):
        if isinstance(sms, InboundSms):
            _refuse(step, sms, "unregistered")
    sessions.end(step, session, "refused")


def add_to_blacklist(step: Step, actor: str, entry: BlacklistEntry) -> None:
    if entry.level not in (_FLAGGED, _BLOCKED):
        raise Refusal(ErrorCode.INVALID_PARAMETER, tr("level must be 1 or 2"))
    malicious = Session.c.phone == entry.phone, Session.c.kind == "MALICIOUS"
    # An entry outlives the purge of its session, and its level must stay changeable.
    if not (step.count(Session, *malicious) or step.state_of(entry.phone).blacklist_level):
        raise Refusal(
            ErrorCode.INVALID_PARAMETER, tr("phoneNumber has no session that ended as MALICIOUS")
        )
    step.put(entry)
    detail = f"level {entry.level}, by {entry.dispatcher}"
    audit(step, actor, "AddToBlacklist", phone=entry.phone, detail=detail)


def remove_from_blacklist(step: Step, actor: str, phone: str, dispatcher: str) -> None:
    if step.delete_where(BlacklistEntry, BlacklistEntry.c.phone == phone):
        audit(step, actor, "RemoveFromBlacklist", phone=phone, detail=f"by {dispatcher}")


def _refuse(step: Step, sms: InboundSms, cause: RefusalCause) -> None:
    step.change(sms, refusal=cause, owed=False)
    raise_event(step, "sms_refused", cause, sms_id=sms.id, session_id=sms.session_id)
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
    )
    queueing.send(step, refusal)
