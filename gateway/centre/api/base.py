"""What all operations share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import structlog

from gateway.centre.api.caller import Caller
from gateway.centre.journal import audit
from gateway.centre.parameters import guid_of, identifier, phone_of
from gateway.centre.step import Deployment, Step
from gateway.common.errors import DatabaseUnavailable, ErrorCode, Refusal
from gateway.common.language import tr
from gateway.sms.numbers import as_sent, is_anonymous, is_phone_number
from gateway.sources import Sources
from gateway.store.tables import AuditEntry, DeskStay, InboundSms, Session
from gateway.store.transaction import among

log = structlog.get_logger()

Fields = dict[str, Any]

LOCATING_ACTIONS = ("LocalizationRequest", "getLocalization", "getAml")


class Operations:
    def __init__(self, deployment: Deployment, sources: Sources) -> None:
        self.deployment = deployment
        self.config = deployment.config
        self.sources = sources

    @contextmanager
    def step(self, request_id: str, *phones: str) -> Iterator[Step]:
        identifier("requestId", request_id)
        try:
            with keeping_the_audit(self.deployment, *phones) as step:
                yield step
        except DatabaseUnavailable as error:
            log.error("database_unavailable", cause=str(error))
            description = "the database is not available; try again or try another node"
            raise Refusal(ErrorCode.NOT_STORED, description) from None

    def phone_of(self, text: str, *, to_text: bool = False) -> str:
        """A number that our tables do not know is one all the same, if it has texted us.

        So is, for a reply, a sender that looks like a short number or an IMEI.
        """
        try:
            return phone_of(text)
        except Refusal:
            sender = as_sent(text)
            may_be = not is_anonymous(sender) if to_text else is_phone_number(sender)
            if may_be:
                with self.step("sender") as step:
                    if step.first(InboundSms, InboundSms.c.phone == sender):
                        return sender
            raise


@contextmanager
def keeping_the_audit(deployment: Deployment, *phones: str) -> Iterator[Step]:
    """A refusal undoes the step, but who asked for what stays on record."""
    try:
        with deployment.step(*phones) as step:
            yield step
    except Refusal as refusal:
        if step.audited:
            with deployment.step() as record:
                for entry in step.audited:
                    outcome = f"refused with code {refusal.code:d}"
                    detail = "; ".join(filter(None, [entry.detail, outcome]))
                    record.add(replace(entry, detail=detail))
        raise


def find_session(step: Step, session_id: str) -> Session:
    guid = guid_of(session_id)
    if not guid or not (session := step.find(Session, guid)):
        raise Refusal(ErrorCode.NO_SUCH_SESSION, tr("there is no session with this sessionId"))
    return session


def locked_session(step: Step, session_id: str) -> Session:
    """The session as it is once its phone is locked."""
    step.lock_phone(find_session(step, session_id).phone)
    return find_session(step, session_id)


def check_owner(caller: Caller, session: Session) -> None:
    if not caller.acts_for(session.region):
        raise Refusal(ErrorCode.NOT_YOURS, tr("the session belongs to another region"))


def is_taken_at_desk(step: Step, session: Session) -> bool:
    conversation = step.find(DeskStay, session.id) if step.config.desk_users else None
    return bool(conversation and not conversation.ended_at and conversation.holder)


def check_writable(step: Step, caller: Caller, session: Session) -> None:
    check_owner(caller, session)
    # The sender's answers go to the desk, so this caller would wait for them in vain.
    if is_taken_at_desk(step, session):
        raise Refusal(ErrorCode.NOT_YOURS, "a dispatcher at the desk has the session")
    if session.state == "ended":
        raise Refusal(ErrorCode.ENDED, "the session has ended")


def audit_locating(
    step: Step, caller: Caller, action: str, phone: str, request_id: str, detail: str
) -> None:
    """Record who locates whom. The record also counts the client's limit, across all nodes."""
    step.lock(f"client {caller.name}")
    c = AuditEntry.c
    lately = c.actor == caller.name, c.occurred_at > step.after(-60)
    limit = caller.locations_per_minute
    if step.count(AuditEntry, *lately, among(c.action, LOCATING_ACTIONS)) >= limit:
        description = tr("this client may make %(limit)s location requests a minute", limit=limit)
        raise Refusal(ErrorCode.TOO_MANY_REQUESTS, description)
    audit(step, caller.name, action, phone=phone, request_id=request_id, detail=detail)
