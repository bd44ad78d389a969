"""Writes a fragment as the body of a PDU."""

from gateway.smpp.codes import ESM_HEADER
from gateway.smpp.pdu import Address, Message
from gateway.sms import gsm
from gateway.sms.messages import Coding
from gateway.sms.splitting import Part

_DEFAULT_ALPHABET = 0x00
_UCS2 = 0x08
# Names the GSM alphabet outright, as an ordinary message for the phone's inbox.
_GSM_ALPHABET = 0xF1


def message_for(
    sender: str, receiver: str, part: Part, default_coding: str, *, wants_receipt: bool
) -> Message:
    data_coding, user_data = _user_data(part, default_coding)
    return Message(
        address_of(sender),
        address_of(receiver),
        user_data,
        esm_class=ESM_HEADER if part.header else 0,
        data_coding=data_coding,
        registered_delivery=int(wants_receipt),
    )


def address_of(text: str) -> Address:
    """An international number, a short or national one (type unknown), or a name."""
    digits = text.removeprefix("+")
    if not (digits.isascii() and digits.isdecimal()):
        return Address(text, ton=5, npi=0)
    return Address(digits, ton=int(text.startswith("+")), npi=1)


def _user_data(part: Part, default_coding: str) -> tuple[int, bytes]:
    header, data = part.header, part.content.data
    if part.content.coding is Coding.UCS2:
        return _UCS2, header + data
    if default_coding == "gsm-packed":
        return _DEFAULT_ALPHABET, gsm.pack(data, header)
    if default_coding == "latin-1":
        try:
            return _DEFAULT_ALPHABET, header + gsm.decode(data).encode("latin-1")
        except UnicodeEncodeError:
            # Latin-1 lacks the euro sign and the Greek capitals, and UCS-2 might not fit.
            return _GSM_ALPHABET, header + data
    return _DEFAULT_ALPHABET, header + data
