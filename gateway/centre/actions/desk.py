"""What only a person at the desk does: take, begin, answer, draft and hand to a colleague."""

from collections.abc import Collection, Sequence
from datetime import datetime
from uuid import uuid4

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.actions import incidents, locating, sending, steering, targets
from gateway.centre.actions.sending import Request
from gateway.centre.calls import substitute
from gateway.centre.conversations import fields, lifecycle, returns, training
from gateway.centre.conversations.fields import DRAFT, RECORD_FIELDS, Field
from gateway.centre.handlers import desk, dispatch, presence
from gateway.centre.incidents import passing
from gateway.centre.journal import audit
from gateway.centre.location import queries
from gateway.centre.parameters import identifier, invalid, limited, operator_of
from gateway.centre.reading.board import board_of
from gateway.centre.routing import joining, moving, sessions, voice_calls
from gateway.centre.sms import automatic_replies, templates
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr, trn
from gateway.config.values import Source
from gateway.sms.numbers import is_fixed_line, parse_phone_number
from gateway.sms.text import MAX_TEXT
from gateway.store.tables import (
    Conversation,
    DeskStay,
    DispatcherState,
    InboundSms,
    SessionKind,
    Stranding,
)


def report(
    step: Step, actor: Actor, state: DispatcherState | None = None, *, is_muted: bool | None = None
) -> None:
    """Records a sign of life from the person's page, perhaps with a new state and its sound."""
    access.require(actor, "answer")
    presence.report(step, actor, state, is_muted=is_muted)


def take(step: Step, actor: Actor, key: str, *, is_screen_pop: bool = False) -> str:
    """Makes the person the holder of a conversation that rings for them, and returns its id.

    One of another region, which rings for them by invitation, moves to theirs. In a screen pop,
    their workstation asks for it by the id that the substitute call has brought.
    """
    access.require(actor, "answer")
    conversation = targets.locked(step, key)
    targets.record(step, actor, conversation, "AcceptSession")
    presence.report_working(step, actor)
    holder = desk.holder_of(step, conversation)
    if actor.holds(holder) and actor.acts_for(conversation.region):
        return str(conversation.id)
    entry = board_of(step, conversation).find(conversation.id)
    if not (entry and entry.may_be_taken_by(actor)):
        access.check_region(actor, conversation.region)
        if holder:
            raise access.taken_by(holder)
        raise Refusal(ErrorCode.NOT_YOURS, tr("the conversation does not ring for you"))
    _check_room(step, actor)
    stay = desk.bring(step, conversation)
    dispatch.stop_offers(step, conversation, "desk")
    its_own = (
        Stranding.c.phone == conversation.phone,
        Stranding.c.conversation_id == conversation.id,
    )
    step.delete_where(Stranding, *its_own)
    if actor.region and not actor.acts_for(conversation.region):
        moving.move(step, conversation, actor.region, stays_at_desk=True)
    if session := sessions.live_session(step, conversation):
        if session.state == "held":
            sessions.open_session(step, session)
        automatic_replies.fire(step, session, "delivered")
        sessions.accept(step, session)
    _give(step, actor, conversation, stay, entry.ringing_since)
    if is_screen_pop and actor.login:
        substitute.note_screen_pop(step, conversation.id, actor.login)
    return str(conversation.id)


def begin(step: Step, actor: Actor, number: str, mno: str | None = None) -> str:
    """Begins a conversation, such as with a caller who cannot speak, and returns its id."""
    access.require(actor, "answer")
    try:
        phone = parse_phone_number(number)
    except ValueError as error:
        raise invalid(tr("the number %(problem)s", problem=error)) from None
    step.lock_phone(phone)
    audit(step, actor.name, "begin conversation", phone=phone)
    _check_takes_sms(step, phone)
    conversation = lifecycle.live(step, phone)
    # On 158 nothing tells when dispatch has finished with a sender, so the desk may step in.
    if conversation and (conversation.session_id or desk.stay_of(step, conversation)):
        raise invalid(tr("this number has a conversation already"))
    presence.report_working(step, actor)
    _check_room(step, actor)
    config = step.config
    region = actor.region or max(config.served_regions, key=config.is_desk)
    named = operator_of(mno) or voice_calls.operator_of_call(step, phone)
    operator = sending.linked_operator(step, phone, named)
    conversation = conversation or joining.begin_for_dispatcher(step, phone, operator, region)
    access.check_region(actor, conversation.region)
    stay = desk.bring(step, conversation)
    dispatch.stop_offers(step, conversation, "desk")
    _give(step, actor, conversation, stay, None)
    _ask_sources(step, actor, conversation, ("DLOC", "EPOS"))
    return str(conversation.id)


