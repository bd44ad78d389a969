"""Advanced Mobile Location, versions 1 and 2: the position that a handset sends by SMS."""

import codecs
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from gateway.geo.positions import Position, parse_decimal
from gateway.sms import gsm
from gateway.sms.text import xml_safe

MAX_BYTES = 4096

_HEADER = 'A"ML='
_MAX_RADIUS = 1_000_000
_MAX_ALTITUDE = 20_000
_MAX_LANGUAGES = 10
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8}){0,6}")
_METHODS = frozenset("GWCFUN")
_VERSION_2_KEYS = frozenset({"en", "et", "lo", "lt", "lc", "lz", "ls", "ei", "nc", "hc", "lg"})
_FIELD = re.compile(r";\s*[A-Za-z]{1,8}\s*=")
_ONLY_IN_GSM = re.compile(rb"[\x01-\x09\x0b\x0c\x0e-\x1f]")


class UnreadableAml(ValueError):
    """The text names the cause and quotes nothing of the message."""

    raw: str | None = None  # the message, if it is AML at all


@dataclass(frozen=True)
class Aml:
    raw: str
    position: Position | None
    radius: float | None
    taken_at: datetime | None
    confidence: int | None
    method: str | None
    imei: str | None = None
    altitude: float | None = None
    vertical_accuracy: float | None = None
    floor: str | None = None
    language: str | None = None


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
    raw = xml_safe(decode(data[:MAX_BYTES]).rstrip("\0@\r\n "))
    with unreadable_as(raw):
        if len(data) > MAX_BYTES:
            raise UnreadableAml(f"the message is longer than {MAX_BYTES} bytes")
        return _read(raw)


@contextmanager
def unreadable_as(raw: str) -> Iterator[None]:
    """A dispatcher may still make out what we cannot, so the error carries the message."""
    try:
        yield
    except UnreadableAml as error:
        error.raw = raw
        raise


def _read(raw: str) -> Aml:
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
    position = None if method == "N" else read_position(fields.get("lt", ""), fields.get("lg", ""))
    taken_at = None
    if re.fullmatch("[0-9]{14}", written := fields.get("top", "")):
        with suppress(ValueError):
            taken_at = datetime.strptime(written, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    radius = read_radius(fields.get("rd", "")) if position else None
    confidence, imei = _confidence(fields.get("lc", "")), read_imei(fields.get("ei", ""))
    return Aml(raw, position, radius, taken_at, confidence, method, imei)


def _version_2(raw: str, fields: Mapping[str, str]) -> Aml:
    if not any(fields.get(key) for key in _VERSION_2_KEYS):
        raise UnreadableAml("the message holds no field of AML version 2")
    position = radius = None
    if fields.get("lo"):
        parts = fields["lo"].split(",")
        if len(parts) not in (2, 3):
            raise UnreadableAml("the position is not a latitude, a longitude and a radius")
        position = read_position(*parts[:2])
        radius = read_radius(parts[2]) if position and parts[2:] else None
    called, offset = (parse_decimal(fields.get(key, "")) for key in ("et", "lt"))
    altitude, _, accuracy = fields.get("lz", "").partition(",") if position else ("", "", "")
    return Aml(
        raw,
        position,
        radius,
        unix_time(called + offset) if called and offset is not None else None,
        _confidence(fields.get("lc", "")),
        _method(fields.get("ls", "")),
        read_imei(fields.get("ei", "")),
        *read_altitude(altitude, accuracy),
        language=read_languages(fields.get("lg", "")),
    )


def unix_time(seconds: float) -> datetime | None:
    with suppress(ValueError, OverflowError, OSError):
        return datetime.fromtimestamp(seconds, UTC) if seconds > 0 else None
    return None


def read_imei(text: str) -> str | None:
    """Its 14 digits, without a check digit or version. None if the serial number is blanked."""
    return text[:14] if re.fullmatch("[0-9]{14,16}", text) and int(text[8:14]) else None


def read_altitude(altitude: str, accuracy: str) -> tuple[float | None, float | None]:
    """Zeros stand for none."""
    metres, within = parse_decimal(altitude), read_radius(accuracy)
    if metres is None or abs(metres) > _MAX_ALTITUDE or not (metres or within):
        return None, None
    return metres, within


def read_languages(text: str) -> str | None:
    tags = (each.strip().replace("_", "-") for each in text.split(",")[:_MAX_LANGUAGES])
    return ",".join(filter(_LANGUAGE.fullmatch, tags)) or None


def read_position(latitude: str, longitude: str) -> Position | None:
    lat, lon = parse_decimal(latitude), parse_decimal(longitude)
    if lat is None or lon is None:
        raise UnreadableAml("the latitude or the longitude is missing or not a number")
    if abs(lat) > 90 or abs(lon) > 180:
        raise UnreadableAml("the latitude or the longitude is out of range")
    return Position(lon, lat) if lat or lon else None


def read_radius(text: str) -> float | None:
    metres = parse_decimal(text)
    return metres if metres and 0 < metres <= _MAX_RADIUS else None


def _confidence(text: str) -> int | None:
    percent = parse_decimal(text)
    return round(percent) if percent is not None and 0 <= percent <= 100 else None


def _method(text: str) -> str | None:
    if not text:
        return None
    return text.upper() if text.upper() in _METHODS else "U"
