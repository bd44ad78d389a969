"""Reads the small tables of a load, as a spreadsheet may have saved them. Each raises Unusable."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import charset_normalizer

from gateway.addresses.places import Place
from gateway.addresses.register import is_in_reach
from gateway.common.folding import folded
from gateway.geo.boundary_file import Unusable
from gateway.geo.positions import parse_position
from gateway.sms.text import xml_safe

MAX_BYTES = 20_000_000
MAX_POINTS = 100_000
MAX_NAME = 200
_LINES_ABOVE_HEADER = 20

_POINT_COLUMNS = {
    "name": ("name", "nazev"),
    "lat": ("lat", "latitude", "sirka", "zemepisna sirka"),
    "lon": ("lon", "longitude", "delka", "zemepisna delka"),
}


def rows_of(
    data: bytes, columns: Mapping[str, Sequence[str]]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yields the line and the wanted cells of each row. A column may have any of its titles."""
    if len(data) > MAX_BYTES:
        raise Unusable(f"is larger than {MAX_BYTES:,} bytes")
    decoded = charset_normalizer.from_bytes(
        data, cp_isolation=["utf_8", "utf_16", "cp1250"], threshold=1
    ).best()
    if decoded is None or data.startswith(b"PK"):
        raise Unusable("is not a text in UTF-8 or Windows-1250; save it as CSV")
    try:
        for delimiter in ";,\t":
            reader = csv.reader(io.StringIO(str(decoded), newline=""), delimiter=delimiter)
            for header in islice(reader, _LINES_ABOVE_HEADER):
                if places := _places_of(columns, header):
                    for row in reader:
                        if any(map(str.strip, row)):
                            yield reader.line_num, _cells(reader.line_num, row, header, places)
                    return
    except csv.Error as error:
        raise Unusable(f"is not CSV: {error}") from None
    raise Unusable(f"has no header with the columns {', '.join(columns)}")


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


def _places_of(columns: Mapping[str, Sequence[str]], header: Sequence[str]) -> dict[str, int]:
    """Returns where each column stands, or nothing if this row is not the header."""
    titles = [folded(each) for each in header]
    places = {name: at for at, t in enumerate(titles) for name in columns if t in columns[name]}
    return places if len(places) == len(columns) else {}


def _cells(
    line: int, row: Sequence[str], header: Sequence[str], places: Mapping[str, int]
) -> dict[str, str]:
    if any(map(str.strip, row[len(header) :])):
        raise Unusable(f"line {line}: it has more cells than the header; is a comma unquoted?")
    return {name: row[at].strip() if at < len(row) else "" for name, at in places.items()}
