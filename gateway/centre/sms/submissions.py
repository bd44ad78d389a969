"""Acts on what an operator said to a fragment: accepted, refused, or nothing yet."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

from gateway.centre import outbox
from gateway.centre.journal import note, raise_event, tally
from gateway.centre.phone_state import SESSION
from gateway.centre.sms import queueing, receipts
from gateway.centre.step import Step
from gateway.store.queues import PENDING_PUSHES
from gateway.store.reads import Prefetch, by_id
from gateway.store.tables import Measure, OutboundFragment, OutboundSms, Session, Submission

_RETRY_SECONDS = 0.5


@dataclass(frozen=True)
class Outcome:
    """Of the next fragment of the submission, as it was when claimed."""

    submission: Submission
    kind: Literal["accepted", "rejected", "interrupted"]
    detail: str  # the operator's message id, or the cause
    account: str | None = None


def reads(outcomes: Sequence[Outcome]) -> list[Prefetch[Any]]:
    claimed = [outcome.submission for outcome in outcomes]
    messages = by_id(OutboundSms, (each.sms_id for each in claimed))
    return [
        by_id(Submission, (each.id for each in claimed)),
        messages,
        SESSION,
        PENDING_PUSHES,
    ]


def record(step: Step, outcome: Outcome) -> None:
    claimed = outcome.submission
    submission = step.find(Submission, claimed.id)
    if submission is None or submission.state != "pending":
        return
    # After a lost lease, another node may have sent this fragment too and recorded it first.
    if submission.accepted_count != claimed.accepted_count:
        return
    if outcome.kind == "accepted":
        _accept_fragment(step, submission, outcome)
    elif submission.lease != claimed.lease:
        return
    elif outcome.kind == "rejected":
        _fail(step, submission, outcome.detail)
    elif step.age(submission.created_at) >= step.config.outbound.submit_timeout:
        _time_out(step, submission, outcome.detail)
    else:
        step.change(submission, error=outcome.detail, lease=None, due_at=step.after(_RETRY_SECONDS))


def give_up_if_unsent(step: Step, submission: Submission) -> None:
    if submission.state != "pending":
        return
    due_at = submission.created_at + timedelta(seconds=step.config.outbound.submit_timeout)
    if step.now < due_at:
        step.set_timer("submit", submission.phone, submission.id, due_at)
        return
    if submission.lease and submission.due_at and submission.due_at > step.now:
        # A node is sending it at this moment.
        step.set_timer("submit", submission.phone, submission.id, step.after(_RETRY_SECONDS))
        return
    # A claim takes no lock on the phone, so only this update shuts one out.
    unclaimed = Submission.c.id == submission.id, Submission.c.due_at == submission.due_at
    if step.change_where(Submission, *unclaimed, due_at=None):
        _time_out(step, submission, submission.error or "the link was down or busy")
    else:
        step.set_timer("submit", submission.phone, submission.id, step.after(_RETRY_SECONDS))


def _accept_fragment(step: Step, submission: Submission, outcome: Outcome) -> None:
    sms = step.get(OutboundSms, submission.sms_id)
    number = submission.accepted_count + 1
    fragment = step.add(
        OutboundFragment(
            submission_id=submission.id,
            number=number,
            operator=submission.operator,
            phone=submission.phone,
            message_id=outcome.detail,
            accepted_at=step.now,
            node=step.config.own_name,
            account=outcome.account,
        )
    )
    _count(step, "fragments", sms, submission)
    is_last = number == submission.fragment_count
    step.change(
        submission,
        accepted_count=number,
        state="accepted" if is_last else "pending",
        error=None,
        lease=None,
        # Its first due time keeps it ahead of those that have not begun.
        due_at=None if is_last else submission.created_at,
    )
    if is_last:
        _sent(step, sms, submission)
    receipts.match_early(step, fragment)


def _count(step: Step, measure: Measure, sms: OutboundSms, submission: Submission) -> None:
    """For the region that wrote it, also if its session has moved since."""
    region = sms.client_region
    if not region and sms.session_id:
        region = step.get(Session, sms.session_id).region
    if sms.automatic != queueing.TEST_SMS:
        tally(step, measure, submission.operator, region, sms.session_id)


def _sent(step: Step, sms: OutboundSms, submission: Submission) -> None:
    note(step, "sms_submitted", sms_id=sms.id, operator=submission.operator)
    if sms.sent_at is None:
        step.change(sms, sent_at=step.now, state="sent" if sms.state == "pending" else sms.state)
        _count(step, "sent", sms, submission)
        outbox.push_status(step, sms, submission)
    routes = queueing.routes_of(step.config, sms.operator)
    if step.config.agency.call_centre and submission.route < len(routes):
        due_at = step.after(routes[submission.route].receipt_timeout)
        step.set_timer("receipts", sms.phone, submission.id, due_at)


def _time_out(step: Step, submission: Submission, cause: str) -> None:
    _fail(step, submission, f"not sent within {step.config.outbound.submit_timeout:g} s: {cause}")


def _fail(step: Step, submission: Submission, cause: str) -> None:
    step.change(submission, state="failed", error=cause, lease=None, due_at=None)
    sms = step.get(OutboundSms, submission.sms_id)
    if sms.state == "delivered":
        return
    queueing.try_next_route(step, sms, submission, cause)
    if step.count(Submission, Submission.c.sms_id == sms.id, Submission.c.state == "pending"):
        return
    detail = f"{submission.operator}: {cause}"
    raise_event(step, "send_failed", detail, sms_id=sms.id, session_id=sms.session_id)
    # An SMS has one status. If an earlier route took it, that has been reported.
    if sms.sent_at is None:
        queueing.give_up(step, sms, "failed", cause)
        outbox.push_status(step, sms, submission)
    else:
        receipts.mark_if_undelivered(step, sms)
