"""Tells a caller's phone number from the identity of a handset without a usable SIM."""

import re
from dataclasses import dataclass
from typing import Literal

from gateway.isup.numbers import CallingNumber
from gateway.isup.routing import Network
from gateway.sms.numbers import is_phone_number

_ESN = re.compile(r"([0-9]{10})00000")
_IMEI = re.compile(r"([0-9]{14})0")
_PHONE_PREFIXES = {"national": "+420", "international": "+"}


@dataclass(frozen=True)
class Identity:
    kind: Literal["MSISDN", "IMEI", "ESN", "unknown"]
    identity: str | None


def identify(number: CallingNumber, network: Network | None = None) -> Identity:
    """An ESN also has the form of an IMEI. Without the network it is taken for an ESN."""
    if number.incomplete:
        return Identity("unknown", None)
    if network in (None, "NordicMobile") and (esn := _ESN.fullmatch(number.digits)):
        return Identity("ESN", esn[1])
    if _may_be_imei(number, network) and (imei := _IMEI.fullmatch(number.digits)):
        return Identity("IMEI", imei[1])
    if number.digits.isdecimal() and number.nature in _PHONE_PREFIXES:
        phone = _PHONE_PREFIXES[number.nature] + number.digits
        if is_phone_number(phone) and not phone.startswith("+4200"):
            return Identity("MSISDN", phone)
    return Identity("unknown", None)


def _may_be_imei(number: CallingNumber, network: Network | None) -> bool:
    # O2 marks an IMEI as national, so 15 international digits from it are a foreign phone.
    return network != "NordicMobile" and (network, number.nature) != ("O2", "international")
