"""Finds and locks the conversation that an action is about, and checks who is in charge of it."""

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.conversations import lifecycle
from gateway.centre.handlers import desk
from gateway.centre.journal import audit
from gateway.centre.parameters import guid_of, invalid, no_such_session
from gateway.centre.reading import keys
from gateway.centre.reading.board import board_of
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.store.tables import Conversation, DeskStay, Session


def locked(step: Step, key: str) -> Conversation:
    """Returns the conversation as it is once its phone is locked."""
    lookup = sa.select(keys.named_by(guid_of(key)))
    if not (named := step.execute(lookup).first()):
        raise no_such_session()
    step.lock_phone(named.phone)
    if named.conversation_id is None:
        lifecycle.take_up(step, [named.phone])
        named = step.execute(lookup).first()
    if not (named and (conversation := step.find(Conversation, named.conversation_id))):
        raise no_such_session()
    return conversation


def record(
    step: Step, actor: Actor, conversation: Conversation, action: str, detail: str = ""
) -> None:
    """Audits an action on the conversation. The entry stays, even if the action is refused."""
    detail = ": ".join(filter(None, [f"conversation {conversation.id}", detail]))
    audit(step, actor.name, action, phone=conversation.phone, detail=detail)


def check_in_charge(step: Step, actor: Actor, conversation: Conversation, key: str) -> None:
    """Checks that the actor may steer or write in it, and that it has not ended.

    For a dispatch system, which knows only sessions, that is the session which `key` names.
    """
    access.check_in_charge(actor, conversation.region, desk.holder_of(step, conversation))
    named: Conversation | Session | None = conversation
    if actor.may("dispatch"):
        named = step.find(Session, guid_of(key))
    if named is None:
        raise no_such_session()
    if named.ended_at:
        raise Refusal(ErrorCode.ENDED, tr("the session has ended"))


def check_is_there(step: Step, conversation: Conversation, name: str) -> None:
    """Checks that the conversation can be given to the dispatcher with this name."""
    there = board_of(step, conversation).colleagues_in(conversation.region)
    if name not in (each.name for each in there):
        raise invalid(tr("this colleague is not at a desk of this region"))


def held(
    step: Step, actor: Actor, key: str, action: str | None = None, detail: str = ""
) -> tuple[Conversation, DeskStay]:
    """Returns a conversation that the person holds at the desk. An `action` is audited."""
    access.require(actor, "answer")
    conversation = locked(step, key)
    if action:
        record(step, actor, conversation, action, detail)
    check_in_charge(step, actor.at_desk(), conversation, key)
    stay = desk.stay_of(step, conversation)
    assert stay
    return conversation, stay
