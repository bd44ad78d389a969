"""Turns a stored location back into lines for a map."""

from collections.abc import Iterator, Mapping
from typing import Any

from gateway.geo.positions import Position, parse_position
from gateway.geo.shapes import Circle, Polygon, Sector, Shape, reach_of


def outlines_of(content: Mapping[str, Any]) -> list[list[tuple[float, float]]]:
    """Closed rings of (lon, lat) for a `DLOC` or `Aml` element, if it holds a position.

    An AML position without a radius gives a ring that stays on its point. A sector with an inner
    radius gives two: itself, and the larger one that the 112 contract draws for it.
    """
    outlines = []
    for shape in shapes_of(content):
        outlines.append(shape.outline())
        if isinstance(shape, Sector) and shape.inner:
            outlines.append(reach_of(shape))
    return [[*ring] if ring[0] == ring[-1] else [*ring, ring[0]] for ring in outlines]


def shapes_of(content: Mapping[str, Any]) -> Iterator[Shape]:
    if "lat" in content:
        yield Circle(Position(content["lon"], content["lat"]), content.get("radius", 0))
    for each in content.get(Polygon.wire_name, ()):
        yield Polygon(tuple(parse_position(**corner) for corner in each["LinearRing"]["coord"]))
    for each in content.get(Circle.wire_name, ()):
        yield Circle(parse_position(**each["coord"]), each["radius"])
    for each in content.get(Sector.wire_name, ()):
        sizes = (each[name] for name in ("inRadius", "outRadius", "startAngle", "stopAngle"))
        yield Sector(parse_position(**each["coord"]), *sizes)