def send(
    step: Step,
    actor: Actor,
    key: str,
    request_id: str,
    text: str,
    template: str | None = None,
    *,
    keeps_draft: bool = True,
) -> None:
    """Sends the holder's reply. A repeat under the same `request_id` sends nothing more."""
    access.require(actor, "answer")
    limited(tr("the text"), text, MAX_TEXT)
    if template and (missing := templates.parameters_of(text)):
        raise invalid(tr("fill in {%(name)s} first", name=missing[0]))
    conversation, request_id = targets.locked(step, key), identifier("requestId", request_id)
    request = Request(request_id, request_id, (conversation.phone, text))
    if sending.is_repeat(step, actor, request):
        return
    presence.report_working(step, actor)
    code = template and limited("template", template, templates.MAX_LABEL)
    since = conversation.started_at
    operator = queries.last_operator(step, conversation.phone, since) or conversation.operator
    sending.reply(step, actor.at_desk(), conversation, key, request, text, operator, template=code)
    _check_takes_sms(step, conversation.phone)
    if not keeps_draft and (stay := desk.stay_of(step, conversation)):
        fields.write(step, stay, DRAFT, "")


def end(
    step: Step,
    actor: Actor,
    key: str,
    kind: SessionKind,
    seen: Sequence[int],
    warning: str = "",
    *,
    even_if_untaken: bool = False,
    cancels_incident: bool = False,
) -> None:
    """Ends the holder's conversation, after sending the `warning` if there is one."""
    if not even_if_untaken:
        incidents.check_is_taken(step, actor, key, kind)
    if cancels_incident:
        incidents.cancel(step, actor, key)
    if warning.strip():
        send(step, actor, key, str(uuid4()), warning)
    steering.end(step, actor.at_desk(), key, kind, seen)


def save_field(
    step: Step,
    actor: Actor,
    key: str,
    name: str,
    value: str,
    version: int | None,
    template: str | None = None,
    *,
    region: int | None = None,
) -> Field:
    """Saves a value, unless the field has changed since the `version` on which it was typed.

    Returns the field as it is now. Without a version, the value is saved whatever was there.
    A point comes with the `region` in which it lies, if that is known.
    """
    if name not in (DRAFT, *RECORD_FIELDS) or not fields.is_among_choices(name, value):
        raise invalid(tr("The request is not valid."))
    limited(tr("the text"), value, MAX_TEXT)
    try:
        fields.point_of(value if name == fields.POINT else "")
    except ValueError:
        raise invalid(tr("a place needs a name, a latitude and a longitude")) from None
    code = template and limited("template", template, templates.MAX_LABEL)
    conversation, stay = targets.held(step, actor, key)
    if version in (None, fields.field_of(stay, name).version):
        fields.write(step, stay, name, value, code or None)
        if name == fields.POINT:
            step.change(stay, record={**stay.record, fields.POINT_REGION: str(region or "")})
        if name != DRAFT and value:
            passing.begin(step, conversation)
    return fields.field_of(stay, name)


def locate(step: Step, actor: Actor, key: str, source: Source = "DLOC") -> None:
    conversation, _ = targets.held(step, actor, key)
    if not _ask_sources(step, actor, conversation, [source]):
        problem = tr("%(name)s cannot be asked about this sender", name=source)
        raise Refusal(ErrorCode.NOT_CONFIGURED, problem)


def hand_to_colleague(step: Step, actor: Actor, key: str, name: str) -> None:
    conversation, stay = targets.held(step, actor, key, "hand over", f"to {name[:64]}")
    targets.check_is_there(step, conversation, name)
    desk.hand_on(step, stay, stay.region, name)
    lifecycle.record(step, conversation, "handed_over", name)
    assert actor.login
    returns.watch_hand_over(step, conversation, actor.login, stay.region)


def _check_takes_sms(step: Step, phone: str) -> None:
    """A few fixed lines do take SMS. One that has sent us one must get its answer."""
    if is_fixed_line(phone) and not step.first(InboundSms, InboundSms.c.phone == phone):
        raise invalid(tr("this is a fixed line, which receives no SMS"))


def _give(
    step: Step, actor: Actor, conversation: Conversation, stay: DeskStay, rang_at: datetime | None
) -> None:
    assert actor.login
    desk.give(step, stay, actor.login, rang_at)
    lifecycle.record(step, conversation, "taken")


def _check_room(step: Step, actor: Actor) -> None:
    c, limit = DeskStay.c, step.config.desk.conversations
    held = c.ended_at.is_(None), c.holder == actor.login
    is_real = sa.literal_column(f"NOT {training.is_training('conversation.part_of')}", sa.Boolean)
    if step.count(DeskStay, *held, is_real) >= limit:
        raise invalid(
            trn(
                "you may hold %(count)s conversation; end it or hand it over first",
                "you may hold %(count)s conversations; end one or hand one over first",
                limit,
            )
        )


def _ask_sources(
    step: Step, actor: Actor, conversation: Conversation, sources: Collection[Source]
) -> bool:
    return bool(locating.ask(step, actor, conversation.phone, str(uuid4()), sources))
