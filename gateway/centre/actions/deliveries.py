"""Offers again, or gives up, what dispatch has not taken. Each action is audited."""

from collections.abc import Sequence

from gateway.centre import access, outbox
from gateway.centre.access import Actor
from gateway.centre.actions import steering
from gateway.centre.conversations import lifecycle
from gateway.centre.handlers import desk
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, reason_of
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.store.tables import InboundSms, Push, Session
from gateway.store.transaction import among


def retry(step: Step, actor: Actor, ids: Sequence[int] | None = None) -> int:
    """Offers these failed deliveries, or all of them, again now. Returns how many."""
    access.require(actor, "supervise")
    c = Push.c
    chosen = [c.state == "failed", access.in_region(actor, c.region)]
    if ids is not None:
        chosen.append(among(c.id, ids))
        if others := set(ids) - {push.id for push in step.all(Push, *chosen)}:
            raise invalid(tr("there is no failed delivery %(id)s", id=min(others)))
    offered = Push.table.update().where(*chosen, c.lease.is_(None)).values(due_at=step.now)
    count = step.execute(offered).rowcount
    audit(step, actor.name, "retry", detail=f"{count} failed deliveries")
    step.wake(Push)
    return count


def dismiss(step: Step, actor: Actor, delivery_id: int, reason: str) -> None:
    """Marks a delivery as handled some other way. Of an SMS, that is all its fragments."""
    access.require(actor, "supervise")
    reason, c = reason_of(reason), Push.c
    if not (push := step.first(Push, c.id == delivery_id, access.in_region(actor, c.region))):
        raise invalid(tr("there is no delivery %(id)s", id=delivery_id))
    step.lock_phone(push.phone)
    same = c.sms_id == push.sms_id if push.kind == "sms" else c.id == push.id
    owed = c.phone == push.phone, c.kind == push.kind, among(c.state, ["pending", "failed"])
    if not outbox.withdraw(step, "dismissed", *owed, same):
        raise invalid(
            tr("delivery %(id)s is not owed: it is %(state)s", id=delivery_id, state=push.state)
        )
    detail = f"delivery {delivery_id}: {reason}"
    audit(step, actor.name, "dismiss delivery", phone=push.phone, detail=detail)
    part = step.find(Session, push.session_id) or step.find(InboundSms, push.sms_id)
    if part and push.kind == "sms":
        conversation = lifecycle.of(step, part)
        lifecycle.record(step, conversation, "dismissed", reason)
        if not (conversation.ended_at or desk.stay_of(step, conversation)):
            steering.end_if_unseen(step, conversation)
