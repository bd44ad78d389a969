"""What a person does about the items that were set aside: list, read, retry and dismiss them."""

from dataclasses import dataclass

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.events.item_failed import kept_message
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, reason_of
from gateway.centre.reading.lists import Some
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.sms.joining import fragment_text
from gateway.sms.messages import Fragment
from gateway.store.tables import (
    LocationQuery,
    OutboundSms,
    Push,
    SetAsideItem,
    Submission,
    Timer,
)
from gateway.store.transaction import Condition

MOST_LISTED = 100


@dataclass(frozen=True)
class UnstoredSms:
    """An SMS, or one fragment of it, that is nowhere else to be read."""

    phone: str
    number: int
    count: int
    text: str


def listed(step: Step, actor: Actor) -> Some[SetAsideItem]:
    """Returns the oldest items."""
    chosen = _open_to(actor)
    items = step.all(SetAsideItem, *chosen, order_by=SetAsideItem.c.id, limit=MOST_LISTED)
    return Some(items, step.count(SetAsideItem, *chosen))


def read(step: Step, actor: Actor, item_id: int) -> UnstoredSms:
    item = _item(step, actor, item_id, "read set-aside item")
    if item.queue != "intake" or not isinstance(sms := kept_message(item)[1], Fragment):
        raise invalid(tr("item %(id)s is no incoming SMS", id=item_id))
    # Decoding may be what fails, and then the bytes are all that can be shown.
    try:
        text = fragment_text(1, sms.content, {}, 1)
    except Exception:
        text = repr(sms.content.data)
    return UnstoredSms(item.phone, sms.number, sms.count, text)


def retry(step: Step, actor: Actor, item_id: int) -> None:
    """Has the item done again now. If it fails as before, it is set aside anew."""
    item = _item(step, actor, item_id, "retry set-aside item")
    if item.kept is not None:
        step.change(item, due_at=step.now)
        return
    step.remove(item)
    if timer := step.find(Timer, item.timer_id):
        step.change(timer, due_at=step.now)
    elif query := step.find(LocationQuery, item.query_id):
        step.change(query, finished_at=None, code=None, error=None, due_at=step.now)
    elif submission := step.find(Submission, item.submission_id):
        _send_again(step, submission)
    else:
        waiting = Push.c.id == item.push_id, Push.c.state == "failed", Push.c.lease.is_(None)
        step.change_where(Push, *waiting, due_at=step.now)


def dismiss(step: Step, actor: Actor, item_id: int, reason: str) -> None:
    """Ends the item's alert. The item stays stored until the purge."""
    item = _item(step, actor, item_id, "dismiss set-aside item", reason_of(reason))
    step.change(item, dismissed_at=step.now)


def _send_again(step: Step, submission: Submission) -> None:
    step.change(submission, state="pending", error=None, due_at=step.now)
    timeout = step.config.outbound.submit_timeout
    step.set_timer("submit", submission.phone, submission.id, step.after(timeout))
    if (sms := step.get(OutboundSms, submission.sms_id)).state == "failed":
        step.change(sms, state="pending", error=None)


def _open_to(actor: Actor) -> list[Condition]:
    access.require(actor, "supervise")
    return [SetAsideItem.c.dismissed_at.is_(None), access.in_region(actor, SetAsideItem.c.region)]


def _item(step: Step, actor: Actor, item_id: int, action: str, reason: str = "") -> SetAsideItem:
    """Returns the item with its phone locked, and audits the action."""
    wanted = SetAsideItem.c.id == item_id, *_open_to(actor)
    if item := step.first(SetAsideItem, *wanted):
        step.lock_phone(item.phone)
    if not (item and (item := step.first(SetAsideItem, *wanted))):
        raise invalid(tr("item %(id)s is not set aside", id=item_id))
    detail = ": ".join(filter(None, [f"{item.queue} item {item.id}", reason]))
    audit(step, actor.name, action, phone=item.phone, detail=detail)
    return item
