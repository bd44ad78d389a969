"""What arrives from an operator, as plain data."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

# In these states the operator still holds a fragment, so another receipt will follow.
INTERIM_STATES = ("ENROUTE", "ACCEPTD")


class Coding(StrEnum):
    GSM = "gsm"
    ASCII = "ascii"
    LATIN1 = "latin1"
    UCS2 = "ucs2"
    BINARY = "binary"


@dataclass(frozen=True, slots=True)
class Content:
    """User data without its header. GSM text has one septet in each octet."""

    coding: Coding
    data: bytes


@dataclass(frozen=True, slots=True)
class Fragment:
    """One part of an SMS. An SMS of one part is number 1 of 1 and has no reference."""

    sender: str
    receiver: str
    content: Content
    reference: int | None
    count: int
    number: int
    sent_at: datetime | None
    raw: bytes
    # If the operator names its messages: the same when this one comes again, else never.
    key: str = ""
    account: str | None = None  # It came by this account of ours at the operator.

    @property
    def phone(self) -> str:
        return self.sender


@dataclass(frozen=True, slots=True)
class Receipt:
    """What became of a fragment that we sent. An unreadable `message_id` or `phone` is empty."""

    message_id: str
    phone: str
    state: str
    done_at: datetime | None
    error: str | None
    raw: bytes
    other_ids: tuple[str, ...] = ()  # tried if `message_id` matches nothing
