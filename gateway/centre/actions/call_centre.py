"""What only 112 has: the blacklist, and the count of active dispatchers."""

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import identifier, invalid, limited
from gateway.centre.routing import admission
from gateway.centre.routing.screening import BLOCKED, FLAGGED
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.geo.regions import NATIONAL
from gateway.store.tables import BlacklistEntry, Session

MAX_DISPATCHERS = 100_000


def add_to_blacklist(
    step: Step, actor: Actor, phone: str, level: int, dispatcher: str, reason: str | None
) -> None:
    """Lists a number that has misused any region's line, or changes its level.

    Without a new reason, a listed number keeps the one that it has.
    """
    access.require(actor, "blacklist")
    if level not in (FLAGGED, BLOCKED):
        raise invalid(tr("level must be 1 or 2"))
    step.lock_phone(phone)
    # An entry outlives the purge of its session, and its level must stay changeable.
    listed = step.find(BlacklistEntry, phone)
    if not (listed or step.count(Session, Session.c.phone == phone, Session.c.kind == "MALICIOUS")):
        raise invalid(tr("phoneNumber has no session that ended as MALICIOUS"))
    reason = reason and reason.strip()
    entry = BlacklistEntry(
        phone=phone,
        level=level,
        region=actor.region or (listed.region if listed else None),
        dispatcher=identifier("dispatcher", dispatcher),
        reason=limited("reason", reason) if reason else listed.reason if listed else None,
        listed_at=step.now,
    )
    step.put(entry)
    audit(step, actor.name, "AddToBlacklist", phone=phone, detail=f"level {level}, by {dispatcher}")


def remove_from_blacklist(step: Step, actor: Actor, phone: str, dispatcher: str) -> None:
    access.require(actor, "blacklist")
    detail = f"by {identifier('dispatcher', dispatcher)}"
    step.lock_phone(phone)
    if step.delete_where(BlacklistEntry, BlacklistEntry.c.phone == phone):
        audit(step, actor.name, "RemoveFromBlacklist", phone=phone, detail=detail)


def report_dispatchers(step: Step, actor: Actor, count: int) -> None:
    access.require(actor, "dispatch")
    if not 0 <= count <= MAX_DISPATCHERS:
        raise invalid(f"count must be 0 to {MAX_DISPATCHERS}")
    admission.report_dispatchers(step, actor.region or NATIONAL, count)
