"""Reads the agency's own named points from a spreadsheet's CSV. Raises Unusable."""

from gateway.addresses.places import Place
from gateway.addresses.register import is_in_reach
from gateway.common.errors import Unusable
from gateway.common.spreadsheets import rows_of
from gateway.geo.positions import parse_position
from gateway.sms.text import xml_safe

MAX_POINTS = 100_000
MAX_NAME = 200

_POINT_COLUMNS = {
    "name": ("name", "nazev"),
    "lat": ("lat", "latitude", "sirka", "zemepisna sirka"),
    "lon": ("lon", "longitude", "delka", "zemepisna delka"),
}


def own_points(data: bytes) -> list[Place]:
    points = []
    for line, cells in rows_of(data, _POINT_COLUMNS):
        name = xml_safe(" ".join(cells["name"].split()))
        if not 0 < len(name) <= MAX_NAME:
            raise Unusable(f"line {line}: the name must have 1 to {MAX_NAME} characters")
        try:
            position = parse_position(cells["lat"], cells["lon"])
        except ValueError as error:
            raise Unusable(f"line {line}: {error}; write them as 49,1951 and 16,6068") from None
        if not is_in_reach(position):
            raise Unusable(f"line {line}: it lies far from Czechia; are lat and lon exchanged?")
        points.append(Place(name, position.lat, position.lon))
    if len(points) > MAX_POINTS:
        raise Unusable(f"has more than {MAX_POINTS:,} points")
    return points
