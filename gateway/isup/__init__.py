"""Reads what an emergency call carries in ISUP (ITU-T Q.763), and words the call back."""

from gateway.isup.category import decode_category
from gateway.isup.identity import identify
from gateway.isup.numbers import call_back, decode_called, decode_calling
from gateway.isup.octets import MalformedParameter, parse_hex
from gateway.isup.routing import read_routing

__all__ = [
    "MalformedParameter",
    "call_back",
    "decode_called",
    "decode_calling",
    "decode_category",
    "identify",
    "parse_hex",
    "read_routing",
]
