"""A conversation comes to the desk, passes from one dispatcher to the next, and leaves."""

from datetime import datetime

from gateway.centre.conversations import fields, lifecycle
from gateway.centre.incidents import passing, session_states
from gateway.centre.step import Step
from gateway.store.tables import (
    Conversation,
    DeskStay,
    DeskTurn,
    InboundSms,
    SessionKind,
    TurnOutcome,
)


def stay_of(step: Step, conversation: Conversation) -> DeskStay | None:
    """Returns its stay if the conversation is at the desk. Its phone must be locked."""
    return step.state_of(conversation.phone).stay_of(conversation)


def holder_of(step: Step, conversation: Conversation) -> str | None:
    stay = stay_of(step, conversation)
    return stay.holder if stay else None


def bring(step: Step, conversation: Conversation) -> DeskStay:
    """Brings a conversation to the desk, where it rings until somebody holds it.

    One that has been there before has its record again, and one that had ended goes on.
    """
    if stay := step.state_of(conversation.phone).stay_of(conversation):
        return stay
    c, stay = DeskStay.c, None
    if conversation not in step.unwritten(Conversation):
        session_states.lose(step, conversation, "TAKEN_AT_DESK", "UNATTENDED")
        passing.take_back(step, conversation)
        stay = step.first(DeskStay, c.part_of == conversation.id, order_by=c.started_at.desc())
    stay = stay or _new_stay(step, conversation)
    place = {"region": conversation.region, "session_id": conversation.session_id}
    step.change(stay, **place, waiting_since=step.now, ended_at=None, kind=None)
    step.change(conversation, ended_at=None, kind=None)
    return stay


def ring(step: Step, conversation: Conversation) -> None:
    if not step.state_of(conversation.phone).stay_of(conversation):
        bring(step, conversation)
        lifecycle.record(step, conversation, "rang")


def give(step: Step, stay: DeskStay, login: str, rang_at: datetime | None) -> None:
    _end_turn(step, stay, "lost")
    step.change(stay, holder=login, offered_to=None, came_back=None)
    step.change(step.get(Conversation, stay.part_of), urgent_at=None)
    turn = DeskTurn(
        conversation_id=stay.id,
        dispatcher=login,
        region=stay.region,
        rang_at=rang_at,
        taken_at=step.now,
    )
    step.add(turn)


def hand_on(step: Step, stay: DeskStay, region: int, colleague: str | None = None) -> None:
    """Has the conversation ring anew, so that it is not lost if the colleague has just left."""
    _end_turn(step, stay, "handed")
    step.change(stay, region=region, offered_to=colleague, waiting_since=step.now, came_back=None)


def close(
    step: Step, stay: DeskStay, outcome: TurnOutcome, kind: SessionKind | None = None
) -> None:
    _end_turn(step, stay, outcome)
    step.change(stay, ended_at=step.now, kind=kind, offered_to=None, came_back=None)
    fields.write(step, stay, fields.DRAFT, "")
    step.change(conversation := step.get(Conversation, stay.part_of), is_shared=False)
    if any(stay.record.values()):
        passing.close_record(step, conversation, stay.record)


def _new_stay(step: Step, conversation: Conversation) -> DeskStay:
    assert conversation.region is not None
    # A node of the last release knows a conversation without a session by its first SMS.
    first_sms = None if conversation.session_id else step.find(InboundSms, conversation.id)
    return step.add(
        DeskStay(
            id=conversation.id,
            part_of=conversation.id,
            phone=conversation.phone,
            region=conversation.region,
            operator=conversation.operator,
            receiver=conversation.receiver,
            sms_id=first_sms.id if first_sms else None,
            started_at=conversation.started_at,
            waiting_since=step.now,
        )
    )


def _end_turn(step: Step, stay: DeskStay, outcome: TurnOutcome) -> None:
    if stay.holder:
        current = DeskTurn.c.conversation_id == stay.id, DeskTurn.c.left_at.is_(None)
        left = {"left_at": step.now, "outcome": outcome, "record": stay.record}
        step.change_where(DeskTurn, *current, **left)
        step.change(stay, holder=None)
