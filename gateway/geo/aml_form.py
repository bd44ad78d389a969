"""Advanced Mobile Location as Android posts it by HTTPS: a URL-encoded form."""

from dataclasses import replace
from urllib.parse import parse_qsl

from gateway.geo import aml
from gateway.geo.aml import Aml
from gateway.geo.positions import parse_decimal
from gateway.sms.text import xml_safe

# This much of a form is stored and passed on.
MAX_BYTES = 16_384

_MAX_FLOOR = 40
_METHODS = {"gps": "G", "wifi": "W", "cell": "C", "fused": "F"}
# Every field that `Form` reads has a name that begins like one of these.
_READ = (b"device_number=", b"device_imei=", b"device_languages=", b"location_")


def shortened(body: bytes) -> bytes:
    """Returns a form of at most MAX_BYTES. It keeps whole fields, first those that are read."""
    if len(body) <= MAX_BYTES:
        return body
    kept, room = [], MAX_BYTES + len(b"&")
    for field in sorted(body.split(b"&"), key=lambda field: not field.startswith(_READ)):
        if field and len(field) < room:
            kept.append(field)
            room -= len(field) + len(b"&")
    return b"&".join(kept)


class Form:
    """Any bytes are a form. A field that is absent is empty."""

    def __init__(self, body: bytes) -> None:
        self._raw = xml_safe(body.decode(errors="replace").strip())
        self._fields = dict(reversed(parse_qsl(self._raw)))

    def __getitem__(self, name: str) -> str:
        return xml_safe(self._fields.get(name, "")).strip()

    @property
    def imei(self) -> str | None:
        return aml.read_imei(self["device_imei"])

    @property
    def number(self) -> str:
        """As it was written. A plus that the sender did not escape has become a space."""
        has_lost_plus = self._fields.get("device_number", "").startswith(" ")
        number = self["device_number"]
        return f"+{number}" if has_lost_plus and number[:1].isdigit() else number

    def read(self) -> Aml:
        """Raises UnreadableAml for a damaged position. Any other damaged field is left out."""
        position, written = None, (self["location_latitude"], self["location_longitude"])
        if any(written):
            with aml.unreadable_as(self._raw):
                position = aml.read_position(*written)
        language = aml.read_languages(self["device_languages"])
        without_fix = Aml(self._raw, None, None, None, None, "N", self.imei, language=language)
        if position is None:
            return without_fix
        heights = self["location_altitude"], self["location_vertical_accuracy"]
        altitude, vertical_accuracy = aml.read_altitude(*heights)
        return replace(
            without_fix,
            position=position,
            radius=aml.read_radius(self["location_accuracy"]),
            taken_at=aml.unix_time((parse_decimal(self["location_time"]) or 0) / 1000),
            confidence=_per_cent(self["location_confidence"], self["location_certainty"]),
            method=_METHODS.get(self["location_source"].lower(), "U"),
            altitude=altitude,
            vertical_accuracy=vertical_accuracy,
            floor=self["location_floor"][:_MAX_FLOOR] or None,
        )


def _per_cent(*written: str) -> int | None:
    """Returns the first of these that is a share from 0 to 1 or a percentage, in per cent."""
    for share in map(parse_decimal, written):
        if share is not None and 0 <= share <= 100:
            return round(share * 100 if share <= 1 else share)
    return None
