"""Phone numbers, as people type them and as operators send them."""

import re

import phonenumbers

from gateway.common.language import tr
from gateway.sms.text import xml_safe

MAX_ADDRESS = 64

_CZECHIA = "+420"
_CZECH = re.compile(r"(?:(?:\+|00)?420)?([1-9][0-9]{8})")
_INTERNATIONAL = re.compile(r"\+[1-9][0-9]{6,14}")
_DIGITS = re.compile(r"(\+|00)?([0-9]+)")
_IMEI = re.compile(r"(?!00)[0-9]{14}0")
_SHORT_NUMBER = re.compile(r"(?:\+?420|00420|\+)?([0-9]{3,6})")
# With the invisible marks that come along when a number is copied from a contact list.
_SEPARATORS = re.compile(r"[\s()./\-\u2010-\u2015\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]")

_TON_INTERNATIONAL, _TON_NATIONAL, _TON_ALPHANUMERIC = 1, 2, 5
# Data, telex, IMSI, IP and WAP.
_NPI_NOT_PHONES = frozenset({3, 4, 6, 14, 18})


class HandsetIdentity(ValueError):
    """An IMEI, which a handset without a SIM gives in place of a number."""


def parse_phone_number(text: str) -> str:
    """Turn what a person or a client wrote into "+420…". No error quotes the text."""
    if len(text) > MAX_ADDRESS:
        raise ValueError(tr("is longer than %(limit)s characters", limit=MAX_ADDRESS))
    compact = _SEPARATORS.sub("", text)
    if not compact:
        raise ValueError(tr("is empty"))
    if czech := _CZECH.fullmatch(compact):
        return _CZECHIA + czech[1]
    if _IMEI.fullmatch(compact):
        raise HandsetIdentity(tr("is the IMEI of a handset without a SIM, not a phone number"))
    written = _DIGITS.fullmatch(compact)
    if not written:
        raise ValueError(tr("must be digits, with + or 00 before a country code"))
    prefix, digits = written.groups()
    # A Czech number with a digit too many or too few must not pass for a foreign one.
    if not prefix and len(digits) < 11 and not _is_assigned(digits):
        raise ValueError(tr("must have 9 digits, or begin with + and a country code"))
    return _international(digits)


def sender_address(address: str, ton: int, npi: int) -> str:
    """A sender's number as "+420…". Whatever is no phone number stays as text."""
    text = _as_text(address)
    if ton == _TON_ALPHANUMERIC or npi in _NPI_NOT_PHONES:
        return text
    number = text
    if ton == _TON_NATIONAL and re.fullmatch("0[1-9][0-9]{8}", text):
        number = text[1:]
    # Some operators call every number international, so nine digits may still be Czech.
    if ton == _TON_INTERNATIONAL and len(text) == 9 and _is_assigned(text):
        number = f"+{text}"
    try:
        return parse_phone_number(number)
    except HandsetIdentity:
        return text
    except ValueError:
        # The network knows new countries and lengths before our tables do.
        return f"+{text}" if ton == _TON_INTERNATIONAL and is_phone_number(f"+{text}") else text


def as_sent(text: str) -> str:
    """What a client wrote, spelled as the sender of an SMS is, and not checked."""
    return re.sub("^00", "+", _SEPARATORS.sub("", text[:MAX_ADDRESS]))


def called_number(address: str) -> str:
    """The short number that was texted, without a country code. Other addresses stay as text."""
    text = _as_text(address)
    short = _SHORT_NUMBER.fullmatch(text)
    return short[1] if short else text


def is_phone_number(address: str) -> bool:
    """Whether a sender can be located and answered."""
    return _INTERNATIONAL.fullmatch(address) is not None


def is_anonymous(address: str) -> bool:
    """A sender with no number, or a name in its place, may be anyone."""
    return re.fullmatch(r"\+?[0-9]+", address) is None


def is_fixed_line(address: str) -> bool:
    try:
        kind = phonenumbers.number_type(phonenumbers.parse(address))
    except phonenumbers.NumberParseException:
        return False
    return kind == phonenumbers.PhoneNumberType.FIXED_LINE


def is_czech(address: str) -> bool:
    return address.startswith(_CZECHIA) and is_phone_number(address)


def _as_text(address: str) -> str:
    return xml_safe(address.replace("\0", "").strip()[:MAX_ADDRESS])


def _international(digits: str) -> str:
    try:
        number = phonenumbers.parse(f"+{digits}")
    except phonenumbers.NumberParseException as error:
        if error.error_type == error.INVALID_COUNTRY_CODE:
            raise ValueError(tr("does not begin with a known country code")) from None
        raise ValueError(tr("has too few or too many digits")) from None
    written = phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    length = phonenumbers.is_possible_number_with_reason(number)
    if length != phonenumbers.ValidationResult.IS_POSSIBLE or not is_phone_number(written):
        raise ValueError(
            tr(
                "has too few or too many digits for country code +%(code)s",
                code=number.country_code,
            )
        )
    return written


def _is_assigned(digits: str) -> bool:
    try:
        return phonenumbers.is_valid_number(phonenumbers.parse(f"+{digits}"))
    except phonenumbers.NumberParseException:
        return False
