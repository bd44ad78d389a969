"""The emergency category that a handset sends with its call (3GPP TS 24.008)."""

from dataclasses import dataclass

from gateway.isup.octets import MalformedParameter
from gateway.isup.routing import SERVICES

_DEFAULT_SERVICE = "112"
# From bit 1, the lowest: its meaning, and its service if Czechia uses the bit.
_BITS = (
    ("police", "158"),
    ("ambulance", "155"),
    ("fire brigade", "150"),
    ("marine guard", None),
    ("mountain rescue", None),
    ("manual eCall", "112"),
    ("automatic eCall", "112"),
    ("spare", None),
)


@dataclass(frozen=True)
class Category:
    service: str
    service_name: str
    bits: tuple[str, ...]


def decode_category(value: bytes) -> Category:
    """An empty value, or one that asks for no Czech service or for several, means 112."""
    if len(value) > 1:
        raise MalformedParameter(2, "the category is one octet, without its name and length")
    bits = [bit for index, bit in enumerate(_BITS) if int.from_bytes(value) >> index & 1]
    services = {service for _, service in bits if service}
    service = services.pop() if len(services) == 1 else _DEFAULT_SERVICE
    return Category(service, SERVICES[service], tuple(meaning for meaning, _ in bits))
