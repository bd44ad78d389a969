"""What the digits of an emergency call's called number say: service, network and position."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gateway.isup.numbers import CalledNumber, malformed_digit

Network = Literal["TMobile", "TMobileOrFixedLine", "O2", "Vodafone", "NordicMobile"]
Position = dict[str, str]

SERVICES = {
    "112": "single European emergency number",
    "150": "fire service",
    "152": "test",
    "155": "ambulance",
    "156": "municipal police",
    "158": "police",
}

# Where each field begins among the digits. The routing number comes first.
_SERVICE_AT, _NETWORK_AT, _POSITION_AT = 5, 8, 9


@dataclass(frozen=True)
class Routing:
    routing_number: str
    service: str
    service_name: str
    network: Network
    position: Position | None  # None if the network does not know it


def read_routing(number: CalledNumber) -> Routing:
    digits = number.digits
    if len(digits) < _NETWORK_AT:
        problem = "the number ends early; the routing number and the service take 8 digits"
        raise malformed_digit(len(digits), problem)
    service = digits[_SERVICE_AT:_NETWORK_AT]
    if service not in SERVICES:
        problem = f"{service} is none of the services {', '.join(SERVICES)}"
        raise malformed_digit(_SERVICE_AT, problem)
    network, position = _locate(digits[_NETWORK_AT:_POSITION_AT], digits[_POSITION_AT:])
    return Routing(digits[:_SERVICE_AT], service, SERVICES[service], network, position)


def _locate(network_digit: str, digits: str) -> tuple[Network, Position | None]:
    if not network_digit:
        # T-Mobile leaves its digit out with the position, and a fixed line has neither.
        return "TMobileOrFixedLine", None
    if network_digit not in _FORMATS:
        raise malformed_digit(_NETWORK_AT, f"the network digit is {network_digit}, not 1 to 4")
    network, length, unknown, read = _FORMATS[network_digit]
    if digits == unknown:
        return network, None
    if len(digits) != length:
        problem = f"a position from {network} has {length} digits, not {len(digits)}"
        raise malformed_digit(_POSITION_AT + min(len(digits), length), problem)
    return network, read(digits) if digits.isdecimal() else None


def _t_mobile(digits: str) -> Position:
    return {"enciphered_latitude": digits[:4], "enciphered_longitude": digits[4:]}


def _o2(digits: str) -> Position:
    return {"area_index": digits, "lac": digits[:5], "cell": digits[5:]}


def _vodafone(digits: str) -> Position:
    area_index = digits[1:4]
    for index, expected in enumerate(f"0{area_index}" * 2):
        if digits[index] != expected:
            problem = f"a position from Vodafone is 0vvv twice, not {digits[:4]} and {digits[4:]}"
            raise malformed_digit(_POSITION_AT + index, problem)
    return {"area_index": area_index}


def _nordic_mobile(digits: str) -> Position:
    return {"lac": digits[:2], "mast": digits[2:4], "sector": digits[4:]}


class _Format(NamedTuple):
    network: Network
    length: int
    unknown: str | None  # what stands in place of an unknown position
    read: Callable[[str], Position]


_FORMATS = {
    "1": _Format("TMobile", 8, None, _t_mobile),
    "2": _Format("O2", 10, "", _o2),
    "3": _Format("Vodafone", 8, "", _vodafone),
    "4": _Format("NordicMobile", 5, "00000", _nordic_mobile),
}
