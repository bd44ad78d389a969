"""Words each kind of message for dispatch and puts it in the outbox."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from uuid import UUID, uuid4

from gateway.centre.access import AUTHOR_PREFIX
from gateway.centre.positions import contents_at
from gateway.centre.step import Step
from gateway.config.values import PushOperation
from gateway.geo.regions import NATIONAL
from gateway.sms.text import cut
from gateway.store.tables import (
    InboundSms,
    OutboundFragment,
    OutboundSms,
    Push,
    PushKind,
    PushState,
    Session,
    StoredFinding,
    Submission,
    Subscription,
)
from gateway.store.transaction import Condition

_SENT, _NOT_SENT = 1, 10


def push_fragment(
    step: Step, sms: InboundSms, number: int, text: str, received_at: datetime, *, is_first: bool
) -> None:
    fields = _inbound(sms, text) | {
        "fragmentId": uuid4(),
        "cisloFragmentu": number,
        "casPrijeti": received_at,
    }
    if is_first:
        # The contract's ReceiveSms has no subscriptionId, so this is the id that IS JITKA knows.
        fields["requestId"] = sms.subscription_id
    _receive_sms(step, "sms", NATIONAL, fields, sms, subscription_id=sms.subscription_id)


def push_whole_sms(step: Step, session: Session, sms: InboundSms) -> None:
    # An SMS of the conversation's earlier session names the subscription that dispatch is to get.
    subscription = sms.subscription_id if sms.session_id == session.id else session.subscription_id
    fields = _inbound(sms, sms.text) | _in_session(session)
    fields |= {
        "subscriptionId": subscription,
        "verze": sms.version,
        "chybejiciFragment": sms.missing,
        "blacklist": sms.blacklist_level,
    }
    links = {"session_id": session.id, "subscription_id": subscription}
    _receive_sms(step, "sms", _region(session), fields, sms, **links)


def push_earlier_reply(step: Step, session: Session | None, sms: OutboundSms) -> None:
    """Pushes an SMS to the phone as part of the history of a conversation that was handed over."""
    first_try = step.first(Submission, Submission.c.sms_id == sms.id, order_by=Submission.c.route)
    assert first_try
    fields = _outbound(sms, first_try) | (_in_session(session) if session else {})
    fields |= {"typ": "Odchozi", "text": sms.text, "casPrijeti": sms.created_at}
    fields |= {"stavDoruceni": _delivery_state(sms), "casDoruceni": sms.delivered_at}
    region, session_id = (_region(session), session.id) if session else (NATIONAL, None)
    _receive_sms(step, "sms", region, fields, sms, session_id=session_id)


def push_status(step: Step, sms: OutboundSms, submission: Submission) -> None:
    if (region := _region_of_reports(step, sms)) is None:
        return
    assert sms.request_id
    arguments = {
        "requestId": sms.request_id,
        "smsId": sms.client_sms_id,
        "smsIdTctv": sms.id,
        "pocetFragmentu": submission.fragment_count,
        "status": _SENT if submission.state == "accepted" else _NOT_SENT,
        "statusTime": step.now,
        "error": submission.error,
    }
    links = {"sms_id": sms.id, "session_id": sms.session_id}
    _add(step, "report", "SendSmsStatus", arguments, sms.request_id, sms.phone, region, **links)


def push_receipt(
    step: Step, sms: OutboundSms, submission: Submission, fragment: OutboundFragment
) -> None:
    if (region := _region_of_reports(step, sms)) is None:
        return
    fields = _outbound(sms, submission) | {
        "typ": "Dorucenka",
        "text": "",
        "fragmentId": fragment.id,
        "cisloFragmentu": fragment.number,
        "casPrijeti": step.now,
        "sessionId": sms.session_id,
        "stavDoruceni": fragment.state,
        "casDoruceni": fragment.done_at,
    }
    _receive_sms(step, "report", region, fields, sms)


def push_finding(step: Step, subscription: Subscription, finding: StoredFinding) -> None:
    assert subscription.region is not None
    item_id = str(uuid4())
    item = {"RequestId": subscription.request_id, "Id": item_id, "PhoneNumber": finding.phone}
    [content] = contents_at(step, [finding], step.config.revision_for(subscription.region))
    kind: PushKind
    operation: PushOperation
    if finding.source == "AML":
        kind, operation = "aml", "ReceiveAml"
        arguments = {"incomingaml": {"IncomingAml": [item | {"Aml": content}]}}
    else:
        kind, operation = "localization", "ReceiveLocalization"
        items = [item | {finding.source: good_section(content)}]
        arguments = {"incominglocalization": {"IncomingLocalization": items}}
    _add(
        step,
        kind,
        operation,
        arguments,
        item_id,
        finding.phone,
        subscription.region,
        sms_id=finding.sms_id,
        session_id=subscription.session_id,
        subscription_id=subscription.id,
        finding_id=finding.id,
        handover=subscription.handover,
    )


def good_section(content: dict[str, Any]) -> dict[str, Any]:
    """Returns the DLOC or EPOS section of a source that has answered."""
    return {"ErrrorCode": 0, **content}


def withdraw(step: Step, state: PushState, *where: Condition) -> list[Push]:
    return step.change_where(Push, *where, state=state, due_at=None, lease=None)


def mark_failed(step: Step, claimed: Push) -> bool:
    """Frees the pushes behind it and plans its next offer. Returns False without its lease."""
    settings, failed_at = step.config.delivery, claimed.failed_at or step.now
    in_time = step.age(failed_at) + settings.redeliver_after <= settings.redeliver_for
    due_at = step.after(settings.redeliver_after) if claimed.kind == "sms" or in_time else None
    failed = {"state": "failed", "failed_at": failed_at, "due_at": due_at, "lease": None}
    return bool(step.change_where(Push, *still_ours(claimed), **failed))


def still_ours(claimed: Push) -> tuple[Condition, ...]:
    return Push.c.id == claimed.id, Push.c.lease == claimed.lease


def shared_arguments(pushes: Sequence[Push]) -> Mapping[str, Any]:
    """Returns the arguments of one call for them all. Only location data shares a call."""
    if len(pushes) == 1:
        return pushes[0].arguments
    [(parameter, (element,))] = pushes[0].arguments.items()
    return {
        parameter: {element: [i for push in pushes for i in push.arguments[parameter][element]]}
    }


def push_elsewhere(step: Step, push: Push, region: int) -> None:
    """Makes the same call anew, to this region."""
    links = {name: getattr(push, name) for name in ("sms_id", "session_id", "subscription_id")}
    _add(
        step,
        push.kind,
        push.operation,
        push.arguments,
        push.request_id,
        push.phone,
        region,
        **links,
    )


def _inbound(sms: InboundSms, text: str) -> dict[str, Any]:
    return {
        "typ": "Sms",
        "fragmentId": sms.id,
        "text": cut(text),
        "phoneNumber": sms.phone,
        "mno": sms.operator,
        "pocetFragmentu": sms.fragment_count,
        "cisloFragmentu": 0,
        "receiverNumber": sms.receiver,
        "smsId": sms.id,
        "casPrijeti": sms.received_at,
        "casOdeslani": sms.sent_at,
        "subscriptionId": sms.subscription_id,
    }


def _outbound(sms: OutboundSms, submission: Submission) -> dict[str, Any]:
    return {
        "fragmentId": sms.id,
        "phoneNumber": sms.phone,
        "mno": submission.operator,
        "pocetFragmentu": submission.fragment_count,
        "cisloFragmentu": 0,
        "receiverNumber": sms.sender,
        "smsId": sms.client_sms_id or sms.id,
        "smsIdTctv": sms.id,
    }


def _delivery_state(sms: OutboundSms) -> str | None:
    """Returns the state as its receipts have it, or else PENDING, SENT or FAILED."""
    return {"delivered": "DELIVRD", "undelivered": sms.error}.get(sms.state, sms.state.upper())


def _in_session(session: Session) -> dict[str, Any]:
    return {
        "sessionId": session.id,
        "kodKraj": session.region or None,
        "zdrojKraje": session.region_source,
    }


def _region(session: Session) -> int:
    assert session.region is not None
    return session.region


def _region_of_reports(step: Step, sms: OutboundSms) -> int | None:
    """Returns where an SMS's status and receipts go, or None if they are only recorded."""
    if sms.automatic or (sms.client or "").startswith(AUTHOR_PREFIX):
        return None
    if sms.client_region:
        return sms.client_region
    if sms.session_id and (region := step.get(Session, sms.session_id).region):
        return region
    return NATIONAL if step.config.destination_for(NATIONAL) else None


def _receive_sms(
    step: Step,
    kind: PushKind,
    region: int,
    fields: dict[str, Any],
    sms: InboundSms | OutboundSms,
    **links: Any,
) -> None:
    arguments = {"requestId": str(uuid4()), **fields}
    links = {"sms_id": sms.id, "session_id": sms.session_id} | links
    _add(step, kind, "ReceiveSms", arguments, arguments["requestId"], sms.phone, region, **links)


def _add(
    step: Step,
    kind: PushKind,
    operation: PushOperation,
    arguments: Mapping[str, Any],
    request_id: str,
    phone: str,
    region: int,
    **links: Any,
) -> None:
    push = Push(
        request_id=request_id,
        kind=kind,
        operation=operation,
        arguments={name: _as_json(v) for name, v in arguments.items() if v is not None},
        phone=phone,
        region=region,
        created_at=step.now,
        due_at=step.now,
        **links,
    )
    if not step.config.is_desk(region):
        step.add(push)


def _as_json(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return str(value) if isinstance(value, UUID) else value
