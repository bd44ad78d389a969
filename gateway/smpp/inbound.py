"""Reads a delivered PDU as a fragment or a receipt. Nothing is refused."""

import re
from datetime import UTC, datetime, timedelta, timezone

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import ESM_HEADER, ESM_INTERMEDIATE_RECEIPT, ESM_RECEIPT, Tag
from gateway.smpp.pdu import Address, DamagedBody, Message, Pdu, decode_message
from gateway.smpp.receipts import read_receipt
from gateway.sms import gsm
from gateway.sms.headers import Header, Position, read_header
from gateway.sms.messages import Coding, Content, Fragment, Receipt
from gateway.sms.numbers import called_number, sender_address
from gateway.sms.splitting import MAX_PARTS

_SMPP_CODINGS = {0: Coding.GSM, 1: Coding.ASCII, 3: Coding.LATIN1, 8: Coding.UCS2}
_GSM_ALPHABETS = (Coding.GSM, Coding.BINARY, Coding.UCS2, Coding.BINARY)
_SAR_TAGS = (Tag.SAR_MSG_REF_NUM, Tag.SAR_TOTAL_SEGMENTS, Tag.SAR_SEGMENT_SEQNUM)
_ABSOLUTE_TIME = re.compile(r"([0-9]{12})[0-9]([0-4][0-9])([+-])")
_NO_HEADER = Header(0, None)


def read_delivery(pdu: Pdu, settings: SmppSettings) -> Fragment | Receipt:
    raw = pdu.encode()
    try:
        message = decode_message(pdu)
    except DamagedBody as damage:
        return _unreadable(damage.source, damage.destination, raw)
    # Only `esm_class` marks a receipt: a person can type what looks like one.
    if message.esm_class & (ESM_RECEIPT | ESM_INTERMEDIATE_RECEIPT):
        return read_receipt(message, raw, settings)
    if message.unread and not message.user_data:
        return _unreadable(message.source, message.destination, raw)
    return read_fragment(message, raw, settings.default_coding)


def read_fragment(message: Message, raw: bytes, default_coding: str) -> Fragment:
    data, coding = message.user_data, coding_of(message.data_coding, default_coding)
    header = read_header(data) if message.esm_class & ESM_HEADER else _NO_HEADER
    if header is None:
        # A broken header stays in the text, and must not shift UCS-2 by a byte.
        header = _NO_HEADER
        data = b"\0" + data if coding is Coding.UCS2 and len(data) % 2 else data
    is_packed = coding is Coding.GSM and default_coding == "gsm-packed"
    content = Content(
        coding, gsm.unpack(data, header.length) if is_packed else data[header.length :]
    )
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


def coding_of(data_coding: int, default_coding: str) -> Coding:
    """SMPP's own table below 0x10, and the coding groups of GSM 03.38 from there on."""
    if data_coding == 0 and default_coding == "latin-1":
        return Coding.LATIN1
    group = data_coding >> 4
    if group == 0:
        return _SMPP_CODINGS.get(data_coding, Coding.BINARY)
    if group < 8:
        is_compressed = data_coding & 0x20
        return Coding.BINARY if is_compressed else _GSM_ALPHABETS[data_coding >> 2 & 3]
    if group == 0xF:
        return Coding.BINARY if data_coding & 0x04 else Coding.GSM
    return {0xC: Coding.GSM, 0xD: Coding.GSM, 0xE: Coding.UCS2}.get(group, Coding.BINARY)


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
