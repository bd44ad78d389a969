"""Matches delivery receipts to the fragments that we sent, whichever is stored first."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.centre import outbox
from gateway.centre.journal import note, raise_event
from gateway.centre.sms import queueing
from gateway.centre.step import Step
from gateway.config.values import OperatorName
from gateway.sms.messages import INTERIM_STATES, Receipt
from gateway.store.fences import fenced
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

# Finds the waiting receipts that can be settled. A receipt may be ahead of the answer to its submit
# only while that submit is pending. One with several ids waits for that answer even if an id
# matches already, because the answer may bring a likelier match.
_WAITING = sa.text(f"""
    SELECT waiting.id, receipt.operator, receipt.phone, message_ids FROM waiting_receipt AS waiting
    CROSS JOIN LATERAL
        {fenced("SELECT operator, phone, received_at FROM receipt WHERE id = waiting.id")} receipt
    LEFT JOIN LATERAL (
        SELECT phone FROM outbound_fragment
        WHERE message_id = message_ids[1] AND cardinality(message_ids) = 1
          AND operator = receipt.operator AND receipt.phone IN ('', phone)
        ORDER BY accepted_at DESC LIMIT 1
    ) AS owner ON true
    WHERE owner.phone IS NOT NULL OR received_at < :since OR NOT EXISTS (
        SELECT FROM submission
        WHERE state = 'pending' AND operator = receipt.operator AND receipt.phone IN ('', phone)
          AND created_at <= receipt.received_at
    )
    ORDER BY waiting.id LIMIT 20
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
    # A fragment is changed only under its phone's lock, so a receipt that names no phone waits.
    fragment = _likeliest(step, operator, receipt.phone, ids[:1]) if receipt.phone else None
    step.add(stored)
    if fragment and (len(ids) == 1 or not _is_final(fragment.state)):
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


def ready_to_settle(step: Step) -> list[tuple[int, str]]:
    """Returns the id and the phone of each waiting receipt that need wait no longer.

    It was early, was ambiguous, or named no phone to lock.
    """
    found = step.rows(_WAITING, {"since": step.after(-_EARLY_SECONDS)})
    return [
        (receipt_id, phone or _phone_of(_likeliest(step, operator, "", ids)))
        for receipt_id, operator, phone, ids in found
    ]


def settle(step: Step, due: Sequence[tuple[int, str]]) -> None:
    """Matches each receipt to its fragment, or reports that it has none."""
    for receipt_id, phone in due:
        for waiting in step.delete_where(WaitingReceipt, WaitingReceipt.c.id == receipt_id):
            _settle(step, step.get(StoredReceipt, receipt_id), phone, waiting.message_ids)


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
    if phone and (fragment := _likeliest(step, receipt.operator, phone, ids)):
        step.change(receipt, fragment_id=fragment.id)
        _apply(step, fragment, receipt)
    else:
        detail = f"{receipt.operator}: receipt {receipt.id} ({receipt.state}) is of no SMS of ours"
        raise_event(step, "receipt_unmatched", detail)


def _likeliest(
    step: Step, operator: OperatorName, phone: str, ids: Sequence[str]
) -> OutboundFragment | None:
    """Returns the fragment that a receipt with these ids is of. An empty `phone` means any.

    A fragment that still awaits its final receipt goes first, and then the order of the ids counts.
    """
    c = OutboundFragment.c
    whose = [c.operator == operator, *([c.phone == phone] if phone else [])]
    newest = (
        step.first(OutboundFragment, c.message_id == each, *whose, order_by=c.accepted_at.desc())
        for each in ids
    )
    return min(filter(None, newest), key=lambda each: _is_final(each.state), default=None)


def _phone_of(fragment: OutboundFragment | None) -> str:
    return fragment.phone if fragment else ""


def _is_final(state: str | None) -> bool:
    return state not in (None, *INTERIM_STATES)


def _apply(step: Step, fragment: OutboundFragment, receipt: StoredReceipt) -> None:
    is_final, was_final = _is_final(receipt.state), _is_final(fragment.state)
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
