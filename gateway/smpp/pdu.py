"""The few SMPP PDUs that we use, as bytes.

The codec of smpp34 would cover only `submit_sm` and `deliver_sm`, and it refuses a damaged PDU
whole, where we must save what is readable. The tests check this module against smpplib and
Perl's Net::SMPP.
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.smpp.codes import RESPONSE, VERSION, Command, Tag

HEADER = struct.Struct(">IIII")
# Twice the largest `message_payload`.
MAX_PDU_BYTES = 131_072

_TLV_HEADER = struct.Struct(">HH")


class Pdu(NamedTuple):
    command: int
    status: int
    sequence: int
    body: bytes = b""

    def encode(self) -> bytes:
        length = HEADER.size + len(self.body)
        return HEADER.pack(length, self.command, self.status, self.sequence) + self.body

    def response(self, status: int = 0, body: bytes = b"") -> "Pdu":
        return Pdu(self.command | RESPONSE, status, self.sequence, body)

    def nack(self, status: int) -> "Pdu":
        return Pdu(Command.GENERIC_NACK, status, self.sequence)


class Address(NamedTuple):
    text: str = ""
    ton: int = 0
    npi: int = 0

    def encode(self) -> bytes:
        return bytes([self.ton, self.npi]) + c_string(self.text)


@dataclass(frozen=True, slots=True)
class Message:
    """The body of a `submit_sm`, `deliver_sm` or `data_sm`."""

    source: Address
    destination: Address
    short_message: bytes = b""
    esm_class: int = 0
    data_coding: int = 0
    registered_delivery: int = 0
    schedule_time: str = ""
    tlvs: Mapping[int, bytes] = field(default_factory=dict)
    # What followed the last readable TLV.
    unread: bytes = b""
    service_type: str = ""
    validity: str = ""

    @property
    def user_data(self) -> bytes:
        """Only one of the two places may be used, but some operators use both."""
        payload = self.tlvs.get(Tag.MESSAGE_PAYLOAD, b"")
        return payload if payload.startswith(self.short_message) else self.short_message + payload


class DamagedBody(ValueError):
    """A body ends before its mandatory fields do. It carries the addresses that were readable."""

    def __init__(self, source: Address, destination: Address) -> None:
        super().__init__("the PDU ends before its mandatory fields")
        self.source = source
        self.destination = destination


def c_string(text: str) -> bytes:
    return text.encode("latin-1", "replace") + b"\0"


def first_string(body: bytes) -> str:
    """The string at the start of a body or a TLV, whether or not it is terminated."""
    return body.partition(b"\0")[0].decode("latin-1")


def encode_bind(
    system_id: str, password: str, system_type: str, served: Address | None = None
) -> bytes:
    credentials = c_string(system_id) + password.encode() + b"\0" + c_string(system_type)
    return credentials + bytes([VERSION]) + (served or Address()).encode()


def encode_message(command: int, message: Message) -> bytes:
    body = c_string(message.service_type) + message.source.encode() + message.destination.encode()
    tlvs = message.tlvs
    if command == Command.DATA_SM:
        body += bytes([message.esm_class, message.registered_delivery, message.data_coding])
        tlvs = {**tlvs, Tag.MESSAGE_PAYLOAD: message.user_data}
    else:
        body += bytes([message.esm_class, 0, 0]) + c_string(message.schedule_time)
        body += c_string(message.validity)
        body += bytes([message.registered_delivery, 0, message.data_coding, 0])
        body += bytes([len(message.short_message)]) + message.short_message
    return body + b"".join(_TLV_HEADER.pack(tag, len(value)) + value for tag, value in tlvs.items())


def decode_message(pdu: Pdu) -> Message:
    """A text or a TLV that claims more bytes than are left gets those that are."""
    fields = _Fields(pdu.body)
    source = destination = Address()
    schedule_time, validity, short_message = "", "", b""
    try:
        service_type = fields.string()
        source = fields.address()
        destination = fields.address()
        if pdu.command == Command.DATA_SM:
            esm_class, registered_delivery, data_coding = fields.take(3)
        else:
            esm_class, _protocol, _priority = fields.take(3)
            schedule_time, validity = fields.string(), fields.string()
            registered_delivery, _replace, data_coding, _canned, length = fields.take(5)
            short_message = fields.take(length)
    except ValueError:
        raise DamagedBody(source, destination) from None
    rest = fields.take(len(pdu.body))
    tlvs, unread = _read_tlvs(rest)
    if unread and _is_more_text(rest):
        short_message, tlvs, unread = short_message + rest, {}, b""
    return Message(
        source,
        destination,
        short_message,
        esm_class,
        data_coding,
        registered_delivery,
        schedule_time,
        tlvs,
        unread,
        service_type,
        validity,
    )


def _read_tlvs(data: bytes) -> tuple[dict[int, bytes], bytes]:
    tlvs: dict[int, bytes] = {}
    at = 0
    while at + _TLV_HEADER.size <= len(data):
        tag, length = _TLV_HEADER.unpack_from(data, at)
        start = at + _TLV_HEADER.size
        if start + length > len(data) and tag != Tag.MESSAGE_PAYLOAD:
            break
        tlvs[tag] = data[start : start + length]
        at = start + length
    return tlvs, data[at:]


def _is_more_text(rest: bytes) -> bool:
    """Whether `sm_length` was too small: it overflowed, or letters stand where a TLV should."""
    return len(rest) % 256 == 0 or all(0x20 <= octet < 0x7F for octet in rest[: _TLV_HEADER.size])


class _Fields:
    def __init__(self, body: bytes) -> None:
        self._body = body
        self._at = 0

    def take(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        return self._body[start : self._at]

    def string(self) -> str:
        start, self._at = self._at, self._body.index(0, self._at) + 1
        return self._body[start : self._at - 1].decode("latin-1")

    def address(self) -> Address:
        ton, npi = self.take(2)
        return Address(self.string(), ton, npi)
