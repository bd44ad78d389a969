"""Sets aside an item that fails in our own code, so that it neither repeats nor blocks others.

Setting aside does as little as it can, since any of the usual flows may be the broken one. What
else is owed for the item is its follow-up, which runs in a step of its own until it works.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from pydantic import ConfigDict, TypeAdapter

from gateway.centre import outbox
from gateway.centre.events import sms_arrived
from gateway.centre.journal import note, raise_event
from gateway.centre.sms import queueing, submissions
from gateway.centre.sms.submissions import Outcome
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode
from gateway.config.values import OperatorName
from gateway.geo.regions import NATIONAL
from gateway.sms.messages import Fragment, Receipt
from gateway.sms.text import xml_safe
from gateway.store.fences import fenced
from gateway.store.tables import (
    LocationQuery,
    OutboundSms,
    Push,
    SetAsideItem,
    SetAsideQueue,
    Submission,
    Timer,
)
from gateway.store.transaction import Transaction

_RETRY_SECONDS = 5
# After this long we try our own copy of a message, although the operator may still offer it too.
_OPERATORS_TURN_SECONDS = 30

_KEPT_MESSAGE: TypeAdapter[tuple[OperatorName, Fragment | Receipt]] = TypeAdapter(
    tuple[OperatorName, Fragment | Receipt],
    config=ConfigDict(ser_json_bytes="hex", val_json_bytes="hex"),
)
_ITS_FAILED_PUSH = fenced("SELECT FROM push WHERE id = item.push_id AND state = 'failed'")
_ITS_STORED_FRAGMENT = fenced("""
    SELECT FROM inbound_sms JOIN inbound_fragment AS fragment ON fragment.sms_id = inbound_sms.id
    WHERE phone = item.phone AND data = item.content AND fragment.received_at >= item.set_aside_at
""")
_FORGET_DONE = sa.text(f"""
    DELETE FROM set_aside_item AS item WHERE dismissed_at IS NULL AND CASE queue
        WHEN 'push' THEN NOT EXISTS {_ITS_FAILED_PUSH}
        WHEN 'intake' THEN EXISTS {_ITS_STORED_FRAGMENT}
    END
""")
_DUE = sa.text(f"""
    SELECT {SetAsideItem.columns} FROM set_aside_item
    WHERE dismissed_at IS NULL AND due_at <= clock() ORDER BY due_at, id LIMIT :limit
""").columns(*SetAsideItem.c)


@dataclass(frozen=True)
class Failure:
    error: Exception
    attempts: int

    @property
    def name(self) -> str:
        """Returns the exception's class. Its text could quote an SMS."""
        return type(getattr(self.error, "orig", None) or self.error).__name__

    @property
    def cause(self) -> str:
        return f"internal error ({self.name})"


def set_aside_message(
    step: Step, operator: OperatorName, message: Fragment | Receipt, failure: Failure
) -> bool:
    """Keeps a copy of an operator's message. Returns whether a person has already dealt with it.

    Until then it is left with the operator, whose next offer may reach a node that can store it.
    """
    is_sms, phone = isinstance(message, Fragment), xml_safe(message.phone)
    content = message.content.data if isinstance(message, Fragment) else message.message_id.encode()
    c = SetAsideItem.c
    handled = c.phone == phone, c.content == content, c.dismissed_at.is_not(None)
    # That counts for one offer only, since the same words may come again as a new SMS.
    if step.change_where(SetAsideItem, *handled, content=None):
        return True
    kept = _KEPT_MESSAGE.dump_json((operator, message)).decode()
    about = {"kept": kept, "hides_sms": is_sms, "due_at": step.after(_OPERATORS_TURN_SECONDS)}
    _record(step, "intake", phone, failure, {"content": content}, **about)
    return False


def set_aside_timer(step: Step, seen: Timer, failure: Failure) -> None:
    """The timer goes on being tried, since a session or an SMS may be waiting for it."""
    if timer := step.find(Timer, seen.id):
        step.change(timer, due_at=step.after(_RETRY_SECONDS))
        sms_id = timer.subject if timer.kind == "join" else None
        about = {"sms_id": sms_id, "hides_sms": bool(sms_id)}
        _record(step, "timer", timer.phone, failure, {"timer_id": timer.id}, **about)


def set_aside_push(step: Step, push: Push, failure: Failure) -> None:
    """It becomes a failed delivery. So an SMS stays owed, and its sender is stranded."""
    if outbox.mark_failed(step, push):
        about = {"sms_id": push.sms_id, "region": push.region}
        _record(step, "push", push.phone, failure, {"push_id": push.id}, **about)


