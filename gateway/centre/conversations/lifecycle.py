"""Begins and ends a conversation, and keeps the record of its changes."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.phone_state import CONVERSATIONS
from gateway.centre.step import Step
from gateway.config.values import OperatorName
from gateway.store.fences import fenced
from gateway.store.tables import (
    Change,
    ChangeKind,
    Conversation,
    EndReason,
    InboundSms,
    Session,
    SessionKind,
)
from gateway.store.transaction import Transaction

# A conversation without a session ends after this long without traffic, if nothing is owed.
IDLE_SECONDS = 3600

_ITS_STAY = fenced("SELECT FROM conversation WHERE part_of = talk.id AND ended_at IS NULL")
_ITS_OWED_SMS = fenced("""
    SELECT FROM push
    WHERE phone = talk.phone AND state IN ('pending', 'failed') AND kind = 'sms'
      AND created_at >= talk.started_at AND talk.id = coalesce(
          (SELECT conversation_id FROM inbound_sms WHERE id = push.sms_id), talk.id
      )
""")
_ITS_WITHHELD_SMS = fenced(
    "SELECT FROM inbound_sms WHERE phone = talk.phone AND owed AND conversation_id = talk.id"
)
_IDLE = f"""
    SELECT {Conversation.columns} FROM sender_conversation AS talk
    WHERE ended_at IS NULL AND session_id IS NULL
      AND active_at <= clock() - interval '{IDLE_SECONDS} seconds'
      AND NOT EXISTS {_ITS_STAY} AND NOT EXISTS {_ITS_OWED_SMS} AND NOT EXISTS {_ITS_WITHHELD_SMS}
"""
_FIRST_IDLE = sa.text(f"{_IDLE} ORDER BY active_at LIMIT :limit")
_IDLE_OF_PHONES = sa.text(f"{_IDLE} AND phone = ANY(:phones)")
_NOT_TAKEN_UP = sa.text("SELECT phone FROM not_taken_up LIMIT :limit")
_TAKE_UP = sa.text("SELECT take_up(phone) FROM unnest(CAST(:phones AS text[])) AS phone")


def begin(
    step: Step, key: UUID, phone: str, operator: OperatorName, receiver: str, region: int | None
) -> Conversation:
    return step.add(
        Conversation(
            id=key,
            phone=phone,
            operator=operator,
            receiver=receiver,
            region=region,
            started_at=step.now,
            arrived_at=step.now,
            active_at=step.now,
            is_training=step.is_training_number(phone),
        )
    )


def live(step: Step, phone: str) -> Conversation | None:
    """Returns the conversation that the phone's next SMS belongs to. The phone must be locked."""
    state = step.state_of(phone)
    if state.session:
        return of(step, state.session)
    # After a time without any worker, one may have been over for long.
    if state.conversation and step.age(state.conversation.active_at) >= IDLE_SECONDS:
        end_idle(step, [phone])
    return state.conversation


def of(step: Step, part: Session | InboundSms) -> Conversation:
    """Returns the conversation of a session or an SMS, whose phone must be locked."""
    if part.conversation_id is None:
        take_up(step, [part.phone])
        step.all(type(part), part.c.id == part.id)
    step.known(CONVERSATIONS)
    return step.get(Conversation, part.conversation_id)


def record(
    step: Step,
    conversation: Conversation,
    kind: ChangeKind,
    detail: str | None = None,
    *,
    from_region: int | None = None,
    at: datetime | None = None,
) -> None:
    """Adds a change to the conversation's timeline, under the name of the step's actor."""
    step.add(
        Change(
            conversation_id=conversation.id,
            occurred_at=at or step.now,
            kind=kind,
            actor=step.actor.name,
            region=conversation.region,
            from_region=from_region,
            detail=detail,
        )
    )


def note_traffic(step: Step, conversation: Conversation) -> None:
    """A session keeps its own time of the last traffic, so this matters only without one."""
    if not conversation.session_id:
        step.change(conversation, active_at=step.now)


def end(
    step: Step, conversation: Conversation, reason: EndReason, kind: SessionKind | None = None
) -> None:
    step.change(conversation, ended_at=step.now, kind=kind)
    record(step, conversation, "ended", reason)


def idle_phones(tx: Transaction, limit: int) -> list[str]:
    return [each.phone for each in tx.read(Conversation, _FIRST_IDLE, {"limit": limit})]


def end_idle(step: Step, phones: Sequence[str]) -> None:
    for conversation in step.read(Conversation, _IDLE_OF_PHONES, {"phones": list(phones)}):
        end(step, conversation, "timeout")


def phones_to_take_up(tx: Transaction, limit: int) -> list[str]:
    """Returns phones for which an earlier release has stored something with no conversation."""
    return list(dict.fromkeys(tx.execute(_NOT_TAKEN_UP, {"limit": limit}).scalars()))


def take_up(step: Step, phones: Sequence[str]) -> None:
    """Gives conversations to what those phones have stored. See sql/0014_taking_up.sql."""
    step.execute(_TAKE_UP, {"phones": list(phones)})
