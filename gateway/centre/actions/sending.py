"""Sends an SMS to a phone: for SendSms, SendTemplate and the desk."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.actions import targets
from gateway.centre.conversations import lifecycle
from gateway.centre.handlers import desk
from gateway.centre.journal import audit, raise_event
from gateway.centre.location import queries
from gateway.centre.parameters import guid_of, identifier, invalid, key_of, no_such_session
from gateway.centre.routing import watchdog
from gateway.centre.sms import queueing, templates
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.values import OperatorName
from gateway.sms.numbers import is_anonymous, is_phone_number
from gateway.sms.text import cut
from gateway.store.tables import Conversation, OutboundSms, Session, Template


@dataclass(frozen=True)
class Request:
    request_id: str
    sms_id: str
    content: tuple[object, ...]  # A repeat must have this in common with the first request.

    @property
    def fingerprint(self) -> str:
        content = json.dumps([key_of(self.sms_id), *self.content], default=str)
        return hashlib.sha256(content.encode()).hexdigest()


def send_to_number(
    step: Step,
    actor: Actor,
    request: Request,
    phone: str,
    text: str,
    *,
    operator: OperatorName | None,
    sender: str | None,
    session_id: str | None,
) -> None:
    """Any dispatch system may text any phone, which must be locked.

    The SMS joins the number's open session if that is the client's. Otherwise it is a one-off,
    which the handler of the number's conversation sees.
    """
    access.require(actor, "dispatch")
    if is_repeat(step, actor, request):
        return
    if session_id is not None:
        if not (named := step.find(Session, guid_of(session_id))):
            raise no_such_session()
        if named.phone != phone:
            access.check_region(actor, named.region)
            raise invalid("sessionId is a session of another phoneNumber")
        conversation = lifecycle.of(step, named)
        reply(step, actor, conversation, session_id, request, text, operator, sender=sender)
        return
    _audit(step, actor, request, phone)
    live, session = lifecycle.live(step, phone), step.state_of(phone).session
    is_theirs = live and actor.acts_for(live.region) and not desk.holder_of(step, live)
    session = session if session and session.state == "open" and is_theirs else None
    _send(step, actor, request, phone, text, live, session, operator, sender, None)
    if live:
        _share_if_at_desk(step, live)


def send_template(
    step: Step,
    actor: Actor,
    request: Request,
    key: str,
    code: str,
    language: str,
    values: Mapping[str, str],
) -> None:
    access.require(actor, "dispatch")
    conversation = targets.locked(step, key)
    if is_repeat(step, actor, request):
        return
    targets.check_in_charge(step, actor, conversation, key)
    if not is_phone_number(conversation.phone):
        raise invalid("sessionId is a session whose sender cannot be answered")
    theirs = access.shared_or_in(actor.region, Template.c.region)
    found = templates.in_language(step.all(Template, Template.c.code == code, theirs), language)
    if not (template := next(iter(found), None)):
        raise invalid("code names no template in this language")
    text = templates.fill(template.text, values)
    reply(step, actor, conversation, key, request, text, None, template=template.code)


def reply(
    step: Step,
    actor: Actor,
    conversation: Conversation,
    key: str,
    request: Request,
    text: str,
    operator: OperatorName | None,
    *,
    sender: str | None = None,
    template: str | None = None,
) -> None:
    """Answers in a conversation that the actor is in charge of, and has named by `key`."""
    phone = conversation.phone
    _audit(step, actor, request, phone)
    targets.check_in_charge(step, actor, conversation, key)
    if is_anonymous(phone):
        raise invalid(tr("this sender has no number, and cannot be answered"))
    session = step.find(Session, conversation.session_id)
    sender = sender or queueing.default_sender(step.config, conversation.receiver)
    _send(step, actor, request, phone, text, conversation, session, operator, sender, template)


def is_repeat(step: Step, actor: Actor, request: Request) -> bool:
    key, c = key_of(request.request_id), OutboundSms.c
    step.lock(f"request {key}")
    earlier = step.first(OutboundSms, c.request_key == key, c.client == actor.author)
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


def linked_operator(step: Step, phone: str, named: OperatorName | None) -> OperatorName:
    config = step.config
    default = config.outbound.default_operator or next(iter(config.links), None)
    operator = named or queries.last_operator(step, phone) or default
    if operator is None or queueing.routes_of(config, operator)[0].operator not in config.links:
        description = tr("there is no link to operator %(name)s", name=operator or "").strip()
        raise Refusal(ErrorCode.NOT_CONFIGURED, description)
    return operator


def _audit(step: Step, actor: Actor, request: Request, phone: str) -> None:
    audit(step, actor.name, "SendSms", phone=phone, request_id=request.request_id)


def _send(
    step: Step,
    actor: Actor,
    request: Request,
    phone: str,
    text: str,
    conversation: Conversation | None,
    session: Session | None,
    operator: OperatorName | None,
    sender: str | None,
    template: str | None,
) -> None:
    if not cut(text).strip():
        # Somebody may believe that they have answered.
        step.on_refusal.append(partial(_note_empty, actor, session))
        raise invalid(tr("text is empty or only white space"))
    texted = session.receiver if session else None
    sms = OutboundSms(
        phone=phone,
        operator=linked_operator(step, phone, operator),
        sender=sender or queueing.default_sender(step.config, texted),
        text=cut(text),
        created_at=step.now,
        conversation_id=conversation.id if conversation else None,
        session_id=session.id if session else None,
        template=template,
        client=actor.author,
        client_region=actor.region,
        client_sms_id=identifier("smsId", request.sms_id),
        request_id=request.request_id,
        request_key=key_of(request.request_id),
        fingerprint=request.fingerprint,
    )
    queueing.send(step, sms)
    if conversation:
        lifecycle.note_traffic(step, conversation)
    if session:
        step.change(session, active_at=step.now)
        watchdog.expect_sender(step, session)


def _note_empty(actor: Actor, session: Session | None, step: Step) -> None:
    detail = f"{'desk' if actor.login else actor.name} has sent a reply without any text"
    session_id = session.id if session else None
    raise_event(step, "empty_reply", detail, region=actor.region, session_id=session_id)


def _share_if_at_desk(step: Step, conversation: Conversation) -> None:
    """On 158, a dispatch system that writes is back, and must get the sender's answer too."""
    if conversation.session_id or conversation.is_shared:
        return
    if (stay := desk.stay_of(step, conversation)) and not step.config.is_desk(stay.region):
        step.change(conversation, is_shared=True)
        lifecycle.record(step, conversation, "shared")
