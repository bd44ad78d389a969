"""Matches delivery receipts to the fragments that we sent, whichever is stored first."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.centre import outbox
from gateway.centre.journal import note, raise_event
from gateway.centre.step import Deployment, Step
from gateway.centre.to_phone import queueing
from gateway.config.values import OperatorName
from gateway.sms.messages import INTERIM_STATES, Receipt
from gateway.store.tables import (
    OutboundFragment,
    OutboundSms,
    StoredReceipt,
    Submission,
    WaitingReceipt,
)
from gateway.store.transaction import among

_DELIVERED = "DELIVRD"
# Operators reuse their ids, so an older receipt is of another SMS.
_EARLY_SECONDS = 600

# A receipt may be ahead of the answer to its submit only while that submit is pending.
_WAITING = sa.text("""
    SELECT waiting.id, owner.phone FROM waiting_receipt AS waiting
    CROSS JOIN LATERAL (
        SELECT operator, phone, received_at FROM receipt
        WHERE id = waiting.id OFFSET 0  -- a join may walk through every receipt
    ) AS receipt
    LEFT JOIN LATERAL (
        SELECT phone FROM outbound_fragment
        WHERE message_id = ANY(message_ids) AND operator = receipt.operator
          AND receipt.phone IN ('', phone)
        ORDER BY accepted_at DESC LIMIT 1
    ) AS owner ON true
    WHERE owner.phone IS NOT NULL OR received_at < :since OR NOT EXISTS (
        SELECT FROM submission
        WHERE state = 'pending' AND operator = receipt.operator AND receipt.phone IN ('', phone)
          AND created_at <= receipt.received_at
    )
    ORDER BY waiting.id LIMIT 100
""")


def receive(step: Step, operator: OperatorName, receipt: Receipt) -> None:
    stored = StoredReceipt(
        operator=operator,
        phone=receipt.phone,
        message_id=receipt.message_id,
        state=receipt.state,
        error=receipt.error,
        # The operator's clock or time zone may be wrong.
        done_at=min(receipt.done_at, step.now) if receipt.done_at else None,
        received_at=step.now,
        raw=receipt.raw,
    )
    ids = [each for each in (receipt.message_id, *receipt.other_ids) if each]
    fragment = _fragment(step, operator, receipt.phone, ids)
    step.add(stored)
    if fragment:
        step.change(stored, fragment_id=fragment.id)
        _apply(step, fragment, stored)
    else:
        step.flush()
        step.add(WaitingReceipt(id=stored.id, message_ids=ids))
        step.wake(WaitingReceipt)


def match_early(step: Step, fragment: OutboundFragment) -> None:
    """Apply the receipts that came before the operator's answer to the submit was stored."""
    if not fragment.message_id:
        return
    c = StoredReceipt.c
    early = step.change_where(
        StoredReceipt,
        c.fragment_id.is_(None),
        c.message_id == fragment.message_id,
        c.operator == fragment.operator,
        among(c.phone, [fragment.phone, ""]),
        c.received_at > step.after(-_EARLY_SECONDS),
        fragment_id=fragment.id,
    )
    for receipt in sorted(early, key=lambda receipt: receipt.id):
        _apply(step, fragment, receipt)


def match_waiting(deployment: Deployment) -> bool:
    """Those that were early, or named no phone to lock. What can match nothing is reported."""
    with deployment.step(durable=False) as step:
        found = step.rows(_WAITING, {"since": step.after(-_EARLY_SECONDS)})
    for receipt_id, phone in found:
        with deployment.step(phone or "") as step:
            for waiting in step.delete_where(WaitingReceipt, WaitingReceipt.c.id == receipt_id):
                _settle(step, step.get(StoredReceipt, receipt_id), phone or "", waiting.message_ids)
    return bool(found)


def stop_waiting(step: Step, submission: Submission) -> None:
    sms = step.get(OutboundSms, submission.sms_id)
    cause = "no receipt in time"
    if sms.state == "sent" and not queueing.try_next_route(step, sms, submission, cause):
        detail = f"{submission.operator}: {cause}, and no further route"
        raise_event(step, "receipt_overdue", detail, sms_id=sms.id, session_id=sms.session_id)


def mark_if_undelivered(step: Step, sms: OutboundSms) -> None:
    """It is, once a receipt has said so and the last route has failed in any way."""
    routes = step.all(Submission, Submission.c.sms_id == sms.id, order_by=Submission.c.route)
    c = OutboundFragment.c
    of_routes = among(c.submission_id, (route.id for route in routes))
    causes = {
        fragment.submission_id: fragment.state
        for fragment in step.all(OutboundFragment, of_routes, order_by=c.accepted_at)
        if fragment.state not in (None, _DELIVERED, *INTERIM_STATES)
    }
    if causes and (routes[-1].id in causes or routes[-1].state == "failed"):
        queueing.give_up(step, sms, "undelivered", str([*causes.values()][-1]))


def _settle(step: Step, receipt: StoredReceipt, phone: str, ids: Sequence[str]) -> None:
    if receipt.fragment_id:
        return
    if fragment := _fragment(step, receipt.operator, phone, ids):
        step.change(receipt, fragment_id=fragment.id)
        _apply(step, fragment, receipt)
    else:
        detail = f"{receipt.operator}: receipt {receipt.id} ({receipt.state}) is of no SMS of ours"
        raise_event(step, "receipt_unmatched", detail)


def _fragment(
    step: Step, operator: OperatorName, phone: str, ids: Sequence[str]
) -> OutboundFragment | None:
    c = OutboundFragment.c
    for message_id in ids if phone else ():
        same = c.message_id == message_id, c.operator == operator, c.phone == phone
        if fragment := step.first(OutboundFragment, *same, order_by=c.accepted_at.desc()):
            return fragment
    return None


def _apply(step: Step, fragment: OutboundFragment, receipt: StoredReceipt) -> None:
    is_final = receipt.state not in INTERIM_STATES
    was_final = fragment.state not in (None, *INTERIM_STATES)
    if receipt.state == fragment.state or (was_final and not is_final):
        return
    step.change(fragment, state=receipt.state, done_at=receipt.done_at or receipt.received_at)
    submission = step.get(Submission, fragment.submission_id)
    sms = step.get(OutboundSms, submission.sms_id)
    note(step, "receipt_received", sms_id=sms.id, fragment=fragment.number, state=receipt.state)
    outbox.push_receipt(step, sms, submission, fragment)
    if not is_final or sms.state in ("delivered", "failed"):
        return
    if receipt.state == _DELIVERED:
        _mark_if_all_delivered(step, sms, submission)
    else:
        queueing.try_next_route(step, sms, submission, receipt.state)
        mark_if_undelivered(step, sms)


def _mark_if_all_delivered(step: Step, sms: OutboundSms, submission: Submission) -> None:
    c = OutboundFragment.c
    delivered = step.all(OutboundFragment, c.submission_id == submission.id, c.state == _DELIVERED)
    if len(delivered) == submission.fragment_count:
        latest = max(each.done_at for each in delivered if each.done_at)
        step.change(sms, state="delivered", delivered_at=latest, error=None)
