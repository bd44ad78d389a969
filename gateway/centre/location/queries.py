"""Records the questions that DLOC and EPOS are to be asked."""

from collections.abc import Collection
from datetime import datetime
from typing import Any
from uuid import uuid4

from gateway.centre.step import Step
from gateway.config.values import OperatorName, Source
from gateway.sms.numbers import is_czech, is_phone_number
from gateway.store.tables import InboundSms, LocationQuery, Subscription

_ASKED: tuple[Source, ...] = ("DLOC", "EPOS")
# A lane is claimed in the order of due_at, so this puts a query before those that only update.
_HEAD_START = 3600


def locate_sender(step: Step, sms: InboundSms, *, is_urgent: bool) -> None:
    """A query that has not started yet serves this SMS too, so that a flood asks little."""
    waiting = step.state_of(sms.phone).unstarted_queries if step.config.has_sources else []
    served = {
        each.source
        for each in waiting
        if each.session_id == sms.session_id and each.operator in (None, sms.operator)
    }
    ask(
        step,
        sms.phone,
        operator=sms.operator,
        sms=sms,
        sources=[each for each in _ASKED if each not in served],
        due_at=step.after(-_HEAD_START) if is_urgent else None,
        session_id=sms.session_id,
    )


def ask(
    step: Step,
    phone: str,
    *,
    operator: OperatorName | None,
    sms: InboundSms | None = None,
    sources: Collection[Source] = _ASKED,
    begins_at: datetime | None = None,
    due_at: datetime | None = None,
    **fields: Any,
) -> list[LocationQuery]:
    """One query for each source that can answer. With no operator, all of them are asked.

    One that `begins_at` a later time counts from then, and so is no backlog until then.
    """
    targets: list[dict[str, Any]] = []
    if "DLOC" in sources and is_phone_number(phone):
        race_id = None if operator else uuid4()
        targets += [
            {"source": "DLOC", "operator": each, "race_id": race_id}
            for each in step.config.dloc_operators
            if operator in (None, each)
        ]
    if "EPOS" in sources and step.config.epos and is_czech(phone):
        targets.append({"source": "EPOS"})
    begins_at = begins_at or step.now
    fields["due_at"] = due_at or begins_at
    return [_add(step, phone, sms, begins_at, target | fields) for target in targets]


def follow_interval(step: Step, subscription: Subscription) -> None:
    """Its queries that wait for the interval to begin now wait for the changed one."""
    c = LocationQuery.c
    its_own = c.phone == subscription.phone, c.subscription_id == subscription.id
    waiting = *its_own, c.due_at > step.now, c.lease.is_(None)
    if subscription.ends_at < step.now:
        step.delete_where(LocationQuery, *waiting)
        return
    begins_at = max(step.now, subscription.starts_at)
    for query in step.change_where(LocationQuery, *waiting, due_at=begins_at, created_at=begins_at):
        if not query.sms_id:
            step.change(query, triggered_at=begins_at)
        step.wake(LocationQuery)


def read_aml(step: Step, sms: InboundSms, data: bytes) -> None:
    """Finding the region of a position may need the GIS, so it waits in the same queue."""
    _add(step, sms.phone, sms, step.now, {"source": "AML", "aml": data, "due_at": step.now})


def read_aml_form(step: Step, phone: str, form: bytes, received_at: datetime) -> None:
    fields = {"source": "AML", "aml": form, "due_at": step.now}
    step.change(_add(step, phone, None, step.now, fields), triggered_at=received_at)


def last_operator(step: Step, phone: str, since: datetime | None = None) -> OperatorName | None:
    c = InboundSms.c
    sms = step.first(InboundSms, c.phone == phone, order_by=c.position.desc())
    return sms.operator if sms and (since is None or sms.received_at >= since) else None


def _add(
    step: Step, phone: str, sms: InboundSms | None, begins_at: datetime, fields: dict[str, Any]
) -> LocationQuery:
    return step.add(
        LocationQuery(
            phone=phone,
            trigger="SMS" if sms else "TiV",
            triggered_at=sms.received_at if sms else begins_at,
            sms_id=sms.id if sms else None,
            created_at=begins_at,
            **fields,
        )
    )
