"""Between the connector's containers and our fragments and receipts. Nothing is refused."""

import base64
import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.message import Message
from typing import Any
from zoneinfo import ZoneInfo

from lxml import etree

from gateway.config.sections import ConnectorSettings
from gateway.connector import wire
from gateway.contracts.parsing import Element, local_name
from gateway.sms import gsm
from gateway.sms.codings import as_content, read_content, write_content
from gateway.sms.headers import NO_HEADER, Header, read_header
from gateway.sms.messages import Coding, Content, Fragment, Receipt
from gateway.sms.numbers import called_number, sender_address
from gateway.sms.splitting import Part
from gateway.sms.text import cut

_STATES = {"ISUC_001": "ACCEPTD", "ISUC_010": "ENROUTE", "ISUC_005": "DELIVRD"}
_SELECTED = {"TextSms": "textSms", "BinarySms": "binarySms", "Mms": "mms", "Response": "response"}
_CODE = re.compile(r"[A-Za-z_-]{1,24}[0-9]{0,5}|[0-9]{1,5}")
_MAX_ID = 128
_EIGHT_BIT_DATA = 4
_UNREADABLE = "[zpráva typu {}, jejíž obsah brána neumí předat]"
_ATTACHMENT = "[MMS s přílohou, kterou brána neumí předat]"
# This part of an MMS only lays out the others.
_LAYOUT = "application/smil"


@dataclass(frozen=True)
class Received:
    ba_id: str | None
    message_id: str | None
    message: Fragment | Receipt


def read_container(container: Element, settings: ConnectorSettings) -> Received | None:
    """None if it holds nothing."""
    selected = _SELECTED.get(wire.fields_of(container).get("selector", "").strip(), "")
    names = filter(None, [selected, *map(local_name, container)])
    found = (each for name in names if (each := wire.child(container, name)) is not None)
    if (element := next(found, None)) is None:
        return None
    fields, raw = wire.fields_of(element), etree.tostring(container, encoding="utf-8")
    message: Fragment | Receipt
    if local_name(element) == "response":
        message = _receipt(fields, raw, settings)
    else:
        message = _fragment(element, raw, settings)
    return Received(fields.get("baID"), fields.get("msgID"), message)


def container_for(
    message_id: str, sender: str, phone: str, part: Part, settings: ConnectorSettings
) -> dict[str, Any]:
    sms = {
        "baID": settings.ba_id,
        "msgID": message_id,
        "dataCodingScheme": "0",
        "fromNumber": sender,
        "reportLevel": settings.report_level,
        "toNumber": phone,
        "validityPeriod": str(settings.validity or 0),
    }
    text = gsm.decode(part.content.data) if part.content.coding is Coding.GSM else None
    # A TextSms is reported to mangle diacritics.
    if text is not None and text.isascii() and "\f" not in text and not part.header:
        flags = {"intruder": "false", "multiPart": "false"}
        return {"selector": "TextSms", "textSms": sms | flags | {"text": text}}
    data_coding, data = write_content(part, settings.default_coding)
    header = part.header if settings.header_has_length else part.header[1:]
    sms |= {"dataCodingScheme": str(data_coding), "header": _base64(header) or None}
    return {"selector": "BinarySms", "binarySms": sms | {"data": _base64(data[len(part.header) :])}}


def outcome_of(response: Mapping[str, str]) -> str:
    """Its type and code. Its description might quote a number."""
    words = (response.get(name, "").strip() for name in ("type", "code"))
    return " ".join(word for word in words if _CODE.fullmatch(word)) or "an unknown answer"


def _fragment(element: Element, raw: bytes, settings: ConnectorSettings) -> Fragment:
    kind, fields = local_name(element), wire.fields_of(element)
    head, header = _header(_bytes(fields.get("header", "")))
    if kind == "binarySms":
        scheme = fields.get("dataCodingScheme", "").strip()
        # Java's bytes are signed.
        data_coding = int(scheme) % 256 if re.fullmatch("-?[0-9]{1,3}", scheme) else _EIGHT_BIT_DATA
        data = head + _bytes(fields.get("data", ""))
        content = read_content(data, header, data_coding, settings.default_coding)
    elif kind == "textSms":
        content = _text(fields.get("text", ""))
    else:
        content = as_content(_words_of(element))
    position = header.position if header.position and header.position.is_among_several else None
    reference, count, number = position or (None, 1, 1)
    sender = sender_address(fields.get("fromNumber", ""), 0, 1)
    key = ""
    if message_id := fields.get("msgID"):
        # With the content, so that an id that is used again loses no SMS.
        named = repr((settings.ba_id, fields.get("baID"), message_id, sender, head, content.data))
        key = hashlib.sha256(named.encode()).hexdigest()
    receiver = called_number(fields.get("toNumber", ""))
    return Fragment(sender, receiver, content, reference, count, number, None, raw, key)


def _words_of(message: Element) -> str:
    """Returns the words of an MMS or an unknown message, after a note of what is left out."""
    fields = wire.fields_of(message)
    texts = [_text_of_part(wire.fields_of(part)) for part in message.iterfind("{*}parts")]
    if any(texts):
        note = _ATTACHMENT if None in texts else ""
    else:
        note = _UNREADABLE.format(local_name(message)[:20])
    return cut(" ".join(filter(None, [note, fields.get("subject"), fields.get("text"), *texts])))


def _text_of_part(part: Mapping[str, str]) -> str | None:
    """Returns the text of one part of an MMS, or None if it holds something else."""
    header = Message()
    header["Content-Type"] = part.get("contentType", "application/octet-stream")
    if "content" not in part or header.get_content_type() == _LAYOUT:
        return ""
    if header.get_content_type() == "text/plain":
        # A charset that Python does not know must not hold up the messages behind this one.
        with suppress(LookupError, ValueError):
            return _bytes(part["content"]).decode(header.get_content_charset("utf-8"), "replace")
    return None


def _text(text: str) -> Content:
    return Content(Coding.ASCII, text.encode()) if text.isascii() else as_content(text)


def _header(given: bytes) -> tuple[bytes, Header]:
    """With its length in front, which the connector may or may not give."""
    for head in (given, bytes([len(given) & 0xFF]) + given) if given else ():
        if (header := read_header(head)) and header.length == len(head):
            return head, header
    return b"", NO_HEADER


def _receipt(fields: Mapping[str, str], raw: bytes, settings: ConnectorSettings) -> Receipt:
    code = fields.get("code", "").strip()
    is_error = fields.get("type", "SUCCESS").strip().upper() != "SUCCESS"
    known = "UNDELIV" if is_error else _STATES.get(code, "UNKNOWN")
    done_at = None
    with suppress(OverflowError, ValueError):
        moment = datetime.fromisoformat(fields.get("timestamp", "").strip())
        done_at = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(settings.time_zone)).astimezone(
            UTC
        )
    return Receipt(
        message_id=fields.get("refMsgID", "").strip().lower()[:_MAX_ID],
        phone="",
        state=settings.receipt_states.get(code, known),
        done_at=done_at,
        error=outcome_of(fields) if is_error else None,
        raw=raw,
    )


def _bytes(text: str) -> bytes:
    """What is not base64 is taken as it stands."""
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        return text.encode()


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
