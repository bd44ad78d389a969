"""Reads delivery receipts, and writes message ids so that they can be compared."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import (
    ESM_ACKNOWLEDGEMENT,
    ESM_INTERMEDIATE_RECEIPT,
    ESM_RECEIPT,
    MESSAGE_STATES,
    Tag,
)
from gateway.smpp.pdu import Message, first_string
from gateway.sms import gsm
from gateway.sms.messages import Receipt
from gateway.sms.numbers import is_phone_number, sender_address
from gateway.sms.text import xml_safe

MAX_ID = 128
MAX_ERROR = 32

_NUMERALS = {"hex": (re.compile("(0x)?[0-9a-f]+"), 16), "decimal": (re.compile("[0-9]+"), 10)}
_FIELD = re.compile(r"(?<!\S)(id|done[ _]?date|stat|err):(?= ?(\S+))", re.IGNORECASE)
_FIELD_NAME = re.compile(r"(sub|dlvrd|stat|err):.*|submit|done", re.IGNORECASE)
_QUOTED_TEXT = re.compile(r"\stext:", re.IGNORECASE)
# Five letters tell the states apart, however an operator abbreviates them.
_STATES = {state[:5]: state for state in MESSAGE_STATES.values()}
_STATES |= {"FAILE": "UNDELIV", "BUFFE": "ENROUTE", "BUFFR": "ENROUTE"}
_BARE_STATE = re.compile(rf"(?<!\S)({'|'.join(MESSAGE_STATES.values())})(?!\S)")


def normalise_id(text: str, base: str) -> str:
    """A number in decimal; any other id in lower case. Neither has leading zeros."""
    text = xml_safe(text.strip().lower()[:MAX_ID])
    if _is_written_in(base, text):
        return str(int(text, _NUMERALS[base][1]))
    return text.lstrip("0") or text[:1]


def is_receipt(message: Message, settings: SmppSettings) -> bool:
    """Its text alone never makes it one: a person can type what looks like a receipt."""
    if message.esm_class & (ESM_RECEIPT | ESM_INTERMEDIATE_RECEIPT):
        return True
    if _id_in_tlv(message) and Tag.MESSAGE_STATE in message.tlvs:
        return True
    if not (message.esm_class & ESM_ACKNOWLEDGEMENT or _id_in_tlv(message)):
        return False
    fields = _fields(message, settings)
    return bool((_id_in_tlv(message) or "id" in fields) and "stat" in fields)


def read_receipt(message: Message, raw: bytes, settings: SmppSettings) -> Receipt:
    """The TLVs count before the text, whose form no standard fixes."""
    fields = _fields(message, settings)
    message_id, *other_ids = _ids(_id_in_tlv(message), fields.get("id", ""), settings) or [""]
    addresses = (sender_address(*each) for each in (message.source, message.destination))
    return Receipt(
        message_id=message_id,
        phone=next(filter(is_phone_number, addresses), ""),
        state=_state(message, fields.get("stat", "")),
        done_at=_time(fields.get("done", ""), ZoneInfo(settings.time_zone)),
        error=_error(message, fields.get("err", "")),
        raw=raw,
        other_ids=tuple(other_ids),
    )


def _fields(message: Message, settings: SmppSettings) -> dict[str, str]:
    fields = _text_fields(message.user_data)
    if not fields and settings.default_coding == "gsm-packed":
        return _text_fields(gsm.unpack(message.user_data))
    return fields


def _text_fields(data: bytes) -> dict[str, str]:
    # Without its NULs, UCS-2 reads as ASCII, so it does not matter how the receipt is marked.
    text = data.replace(b"\0", b"").decode("latin-1")
    # The start of our own SMS is quoted at the end, and may look like anything.
    text = _QUOTED_TEXT.split(text, maxsplit=1)[0]
    found = _FIELD.findall(text)
    fields = {name[:4].lower(): value for name, value in found if not _FIELD_NAME.fullmatch(value)}
    if bare := _BARE_STATE.search(text):
        fields.setdefault("stat", bare[0])
    return fields


def _id_in_tlv(message: Message) -> str:
    return first_string(message.tlvs.get(Tag.RECEIPTED_MESSAGE_ID, b"")).strip().lower()


def _ids(in_tlv: str, in_text: str, settings: SmppSettings) -> list[str]:
    """Returns every id that the receipt may mean, the likeliest first.

    The text is in the receipt's base. The TLV may be too, or it may be as the submit had it.
    """
    of_text = normalise_id(in_text, settings.receipt_id_base)
    as_submitted = normalise_id(in_tlv, settings.submit_id_base)
    as_receipted = normalise_id(in_tlv, settings.receipt_id_base)
    differs = in_text and normalise_id(in_text, "text") != normalise_id(in_tlv, "text")
    if as_submitted == of_text:
        ids = [of_text]
    elif differs or not _is_written_in(settings.receipt_id_base, in_tlv):
        ids = [as_submitted, of_text, as_receipted]
    else:
        ids = [as_receipted, as_submitted]
    return list(dict.fromkeys(filter(None, ids)))


def _is_written_in(base: str, text: str) -> bool:
    return base in _NUMERALS and _NUMERALS[base][0].fullmatch(text) is not None


def _state(message: Message, in_text: str) -> str:
    in_tlv = int.from_bytes(message.tlvs.get(Tag.MESSAGE_STATE, b""))
    unstated = "UNKNOWN" if message.esm_class & ESM_RECEIPT else "ENROUTE"
    return MESSAGE_STATES.get(in_tlv) or _STATES.get(in_text[:5].upper(), unstated)


def _error(message: Message, in_text: str) -> str | None:
    # The first octet names the kind of network.
    code = int.from_bytes(message.tlvs.get(Tag.NETWORK_ERROR_CODE, b"")[1:3])
    if code:
        return f"{code:03}"
    return xml_safe(in_text[:MAX_ERROR]) if in_text.strip("0") else None


def _time(digits: str, zone: ZoneInfo) -> datetime | None:
    """YYMMDDhhmm, with or without seconds, or YYYYMMDDhhmmss."""
    full = {10: f"20{digits}00", 12: f"20{digits}", 14: digits}.get(len(digits), "")
    try:
        return datetime.strptime(full, "%Y%m%d%H%M%S").replace(tzinfo=zone).astimezone(UTC)
    except (OverflowError, ValueError):
        return None
