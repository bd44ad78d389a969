"""Answers a request about one number's data. Each needs a reason, and is audited."""

import re
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from gateway.centre import access, old_nodes
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, reason_of
from gateway.centre.step import Deployment, Step
from gateway.common.language import to_translate, tr
from gateway.person.holdings import HOLDINGS, Holding, values_for
from gateway.sms.numbers import HandsetIdentity, parse_phone_number
from gateway.store.record import Record
from gateway.store.tables import Hold

_HIDDEN = "[number]"
# Each finds a row of the number if it stands in the way of an erasure.
_OBSTACLES = {
    to_translate("it is under a hold"): ["hold WHERE true"],
    to_translate("it is on the blacklist"): ["blacklist_entry WHERE true"],
    to_translate("its conversation is going on"): [
        f"{table} WHERE ended_at IS NULL"
        for table in ("sender_conversation", "session", "conversation")
    ],
    to_translate("something is still owed to it or to dispatch"): [
        "push WHERE due_at IS NOT NULL",
        "submission WHERE state = 'pending'",
        "location_query WHERE finished_at IS NULL",
        "subscription WHERE ends_at > clock()",
        "set_aside_item WHERE dismissed_at IS NULL",
        "desk_return WHERE true",
    ],
    to_translate("its incident is still owed to a service"): [
        """incident WHERE EXISTS (
            SELECT FROM service_push
            WHERE conversation_id IN (incident.id, joined_to) AND arguments <> '{}'
        )""",
        "service_push WHERE due_at IS NOT NULL",
    ],
}
_HIDE_IN_AUDIT = sa.text(f"""
    UPDATE audit_entry
    SET detail = regexp_replace(detail, :spellings, '{_HIDDEN}', 'g'),
        request_id = regexp_replace(request_id, :spellings, '{_HIDDEN}', 'g')
    WHERE detail ~ :spellings OR request_id ~ :spellings
""")


@dataclass(frozen=True)
class Export:
    phone: str
    made_at: datetime
    records: dict[type[Record], list[Record]]


def export(deployment: Deployment, actor: Actor, number: str, reason: str) -> Export:
    """The audit entry is committed before the first row is read."""
    with deployment.acting(actor) as step:
        phone = _checked(actor, number)
        audit(step, actor.name, "export person", phone=phone, detail=reason_of(reason))
    with deployment.long_step() as step:
        records = {each.kind: _read(step, each, phone) for each in HOLDINGS}
        return Export(phone, step.now, records)


def erase(deployment: Deployment, actor: Actor, number: str, reason: str) -> int:
    """Erases all of it or nothing, and returns the count of rows. Raises Refusal."""
    phone, reason = _checked(actor, number), reason_of(reason)
    values = values_for(phone)
    with deployment.long_step() as step:
        _check_nothing_hinders(step, phone)
        count = sum(_erase(step, each, phone) for each in HOLDINGS if each.is_slow)
        step.execute(_HIDE_IN_AUDIT, values)
        # From here on, an SMS of the number has to wait.
        step.lock_phone(phone)
        _check_nothing_hinders(step, phone)
        count += sum(_erase(step, each, phone) for each in HOLDINGS if not each.is_slow)
        audit(step, actor.name, "erase person", detail=re.sub(values["spellings"], _HIDDEN, reason))
    return count


def hold(step: Step, actor: Actor, number: str, reason: str) -> None:
    phone, reason = _checked(actor, number), reason_of(reason)
    old_nodes.check_none_is_listed(step)
    # A purge that is under way ends first, and the next one sees the hold.
    step.lock("holds")
    step.lock_phone(phone)
    step.put(Hold(phone=phone, reason=reason, actor=actor.name, held_at=step.now))
    audit(step, actor.name, "hold person", phone=phone, detail=reason)


def unhold(step: Step, actor: Actor, number: str, reason: str) -> None:
    phone, reason = _checked(actor, number), reason_of(reason)
    if not step.delete_where(Hold, Hold.c.phone == phone):
        raise invalid(tr("this number is under no hold"))
    audit(step, actor.name, "unhold person", phone=phone, detail=reason)


def holds(step: Step, actor: Actor) -> list[Hold]:
    access.require(actor, "administer")
    if found := step.all(Hold, order_by=Hold.c.held_at.desc()):
        audit(step, actor.name, "list holds")
    return found


def _checked(actor: Actor, number: str) -> str:
    """Checks the actor's right, and returns the number as it is stored."""
    access.require(actor, "administer")
    try:
        return parse_phone_number(number)
    except HandsetIdentity:
        return re.sub("[^0-9]", "", number)
    except ValueError as error:
        raise invalid(tr("the number %(problem)s", problem=error)) from None


def _check_nothing_hinders(step: Step, phone: str) -> None:
    for obstacle, sources in _OBSTACLES.items():
        found = " OR ".join(f"EXISTS (SELECT FROM {each} AND phone = :phone)" for each in sources)
        if step.execute(sa.text(f"SELECT {found}"), {"phone": phone}).scalar():
            raise invalid(tr("this number cannot be erased, since %(cause)s", cause=tr(obstacle)))


def _read(step: Step, holding: Holding, phone: str) -> list[Record]:
    table = holding.kind.table
    rows = table.select().where(sa.text(holding.rows))
    order = [
        table.c[name] for name in (["position"] if "position" in table.c else holding.kind.key)
    ]
    return step.read(holding.kind, rows.order_by(*order), values_for(phone))


def _erase(step: Step, holding: Holding, phone: str) -> int:
    name = holding.kind.table.name
    change = f"UPDATE {name} SET {holding.blanked}" if holding.blanked else f"DELETE FROM {name}"
    return step.execute(sa.text(f"{change} WHERE {holding.rows}"), values_for(phone)).rowcount
