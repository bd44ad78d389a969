"""The simulated operator's phones, and the receipts that they cause."""

import threading
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gateway.smpp.codes import ESM_RECEIPT, MESSAGE_STATES, Tag
from gateway.smpp.pdu import Message, c_string
from gateway.sms.joining import join
from gateway.sms.messages import Content, Fragment

# How an id is written in `submit_sm_resp` and in the receipt.
IdStyle = Literal["same", "hex-decimal", "decimal-hex", "trimmed"]

_ID_FORMATS: dict[IdStyle, tuple[str, str]] = {
    "same": ("012X", "012X"),
    "hex-decimal": ("012X", "d"),
    "decimal-hex": ("d", "012X"),
    "trimmed": ("016X", "x"),
}
_STATE_CODES = {state: code for code, state in MESSAGE_STATES.items()}


@dataclass(frozen=True, slots=True)
class Submitted:
    """An accepted `submit_sm`: as it was on the wire, and as the phone reads it."""

    sender: str
    phone: str
    message_id: str
    receipt_id: str
    message: Message
    fragment: Fragment
    at: datetime

    @property
    def text(self) -> str:
        return join({1: self.fragment.content}, 1, "")


@dataclass(frozen=True, slots=True)
class PhoneMessage:
    sender: str
    text: str
    parts: int
    at: datetime


class Phones:
    """Like real ones, they show an SMS only when all its parts have come."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._parts: dict[tuple[str, str, int | None, int], dict[int, Content]] = defaultdict(dict)
        self._shown: dict[str, list[PhoneMessage]] = defaultdict(list)

    def receive(self, submitted: Submitted) -> None:
        fragment = submitted.fragment
        key = (submitted.phone, submitted.sender, fragment.reference, fragment.count)
        with self._lock:
            self._parts[key][fragment.number] = fragment.content
            if len(self._parts[key]) == fragment.count:
                text = join(self._parts.pop(key), fragment.count, "")
                shown = PhoneMessage(submitted.sender, text, fragment.count, submitted.at)
                self._shown[submitted.phone].append(shown)

    def shown_on(self, phone: str) -> list[PhoneMessage]:
        with self._lock:
            return list(self._shown.get(phone, ()))


def written_ids(number: int, style: IdStyle) -> tuple[str, str]:
    in_response, in_receipt = _ID_FORMATS[style]
    return format(number, in_response), format(number, in_receipt)


def receipt_for(submitted: Submitted, state: str, done_at: datetime, *, tlvs: bool) -> Message:
    delivered = state == "DELIVRD"
    failed = state in ("UNDELIV", "EXPIRED", "REJECTD")
    text = (
        f"id:{submitted.receipt_id} sub:001 dlvrd:{delivered:03} "
        f"submit date:{submitted.at:%y%m%d%H%M} done date:{done_at:%y%m%d%H%M} "
        f"stat:{state} err:{failed:03} text:"
    )
    optional: dict[int, bytes] = {}
    if tlvs:
        optional[Tag.RECEIPTED_MESSAGE_ID] = c_string(submitted.message_id)
        optional[Tag.MESSAGE_STATE] = bytes([_STATE_CODES.get(state, _STATE_CODES["UNKNOWN"])])
    sent = submitted.message
    return Message(sent.destination, sent.source, text.encode(), ESM_RECEIPT, tlvs=optional)
