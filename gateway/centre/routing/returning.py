"""Brings back a hand-over that nobody has taken, and an ended conversation whose reply failed."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.centre.conversations import lifecycle
from gateway.centre.conversations.returns import IS_UNTAKEN
from gateway.centre.handlers import desk, dispatch, presence
from gateway.centre.routing import moving
from gateway.centre.step import Step
from gateway.store.tables import Conversation, DeskReturn
from gateway.store.transaction import Transaction, among

_DUE = sa.text("SELECT phone FROM desk_return WHERE due_at <= clock() LIMIT :limit")
_UNTAKEN = sa.text(
    f"SELECT conversation_id FROM desk_return AS noted WHERE phone = ANY(:phones) AND {IS_UNTAKEN}"
)


def phones_due(tx: Transaction, limit: int) -> list[str]:
    return list(dict.fromkeys(tx.execute(_DUE, {"limit": limit}).scalars()))


def settle(step: Step, phones: Sequence[str]) -> None:
    untaken = set(step.execute(_UNTAKEN, {"phones": list(phones)}).scalars())
    c = DeskReturn.c
    for noted in step.delete_where(DeskReturn, among(c.phone, phones), c.due_at <= step.now):
        conversation = step.get(Conversation, noted.conversation_id)
        if noted.cause == "reply_lost":
            is_needed = conversation.ended_at is not None
        else:
            is_needed = conversation.id in untaken and not _is_better_off(step, conversation, noted)
        if is_needed:
            _bring_back(step, conversation, noted)


def _is_better_off(step: Step, conversation: Conversation, noted: DeskReturn) -> bool:
    """Says that its dispatcher has gone, and that it rings at a desk where somebody is."""
    present = presence.present(step)
    return (
        all(each.name != noted.dispatcher for each in present)
        and any(each.region in (None, conversation.region) for each in present)
        and desk.stay_of(step, conversation) is not None
    )


def _bring_back(step: Step, conversation: Conversation, noted: DeskReturn) -> None:
    """It rings for its dispatcher first, who may have another by now, and then for the region."""
    stay = desk.bring(step, conversation)
    dispatch.stop_offers(step, conversation, "desk")
    moving.move(step, conversation, noted.region, stays_at_desk=True)
    desk.hand_on(step, stay, noted.region, noted.dispatcher)
    step.change(stay, came_back=noted.cause)
    lifecycle.record(step, conversation, "came_back", noted.cause)
