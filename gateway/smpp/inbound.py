"""Reads a delivered PDU as a fragment or a receipt. Nothing is refused."""

import re
from datetime import UTC, datetime, timedelta, timezone

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import ESM_HEADER, Tag
from gateway.smpp.pdu import Address, DamagedBody, Message, Pdu, decode_message
from gateway.smpp.receipts import is_receipt, read_receipt
from gateway.sms.codings import coding_of, read_content
from gateway.sms.headers import NO_HEADER, Position, read_header
from gateway.sms.messages import Coding, Content, Fragment, Receipt
from gateway.sms.numbers import called_number, sender_address
from gateway.sms.splitting import MAX_PARTS

_SAR_TAGS = (Tag.SAR_MSG_REF_NUM, Tag.SAR_TOTAL_SEGMENTS, Tag.SAR_SEGMENT_SEQNUM)
_ABSOLUTE_TIME = re.compile(r"([0-9]{12})[0-9]([0-4][0-9])([+-])")


def read_delivery(pdu: Pdu, settings: SmppSettings) -> Fragment | Receipt:
    raw = pdu.encode()
    try:
        message = decode_message(pdu)
    except DamagedBody as damage:
        return _unreadable(damage.source, damage.destination, raw)
    if is_receipt(message, settings):
        return read_receipt(message, raw, settings)
    if message.unread and not message.user_data:
        return _unreadable(message.source, message.destination, raw)
    return read_fragment(message, raw, settings.default_coding)


def read_fragment(message: Message, raw: bytes, default_coding: str) -> Fragment:
    data = message.user_data
    header = read_header(data) if message.esm_class & ESM_HEADER else NO_HEADER
    if header is None:
        # A broken header stays in the text, and must not shift UCS-2 by a byte.
        header = NO_HEADER
        is_shifted = coding_of(message.data_coding, default_coding) is Coding.UCS2 and len(data) % 2
        data = b"\0" + data if is_shifted else data
    content = read_content(data, header, message.data_coding, default_coding)
    positions = (header.position, _sar_position(message))
    reference, count, number = next(
        (each for each in positions if each and each.is_among_several), (None, 1, 1)
    )
    return Fragment(
        sender=sender_address(*message.source),
        receiver=called_number(message.destination.text),
        content=content,
        reference=reference,
        count=count,
        number=number,
        sent_at=_absolute_time(message.schedule_time),
        raw=raw,
    )


def _unreadable(source: Address, destination: Address, raw: bytes) -> Fragment:
    sender, receiver = sender_address(*source), called_number(destination.text)
    return Fragment(sender, receiver, Content(Coding.BINARY, raw), None, 1, 1, None, raw)


def _sar_position(message: Message) -> Position | None:
    if not all(tag in message.tlvs for tag in _SAR_TAGS):
        return None
    position = Position(*(int.from_bytes(message.tlvs[tag]) for tag in _SAR_TAGS))
    return position if position.reference <= 0xFFFF and position.total <= MAX_PARTS else None


def _absolute_time(text: str) -> datetime | None:
    """SMPP has no field for the time of sending; operators that give it use the schedule."""
    if not (written := _ABSOLUTE_TIME.fullmatch(text)):
        return None
    digits, quarters, sign = written.groups()
    zone = timezone(timedelta(minutes=15 * int(sign + quarters)))
    try:
        return datetime.strptime(f"20{digits}", "%Y%m%d%H%M%S").replace(tzinfo=zone).astimezone(UTC)
    except ValueError:
        return None
