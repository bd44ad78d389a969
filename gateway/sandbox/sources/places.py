"""A town in each region, and the AML messages that a handset would send from there."""

from dataclasses import dataclass
from datetime import UTC, datetime

from gateway.sms import gsm


@dataclass(frozen=True)
class Place:
    name: str
    lat: float
    lon: float
    region: int | None = None


TOWNS: dict[int, Place] = {
    region: Place(name, lat, lon, region)
    for region, name, lat, lon in (
        (19, "Praha", 50.0875, 14.4213),
        (27, "Kladno", 50.1473, 14.1029),
        (35, "České Budějovice", 48.9745, 14.4743),
        (43, "Plzeň", 49.7475, 13.3776),
        (51, "Karlovy Vary", 50.2319, 12.8720),
        (60, "Ústí nad Labem", 50.6607, 14.0323),
        (78, "Liberec", 50.7700, 15.0584),
        (86, "Hradec Králové", 50.2092, 15.8328),
        (94, "Pardubice", 50.0385, 15.7792),
        (108, "Jihlava", 49.3961, 15.5912),
        (116, "Brno", 49.1951, 16.6068),
        (124, "Olomouc", 49.5938, 17.2509),
        (132, "Ostrava", 49.8372, 18.2783),
        (141, "Zlín", 49.2265, 17.6668),
    )
}


def aml_text(
    place: Place | None,
    *,
    version: int = 1,
    method: str = "G",
    radius: float = 12,
    confidence: int = 68,
    at: datetime | None = None,
) -> str:
    """With no place, the message of a handset that found no position."""
    at = (at or datetime.now(UTC)).astimezone(UTC)
    imei = "000000000000000"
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


def aml_data(text: str, *, msb_first: bool = False) -> bytes:
    """The payload of a data SMS, without the port header: the text packed into 7 bits."""
    septets = gsm.encode(text)
    if not msb_first:
        return gsm.pack(septets)
    bits = "".join(f"{septet:07b}" for septet in septets)
    return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
