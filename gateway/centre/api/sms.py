"""SendSms, and the way into the outbound flow that SendTemplate shares."""

import hashlib
import json
from dataclasses import dataclass

from gateway.centre.api.base import Operations, check_writable, find_session, is_taken_at_desk
from gateway.centre.api.caller import Caller
from gateway.centre.location import queries
from gateway.centre.parameters import (
    guid_of,
    identifier,
    invalid,
    key_of,
    operator_of,
)
from gateway.centre.routing import watchdog
from gateway.centre.sms import queueing
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.values import OperatorName
from gateway.sms.text import cut
from gateway.store.tables import OutboundSms, Session


@dataclass(frozen=True)
class SendRequest:
    caller: Caller
    request_id: str
    sms_id: str
    content: tuple[object, ...]  # what a repeat must have in common with the first request

    @property
    def fingerprint(self) -> str:
        content = json.dumps([key_of(self.sms_id), *self.content], default=str)
        return hashlib.sha256(content.encode()).hexdigest()


class SmsOperations(Operations):
    def send_sms(
        self,
        caller: Caller,
        *,
        request_id: str,
        phone_number: str,
        text: str,
        mno: str | None = None,
        sms_id: str,
        sender_number: str | None = None,
        session_id: str | None = None,
    ) -> None:
        phone, operator = self.phone_of(phone_number, to_text=True), operator_of(mno)
        if self.config.agency.mno_required and not operator:
            raise invalid("mno is required")
        sender = sender_number.strip() if sender_number else None
        if sender and sender not in self.config.senders:
            raise invalid(f"senderNumber must be one of {', '.join(self.config.senders)}")
        content = (phone, text, operator, sender, guid_of(session_id) or session_id)
        request = SendRequest(caller, request_id, sms_id, content)
        with self.step(request_id, phone) as step:
            if not is_repeat(step, request):
                session = _session_to_join(step, caller, phone, session_id)
                send(step, request, phone, text, session, operator=operator, sender=sender)


def is_repeat(step: Step, request: SendRequest) -> bool:
    key, c = key_of(request.request_id), OutboundSms.c
    step.lock(f"request {key}")
    earlier = step.first(OutboundSms, c.request_key == key, c.client == request.caller.name)
    if earlier and earlier.fingerprint != request.fingerprint:
        raise Refusal(ErrorCode.REQUEST_ID_REUSED, tr("this requestId was used for another SMS"))
    if earlier and earlier.state == "failed":
        # After status 10 it is sent again, as a new SMS, which takes the requestId over.
        step.change_where(OutboundSms, c.id == earlier.id, request_key=None)
        return False
    if earlier:
        # The first request may have been refused because no standby confirmed it. Only a commit
        # that writes waits for one, and with it for everything written before.
        step.change(earlier, fingerprint=request.fingerprint)
    return earlier is not None


def send(
    step: Step,
    request: SendRequest,
    phone: str,
    text: str,
    session: Session | None,
    *,
    operator: OperatorName | None = None,
    sender: str | None = None,
    template: str | None = None,
) -> None:
    if not cut(text).strip():
        raise invalid(tr("text is empty or only white space"))
    sms = OutboundSms(
        phone=phone,
        operator=linked_operator(step, phone, operator),
        sender=sender
        or queueing.default_sender(step.config, session.receiver if session else None),
        text=cut(text),
        created_at=step.now,
        session_id=session.id if session else None,
        template=template,
        client=request.caller.name,
        client_region=request.caller.region,
        client_sms_id=identifier("smsId", request.sms_id),
        request_id=request.request_id,
        request_key=key_of(request.request_id),
        fingerprint=request.fingerprint,
    )
    queueing.send(step, sms)
    if session:
        step.change(session, active_at=step.now)
        watchdog.expect_sender(step, session)


def _session_to_join(
    step: Step, caller: Caller, phone: str, session_id: str | None
) -> Session | None:
    if session_id is None:
        live = step.state_of(phone).session
        is_theirs = live and live.state == "open" and caller.acts_for(live.region)
        return live if live and is_theirs and not is_taken_at_desk(step, live) else None
    session = find_session(step, session_id)
    check_writable(step, caller, session)
    if session.phone != phone:
        raise invalid("sessionId is a session of another phoneNumber")
    return session


def linked_operator(step: Step, phone: str, named: OperatorName | None) -> OperatorName:
    config = step.config
    default = config.outbound.default_operator or next(iter(config.links), None)
    operator = named or queries.last_operator(step, phone) or default
    if operator is None or operator not in config.links:
        description = tr("there is no link to operator %(name)s", name=operator or "").strip()
        raise Refusal(ErrorCode.NOT_CONFIGURED, description)
    return operator
