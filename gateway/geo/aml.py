"""Advanced Mobile Location, versions 1 and 2: the position that a handset sends by SMS."""

import codecs
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from gateway.geo.positions import Position, parse_decimal
from gateway.sms import gsm
from gateway.sms.text import xml_safe

MAX_BYTES = 4096

_HEADER = 'A"ML='
_MAX_RADIUS = 1_000_000
_METHODS = frozenset("GWCFUN")
_VERSION_2_KEYS = frozenset({"en", "et", "lo", "lt", "lc", "lz", "ls", "ei", "nc", "hc", "lg"})
_FIELD = re.compile(r";\s*[A-Za-z]{1,8}\s*=")
_ONLY_IN_GSM = re.compile(rb"[\x01-\x09\x0b\x0c\x0e-\x1f]")


class UnreadableAml(ValueError):
    """The text names the cause and quotes nothing of the message."""


@dataclass(frozen=True)
class Aml:
    raw: str
    position: Position | None
    radius: float | None
    taken_at: datetime | None
    confidence: int | None
    method: str | None


def is_aml(data: bytes) -> bool:
    """Whether the user data of an SMS, without its header, is an AML message.

    Without any field after the AML header, it is a person's text.
    """
    decode = _decoder(data)
    return decode is not None and _FIELD.search(decode(data)) is not None


def parse_aml(data: bytes) -> Aml:
    """A damaged position makes the message unreadable. Any other damaged field is left out."""
    if (decode := _decoder(data)) is None:
        raise UnreadableAml("the message does not begin with the AML header")
    if len(data) > MAX_BYTES:
        raise UnreadableAml(f"the message is longer than {MAX_BYTES} bytes")
    raw = xml_safe(decode(data).rstrip("\0@\r\n "))
    fields: dict[str, str] = {}
    for field in raw.split(";"):
        key, _, value = field.partition("=")
        fields.setdefault(key.strip().lower(), value.strip())
    read = {"1": _version_1, "2": _version_2}.get(fields['a"ml'])
    if read is None:
        raise UnreadableAml("the AML version is neither 1 nor 2")
    return read(raw, fields)


def _decoder(data: bytes) -> Callable[[bytes], str] | None:
    for beginning, decode in _DECODERS:
        # Four packed octets hold only part of the "=", so the decoded header has the last word.
        if data.startswith(beginning) and decode(data[:14]).startswith(_HEADER):
            return decode
    return None


def _unpacked(septets: bytes) -> str:
    """Handsets write ASCII or the GSM alphabet, which agree on all that a position needs."""
    septets = septets.rstrip(b"\0\x7f")  # padding, of zero bits or of ones
    return gsm.decode(septets) if _ONLY_IN_GSM.search(septets) else septets.decode("latin-1")


def _utf_16(data: bytes) -> str:
    return data.removeprefix(codecs.BOM_UTF16_BE).decode("utf-16-be", "replace")


def _packed(data: bytes) -> str:
    return _unpacked(gsm.unpack(data))


def _packed_msb_first(data: bytes) -> str:
    bits = "".join(f"{octet:08b}" for octet in data)
    return _unpacked(bytes(int(bits[at : at + 7], 2) for at in range(0, len(bits) - 6, 7)))


_DECODERS = (
    (_HEADER.encode(), _unpacked),
    (_HEADER.encode("utf-16-be"), _utf_16),
    (codecs.BOM_UTF16_BE, _utf_16),
    (bytes.fromhex("415193D9"), _packed),
    (bytes.fromhex("828A6CC7"), _packed_msb_first),
)


def _version_1(raw: str, fields: Mapping[str, str]) -> Aml:
    method = _method(fields.get("pm", ""))
    position = None if method == "N" else _position(fields.get("lt", ""), fields.get("lg", ""))
    taken_at = None
    if re.fullmatch("[0-9]{14}", written := fields.get("top", "")):
        with suppress(ValueError):
            taken_at = datetime.strptime(written, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    radius = _radius(fields.get("rd", "")) if position else None
    return Aml(raw, position, radius, taken_at, _confidence(fields.get("lc", "")), method)


def _version_2(raw: str, fields: Mapping[str, str]) -> Aml:
    if not any(fields.get(key) for key in _VERSION_2_KEYS):
        raise UnreadableAml("the message holds no field of AML version 2")
    position = radius = taken_at = None
    if fields.get("lo"):
        parts = fields["lo"].split(",")
        if len(parts) not in (2, 3):
            raise UnreadableAml("the position is not a latitude, a longitude and a radius")
        position = _position(*parts[:2])
        radius = _radius(parts[2]) if position and parts[2:] else None
    called, offset = (parse_decimal(fields.get(key, "")) for key in ("et", "lt"))
    if called and offset is not None:
        with suppress(ValueError, OverflowError, OSError):
            taken_at = datetime.fromtimestamp(called + offset, UTC)
    confidence, method = _confidence(fields.get("lc", "")), _method(fields.get("ls", ""))
    return Aml(raw, position, radius, taken_at, confidence, method)


def _position(latitude: str, longitude: str) -> Position | None:
    lat, lon = parse_decimal(latitude), parse_decimal(longitude)
    if lat is None or lon is None:
        raise UnreadableAml("the latitude or the longitude is missing or not a number")
    if abs(lat) > 90 or abs(lon) > 180:
        raise UnreadableAml("the latitude or the longitude is out of range")
    return Position(lon, lat) if lat or lon else None


def _radius(text: str) -> float | None:
    metres = parse_decimal(text)
    return metres if metres and 0 < metres <= _MAX_RADIUS else None


def _confidence(text: str) -> int | None:
    percent = parse_decimal(text)
    return round(percent) if percent is not None and 0 <= percent <= 100 else None


def _method(text: str) -> str | None:
    if not text:
        return None
    return text.upper() if text.upper() in _METHODS else "U"