def set_aside_query(step: Step, query: LocationQuery, failure: Failure) -> None:
    code = {"DLOC": ErrorCode.DLOC_FAILED, "EPOS": ErrorCode.EPOS_FAILED}.get(query.source)
    ending = {"code": int(code or ErrorCode.INVALID_PARAMETER), "error": failure.cause}
    still_ours = LocationQuery.c.id == query.id, LocationQuery.c.lease == query.lease
    if step.change_where(
        LocationQuery, *still_ours, **ending, finished_at=step.now, due_at=None, lease=None
    ):
        key = {"query_id": query.id}
        _record(step, "location_query", query.phone, failure, key, sms_id=query.sms_id)


def set_aside_submission(
    step: Step, claimed: Submission, outcome: Outcome | None, failure: Failure
) -> None:
    """A reply that the operator has taken whole is not sent again. Any other has failed."""
    submission = step.find(Submission, claimed.id)
    if submission is None or submission.lease != claimed.lease:
        return
    sms, kept = step.get(OutboundSms, submission.sms_id), None
    is_last = submission.accepted_count + 1 == submission.fragment_count
    if outcome and outcome.kind == "accepted" and is_last:
        kept = outcome.detail
        step.change(submission, state="accepted", due_at=None, lease=None)
    else:
        step.change(submission, state="failed", error=failure.cause, due_at=None, lease=None)
        if sms.sent_at is None:
            queueing.give_up(step, sms, "failed", failure.cause)
    about = {"sms_id": sms.id, "region": sms.client_region, "kept": kept, "due_at": step.now}
    _record(step, "submission", sms.phone, failure, {"submission_id": submission.id}, **about)


def due(tx: Transaction, limit: int) -> list[SetAsideItem]:
    """Returns the items to follow up, and forgets those that any node has done meanwhile."""
    tx.execute(_FORGET_DONE)
    return tx.read(SetAsideItem, _DUE, {"limit": limit})


def follow_up(step: Step, items: Sequence[SetAsideItem]) -> None:
    """Each item is read again under the lock of its phone, so only one node acts on it."""
    for seen in items:
        item = step.find(SetAsideItem, seen.id)
        if not (item and item.due_at and item.due_at <= step.now) or item.dismissed_at:
            continue
        if item.submission_id:
            _follow_up_submission(step, item, step.get(Submission, item.submission_id))
        else:
            sms_arrived.take_message(step, *kept_message(item))
            _forget(step, item)


def postpone(step: Step, seen: SetAsideItem, failure: Failure) -> None:
    if item := step.find(SetAsideItem, seen.id):
        attempts = item.attempts + failure.attempts
        step.change(item, attempts=attempts, error=failure.name, due_at=step.after(_RETRY_SECONDS))


def kept_message(item: SetAsideItem) -> tuple[OperatorName, Fragment | Receipt]:
    return _KEPT_MESSAGE.validate_json(item.kept or "")


def _follow_up_submission(step: Step, item: SetAsideItem, submission: Submission) -> None:
    if item.kept is not None:
        step.change(submission, state="pending")
        submissions.record(step, Outcome(submission, "accepted", item.kept))
        _forget(step, item)
        return
    if (sms := step.get(OutboundSms, submission.sms_id)).state == "failed":
        outbox.push_status(step, sms, submission)
    step.change(item, due_at=None)


def _forget(step: Step, item: SetAsideItem) -> None:
    step.remove(item)
    note(step, "item_recovered", queue=item.queue, item=item.id)


def _record(
    step: Step,
    queue: SetAsideQueue,
    phone: str,
    failure: Failure,
    key: dict[str, Any],
    **fields: Any,
) -> None:
    """An item that is still tried, and has failed before, keeps its row."""
    same = [SetAsideItem.c[name] == value for name, value in (key | {"phone": phone}).items()]
    if known := step.first(SetAsideItem, *same):
        attempts = known.attempts + failure.attempts
        step.change(known, attempts=attempts, error=failure.name, dismissed_at=None)
        return
    fields |= key | ({} if step.config.agency.sessions else {"region": NATIONAL})
    item = SetAsideItem(
        queue=queue,
        phone=phone,
        attempts=failure.attempts,
        error=failure.name,
        set_aside_at=step.now,
        **fields,
    )
    step.add(item)
    detail = f"{queue}: {failure.cause}"
    raise_event(step, "item_set_aside", detail, region=item.region, sms_id=item.sms_id)
