"""Writes a fragment as the body of a PDU."""

from dataclasses import replace

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import ESM_HEADER
from gateway.smpp.pdu import Address, Message
from gateway.sms.codings import write_content
from gateway.sms.splitting import Part

_INTERNATIONAL, _NATIONAL, _ALPHANUMERIC = 1, 2, 5


def message_for(
    sender: str, receiver: str, part: Part, default_coding: str, *, wants_receipt: bool
) -> Message:
    data_coding, user_data = write_content(part, default_coding)
    return Message(
        address_of(sender),
        address_of(receiver),
        user_data,
        esm_class=ESM_HEADER if part.header else 0,
        data_coding=data_coding,
        registered_delivery=int(wants_receipt),
    )


def submit_for(sender: str, phone: str, part: Part, settings: SmppSettings) -> Message:
    message = message_for(sender, phone, part, settings.default_coding, wants_receipt=True)
    return replace(
        message,
        source=_typed(message.source, settings.source_ton, settings.source_npi),
        destination=_typed(message.destination, settings.destination_ton, settings.destination_npi),
        service_type=settings.service_type,
        validity=_relative_time(settings.validity) if settings.validity else "",
    )


def address_of(text: str) -> Address:
    """An international number, a short or national one (type unknown), or a name."""
    digits = text.removeprefix("+")
    if not (digits.isascii() and digits.isdecimal()):
        return Address(text, ton=_ALPHANUMERIC, npi=0)
    return Address(digits, ton=int(text.startswith("+")), npi=1)


def _typed(address: Address, ton: int | None, npi: int | None) -> Address:
    """A name keeps its type, and so does a foreign number, which cannot be national."""
    if address.ton == _ALPHANUMERIC:
        return address
    if ton == _NATIONAL and address.ton == _INTERNATIONAL:
        if not address.text.startswith("420"):
            return address
        address = address._replace(text=address.text.removeprefix("420"))
    return Address(
        address.text, address.ton if ton is None else ton, address.npi if npi is None else npi
    )


def _relative_time(seconds: int) -> str:
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return f"0000{days:02}{hours:02}{minutes:02}{seconds:02}000R"
