"""Points in WGS 84, and the ways they are written."""

import math
import re
from typing import NamedTuple

# West, south, east, north.
Bounds = tuple[float, float, float, float]

_DECIMAL = re.compile(r"[+-]?(?:[0-9]{1,20}(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_ANGLE = re.compile(
    r"(?P<before>[NSEW+-]?) ?(?P<parts>(?:[0-9]{1,3} ){0,2}[0-9]{1,3}(?:[.,][0-9]+)?)"
    r" ?(?P<after>[NSEW]?)"
)
_ANGLE_MARKS = re.compile(r"""[\s°º'′"″:]+""")


class Position(NamedTuple):
    """Longitude first, as in GeoJSON and shapely."""

    lon: float
    lat: float

    def moved(self, bearing: float, metres: float) -> "Position":
        """On a plane that touches the Earth here, which is close enough at the size of a cell."""
        per_lon, per_lat = metres_per_degree(self.lat)
        east, north = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
        return on_earth(self.lon + metres * east / per_lon, self.lat + metres * north / per_lat)

    def metres_to(self, other: "Position") -> float:
        """Returns the distance, on the same plane as `moved`."""
        per_lon, per_lat = metres_per_degree(self.lat)
        return math.hypot((other.lon - self.lon) * per_lon, (other.lat - self.lat) * per_lat)


def on_earth(lon: float, lat: float) -> Position:
    return Position(max(-180.0, min(180.0, lon)), max(-90.0, min(90.0, lat)))


def metres_per_degree(lat: float) -> tuple[float, float]:
    """Of longitude and of latitude, on the WGS 84 ellipsoid."""
    phi = math.radians(lat)
    per_lon = 111_412.84 * math.cos(phi) - 93.5 * math.cos(3 * phi)
    return max(per_lon, 1.0), 111_132.92 - 559.82 * math.cos(2 * phi)


def parse_decimal(text: str) -> float | None:
    """A finite number, with a decimal point or comma. `float` would also take "NaN" and "1_0"."""
    text = text.strip()
    return float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def parse_position(x: str, y: str) -> Position:
    """Read MLP's X, the latitude, and Y, the longitude. Raises ValueError."""
    (lat, lat_side), (lon, lon_side) = _parse_angle(x), _parse_angle(y)
    if lat_side in ("E", "W") and lon_side in ("N", "S"):
        return parse_position(y, x)
    if lat_side in ("E", "W") or lon_side in ("N", "S") or abs(lat) > 90 or abs(lon) > 180:
        raise ValueError("a coordinate is not a latitude and a longitude")
    return Position(lon, lat)


def _parse_angle(text: str) -> tuple[float, str]:
    """Signed degrees, and the sign or hemisphere as it was written."""
    written = _ANGLE.fullmatch(_ANGLE_MARKS.sub(" ", text).strip().upper())
    if not written or (written["before"] and written["after"]):
        raise ValueError("a coordinate is not in degrees")
    parts = [float(part) for part in written["parts"].replace(",", ".").split()]
    # 60 itself is what a sender writes when its own rounding does not carry.
    if any(part > 60 for part in parts[1:]):
        raise ValueError("a coordinate has more than 60 minutes or seconds")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    side = written["before"] or written["after"]
    return -degrees if side in ("S", "W", "-") else degrees, side


def coord(position: Position) -> dict[str, str]:
    """The `coord` of the SOAP contracts."""
    return {"x": _format_angle(position.lat, 2, "NS"), "y": _format_angle(position.lon, 3, "EW")}


def _format_angle(angle: float, digits: int, sides: str) -> str:
    total = math.floor(abs(angle) * 3600 + 0.5 + 1e-6)  # so that 14.5 s rounds up despite floats
    side = sides[angle < 0 and total > 0]
    return f"{total // 3600:0{digits}} {total // 60 % 60:02} {total % 60:02}{side}"
