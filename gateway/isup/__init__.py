"""Reads the number and position that an emergency call carries in ISUP (ITU-T Q.763)."""

from gateway.isup.category import decode_category
from gateway.isup.identity import identify
from gateway.isup.numbers import decode_called, decode_calling
from gateway.isup.octets import MalformedParameter, parse_hex
from gateway.isup.routing import read_routing

__all__ = [
    "MalformedParameter",
    "decode_called",
    "decode_calling",
    "decode_category",
    "identify",
    "parse_hex",
    "read_routing",
]
