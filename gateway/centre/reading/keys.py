"""Finds a conversation by any id that a client, a page or the log may know it by."""

from uuid import UUID

import sqlalchemy as sa

from gateway.store.tables import Conversation, DeskStay, InboundSms, OutboundSms, Session, Stranding

_PLACES = (
    (Conversation, "id"),
    (Session, "conversation_id"),
    (DeskStay, "part_of"),
    (InboundSms, "conversation_id"),
    (OutboundSms, "conversation_id"),
    (Stranding, "conversation_id"),
)


def named_by(key: UUID | None) -> sa.Subquery:
    """Gives the `phone` and the `conversation_id` of whatever has this id, in one row at most."""
    selects = (
        sa.select(kind.c.phone, kind.c[column].label("conversation_id")).where(kind.c.id == key)
        for kind, column in _PLACES
    )
    return sa.union_all(*selects).limit(1).subquery()
