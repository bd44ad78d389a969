"""The AML messages that a handset would send from a place."""

from datetime import UTC, datetime
from urllib.parse import urlencode

from gateway.geo.towns import TOWNS, Place
from gateway.sms import gsm

__all__ = ["TOWNS", "Place", "aml_data", "aml_form", "aml_text"]

_IMEI = "000000000000000"


def aml_text(
    place: Place | None,
    *,
    version: int = 1,
    method: str = "G",
    radius: float = 12,
    confidence: int = 68,
    at: datetime | None = None,
    imei: str = _IMEI,
) -> str:
    """With no place, the message of a handset that found no position."""
    at = (at or datetime.now(UTC)).astimezone(UTC)
    if version == 2:
        found = f"lo={place.lat:.5f},{place.lon:.5f},{radius:g};lt=0;" if place else ""
        quality = f"lc={confidence};ls={method};" if place else ""
        return f'A"ML=2;en=112;et={at.timestamp():.0f};{found}{quality}ei={imei};nc=23099;lg=cs'
    found = "lt=+00.00000;lg=+000.00000;rd=N"
    if place:
        found = f"lt={place.lat:+09.5f};lg={place.lon:+010.5f};rd={radius:g}"
    text = (
        f'A"ML=1;{found};top={at:%Y%m%d%H%M%S};lc={confidence if place else 0};'
        f"pm={method if place else 'N'};si=230990000000000;ei={imei};mcc=230;mnc=99;ml="
    )
    return f"{text}{len(text) + 3}"


def aml_form(
    place: Place, phone: str | None, *, at: datetime | None = None, **more: object
) -> bytes:
    """What Android posts by HTTPS. `more` adds or replaces fields, and None removes one."""
    milliseconds = int((at or datetime.now(UTC)).timestamp() * 1000)
    fields = {
        "source": "SMS",
        "time": milliseconds,
        "device_number": phone,
        "device_imei": _IMEI,
        "device_languages": "cs-CZ,en-GB",
        "location_time": milliseconds,
        "location_latitude": place.lat,
        "location_longitude": place.lon,
        "location_accuracy": 12,
        "location_source": "gps",
        "location_confidence": 0.68,
        "location_altitude": 281.5,
        "location_vertical_accuracy": 3,
        "location_floor": 4,
    } | more
    return urlencode({name: value for name, value in fields.items() if value is not None}).encode()


def aml_data(text: str, *, msb_first: bool = False) -> bytes:
    """The payload of a data SMS, without the port header: the text packed into 7 bits."""
    septets = gsm.encode(text)
    if not msb_first:
        return gsm.pack(septets)
    bits = "".join(f"{septet:07b}" for septet in septets)
    return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
