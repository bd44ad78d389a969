"""What the flows write down beside their work: events, the audit, the tally and the log."""

from functools import partial
from typing import Literal
from uuid import UUID

import structlog

from gateway.centre.step import Step
from gateway.common import metrics
from gateway.config.values import OperatorName
from gateway.store.tables import AuditEntry, Event, Measure, Tally

log = structlog.get_logger()

EventKind = Literal[
    "aml_unreadable",
    "backup_route",
    "call_failed",
    "call_unmatched",
    "clock_set_back",
    "delivery_failed",
    "empty_reply",
    "fragment_late",
    "fragment_missing",
    "item_set_aside",
    "link_down",
    "link_up",
    "location_failed",
    "node_gave_up",
    "node_started",
    "node_stopped",
    "node_unbound",
    "position_elsewhere",
    "receipt_overdue",
    "receipt_unmatched",
    "send_failed",
    "sender_stranded",
    "session_fell_back",
    "session_held",
    "session_timed_out",
    "sms_refused",
    "unlocated",
    "watchdog",
]


def raise_event(
    step: Step,
    kind: EventKind,
    detail: str,
    *,
    region: int | None = None,
    sms_id: UUID | None = None,
    session_id: UUID | None = None,
) -> None:
    """Tells monitoring. The detail must hold no personal data."""
    step.add(
        Event(
            occurred_at=step.now,
            kind=kind,
            detail=detail,
            region=region,
            sms_id=sms_id,
            session_id=session_id,
        )
    )
    write = log.info if kind in ("link_up", "node_started", "node_stopped") else log.warning
    step.on_commit(partial(metrics.count, metrics.EVENTS, kind))
    step.on_commit(
        partial(write, kind, detail=detail, region=region, sms_id=sms_id, session_id=session_id)
    )


def note(step: Step, action: str, **fields: object) -> None:
    """Writes a log line, if the step commits."""
    step.on_commit(partial(log.info, action, **fields))


def audit(
    step: Step,
    actor: str,
    action: str,
    *,
    phone: str | None = None,
    request_id: str | None = None,
    detail: str | None = None,
) -> None:
    """Records who did what. The entry names the request that the step serves, if there is one."""
    entry = AuditEntry(
        occurred_at=step.now,
        actor=actor,
        action=action,
        phone=phone,
        request_id=request_id or step.request_id,
        detail=detail,
    )
    step.audited.append(step.add(entry))


def tally(
    step: Step,
    measure: Measure,
    operator: OperatorName,
    region: int | None,
    session_id: UUID | None,
) -> None:
    """Counts one for the statistics. If its session has no region yet, it gets it later."""
    if step.config.agency.sessions:
        step.add(
            Tally(
                occurred_at=step.now,
                region=region,
                operator=operator,
                measure=measure,
                session_id=session_id,
            )
        )
