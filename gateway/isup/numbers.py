"""The layout of the called and calling party number parameters, without name and length."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gateway.isup.octets import MalformedParameter

_HEADER_OCTETS = 2
_END_OF_NUMBER = "F"
_CALLED_DIGITS = "0123456789BCDEF"
_CALLING_DIGITS = "0123456789BC"
_E164 = 0x10
# This says: odd count, national; complete, E.164, presentation allowed, network provided; 1 1 2.
_FROM_112 = bytes([0x83, _E164 | 0x03, 0x11, 0x02])

_NATURES = {3: "national", 4: "international"}
_PLANS = {1: "E.164"}
_PRESENTATIONS = {0: "allowed", 1: "restricted", 2: "not available"}
_SCREENINGS = {1: "verified", 3: "network"}


@dataclass(frozen=True)
class Number:
    digits: str  # codes 11 to 15 are the letters B to F
    nature: str
    numbering_plan: str


@dataclass(frozen=True)
class CalledNumber(Number):
    # The INN indicator. When set, routing to an internal network number is not allowed.
    internal_network_number: bool


@dataclass(frozen=True)
class CallingNumber(Number):
    incomplete: bool
    presentation: str
    screening: str


def decode_called(parameter: bytes) -> CalledNumber:
    digits = ""
    for digit in _digits(parameter, _CALLED_DIGITS):
        if digit == _END_OF_NUMBER and digits:
            break
        digits += digit
    return CalledNumber(
        digits, *_nature_and_plan(parameter), internal_network_number=bool(parameter[1] & 0x80)
    )


def decode_calling(parameter: bytes) -> CallingNumber:
    return CallingNumber(
        "".join(_digits(parameter, _CALLING_DIGITS)),
        *_nature_and_plan(parameter),
        incomplete=bool(parameter[1] & 0x80),
        presentation=_named(parameter[1] >> 2 & 0x03, _PRESENTATIONS),
        screening=_named(parameter[1] & 0x03, _SCREENINGS),
    )


def call_back(calling: bytes) -> tuple[bytes, bytes]:
    """Returns the called and the calling party number with which 112 rings a caller back.

    The caller's digits and nature of address stay exactly as they were received.
    """
    if not decode_calling(calling).digits:
        raise malformed_digit(0, "is missing; a caller without digits cannot be called back")
    return bytes([calling[0], _E164]) + calling[_HEADER_OCTETS:], _FROM_112


def malformed_digit(index: int, problem: str) -> MalformedParameter:
    """The error for the octet that holds, or should hold, the digit at `index` (from 0)."""
    return MalformedParameter(_HEADER_OCTETS + index // 2 + 1, problem)


def _nature_and_plan(parameter: bytes) -> tuple[str, str]:
    return _named(parameter[0] & 0x7F, _NATURES), _named(parameter[1] >> 4 & 0x07, _PLANS)


def _named(code: int, names: Mapping[int, str]) -> str:
    return names.get(code, f"code {code}")


def _digits(parameter: bytes, allowed: str) -> Iterator[str]:
    if len(parameter) < _HEADER_OCTETS:
        raise MalformedParameter(len(parameter) + 1, "is missing; a number has at least 2 octets")
    codes = [code for octet in parameter[_HEADER_OCTETS:] for code in (octet & 0x0F, octet >> 4)]
    odd = parameter[0] & 0x80
    if odd and not codes:
        raise MalformedParameter(1, "announces an odd count of digits, but none follows")
    filler = codes.pop() if odd else 0
    for index, code in enumerate(codes):
        if (digit := f"{code:X}") not in allowed:
            raise malformed_digit(index, f"code {code} is not allowed in this number")
        yield digit
    if filler:
        raise malformed_digit(len(codes), f"the filler after an odd count is {filler}, not 0")
