"""A conversation comes to the desk, passes from one dispatcher to the next, and leaves."""

from datetime import datetime
from uuid import UUID

from gateway.centre.handlers import presence
from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL
from gateway.store.tables import (
    DeskStay,
    DeskTurn,
    Dispatcher,
    InboundSms,
    Session,
    SessionKind,
    TurnOutcome,
)

# Before a user's name, as the author of an SMS and in the audit. No client's name has a colon.
ACTOR_PREFIX = "desk:"


def at_desk(step: Step, phone: str, session_id: UUID | None) -> DeskStay | None:
    """Of a phone that is locked."""
    return step.state_of(phone).conversation(session_id) if step.config.desk_users else None


def draw_up(first: Session | InboundSms) -> DeskStay:
    """The conversation of a session, or on 158 the one that begins with an SMS. Not stored."""
    is_session = isinstance(first, Session)
    began = first.started_at if isinstance(first, Session) else first.received_at
    return DeskStay(
        id=first.id,
        phone=first.phone,
        session_id=first.id if is_session else None,
        region=(first.region if isinstance(first, Session) else None) or NATIONAL,
        operator=first.operator,
        receiver=first.receiver,
        sms_id=None if is_session else first.id,
        started_at=began,
        waiting_since=began,
    )


def ring(step: Step, drawn_up: DeskStay) -> DeskStay:
    """Bring it to the desk. One that has been there before has its record again."""
    conversation = step.find(DeskStay, drawn_up.id) or step.add(drawn_up)
    step.change(
        conversation, region=drawn_up.region, waiting_since=step.now, ended_at=None, kind=None
    )
    return conversation


def ringing_since(step: Step, conversation: DeskStay) -> datetime | None:
    if not conversation.holder:
        return conversation.waiting_since
    away_from = presence.away_from(step.get(Dispatcher, conversation.holder))
    return away_from if away_from <= step.now else None


def give(step: Step, conversation: DeskStay, name: str, rang_at: datetime | None) -> None:
    _end_turn(step, conversation, "lost")
    step.change(conversation, holder=name, offered_to=None)
    step.add(
        DeskTurn(
            conversation_id=conversation.id,
            dispatcher=name,
            region=conversation.region,
            rang_at=rang_at,
            taken_at=step.now,
        )
    )


def hand_on(step: Step, conversation: DeskStay, region: int, colleague: str | None = None) -> None:
    """It rings anew, so it is not lost if the colleague has just left."""
    _end_turn(step, conversation, "handed")
    step.change(conversation, region=region, offered_to=colleague, waiting_since=step.now)


def close(
    step: Step, conversation: DeskStay, outcome: TurnOutcome, kind: SessionKind | None = None
) -> None:
    _end_turn(step, conversation, outcome)
    step.change(
        conversation, ended_at=step.now, kind=kind, offered_to=None, draft="", draft_template=None
    )


def _end_turn(step: Step, conversation: DeskStay, outcome: TurnOutcome) -> None:
    if conversation.holder:
        current = DeskTurn.c.conversation_id == conversation.id, DeskTurn.c.left_at.is_(None)
        left = {"left_at": step.now, "outcome": outcome, "record": conversation.record}
        step.change_where(DeskTurn, *current, **left)
        step.change(conversation, holder=None)
