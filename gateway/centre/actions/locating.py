"""Asks where a phone is. Each question is audited, and counts towards its actor's limit."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.location import queries
from gateway.centre.positions import contents_at
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.values import OperatorName, Source
from gateway.store.tables import AuditEntry, LocationQuery, StoredFinding
from gateway.store.transaction import among

LOCATING_ACTIONS = ("LocalizationRequest", "getLocalization", "getAml")
MAX_AML_MESSAGES = 1000


def ask(
    step: Step,
    actor: Actor,
    phone: str,
    request_id: str,
    sources: Collection[Source],
    operator: OperatorName | None = None,
    **fields: Any,
) -> list[LocationQuery]:
    """Records a query to each of the sources that can answer. The phone must be locked."""
    check_and_audit(step, actor, "getLocalization", phone, request_id, ", ".join(sources))
    return queries.ask(
        step,
        phone,
        operator=operator or queries.last_operator(step, phone),
        sources=sources,
        client=actor.author,
        request_id=request_id,
        **fields,
    )


def stored_aml(
    step: Step, actor: Actor, phone: str, request_id: str, start: datetime, end: datetime
) -> list[dict[str, Any]]:
    """Returns the phone's newest AML messages of that time, the oldest first."""
    access.require(actor, "dispatch")
    detail, c = f"{start.isoformat()} to {end.isoformat()}", StoredFinding.c
    check_and_audit(step, actor, "getAml", phone, request_id, detail)
    chosen = c.phone == phone, c.source == "AML", c.received_at.between(start, end)
    newest = step.all(StoredFinding, *chosen, order_by=c.received_at.desc(), limit=MAX_AML_MESSAGES)
    return contents_at(step, newest[::-1], actor.revision)


def check_and_audit(
    step: Step, actor: Actor, action: str, phone: str, request_id: str, detail: str
) -> None:
    """Records who locates whom. The record also counts the actor's limit, across all nodes."""
    access.require(actor, "dispatch", "answer")
    step.lock(f"client {actor.author}")
    c = AuditEntry.c
    lately = c.actor == actor.name, c.occurred_at > step.after(-60)
    limit = actor.locations_per_minute
    if step.count(AuditEntry, *lately, among(c.action, LOCATING_ACTIONS)) >= limit:
        description = tr("this client may make %(limit)s location requests a minute", limit=limit)
        raise Refusal(ErrorCode.TOO_MANY_REQUESTS, description)
    audit(step, actor.name, action, phone=phone, request_id=request_id, detail=detail)
