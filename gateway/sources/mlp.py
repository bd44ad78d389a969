"""Reads the eleven shapes of OMA MLP, as the three that dispatch systems know."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from gateway.geo.positions import Position, parse_decimal, parse_position
from gateway.geo.shapes import Circle, Polygon, Sector, Shape
from gateway.sources.xml_replies import Element, local_name, text_of

MAX_METRES = 1_000_000

_BOXES_GROWN_BY = {
    "Box": 0,
    "LinearRing": 0,
    "LineString": 0.1,
    "MultiLineString": 0.1,
    "MultiPoint": 0.1,
}
# Not MultiPolygon: each of its members is a shape of its own.
_SHAPES = {"Point", "CircularArea", "CircularArcArea", "EllipticalArea", "Polygon"}
_SHAPES |= _BOXES_GROWN_BY.keys()
_METRES_IN = dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1)
_METRES_IN |= dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000)


def shape_elements(element: Element) -> Iterator[Element]:
    """At any depth and in any namespace, but not the parts of another shape."""
    if local_name(element) in _SHAPES:
        yield element
    else:
        for child in element:
            yield from shape_elements(child)


def read_shape(element: Element, point_radius: float) -> Shape:
    """Raises ValueError, whose text quotes nothing."""
    match name := local_name(element):
        case "Point":
            return Circle(_positions(element)[0], point_radius)
        case "CircularArea":
            return Circle(_positions(element)[0], _length(element, "radius") or point_radius)
        case "EllipticalArea":
            radius = max(_length(element, "semiMajor"), _length(element, "semiMinor"))
            return Circle(_positions(element)[0], radius or point_radius)
        case "CircularArcArea":
            return _sector(element, point_radius)
        case "Polygon":
            outer = element.find("{*}outerBoundaryIs//{*}coord/..")
            ring = element.find("{*}LinearRing") if outer is None else outer
            return Polygon(tuple(_positions(element if ring is None else ring, at_least=3)))
    return Polygon.around(_positions(element), grown_by=_BOXES_GROWN_BY[name])


def fix_time(root: Element) -> datetime | None:
    """MLP writes `<time utc_off="+0100">20260131180509</time>`. ISO 8601 is read too."""
    if (element := root.find(".//{*}time")) is None:
        return None
    text = (element.text or "").strip()
    if re.fullmatch("[0-9]{14}", text):
        offset = element.get("utc_off", "").strip() or "0000"
        text = f"{text[:8]}T{text[8:]}{'+' * offset[0].isdigit()}{offset}"
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    return None


def _sector(element: Element, point_radius: float) -> Sector:
    inner = _length(element, "inRadius")
    outer = _length(element, "outRadius") or inner + point_radius
    if outer < inner:  # then it is the ring's width, as in 3GPP's arcs
        outer += inner
    start, sweep = _degrees(element, "startAngle"), _degrees(element, "stopAngle")
    if sweep < 0:
        start, sweep = start + sweep, -sweep
    # A sweep of 0 is 360 written modulo 360: a mast that serves all directions.
    return Sector(_positions(element)[0], inner, outer, start % 360, min(sweep, 360) or 360)


def _positions(element: Element, *, at_least: int = 1) -> list[Position]:
    positions = [
        parse_position(*(text_of(each, axis) or text_of(each, axis.lower()) for axis in "XY"))
        for each in element.iter("{*}coord")
    ]
    if len(positions) < at_least:
        raise ValueError("a shape has too few coordinates")
    if Position(0, 0) in positions:
        raise ValueError("a coordinate is all zeros")
    return positions


def _length(element: Element, name: str) -> float:
    """In metres. 0 if it is missing, negative or no number, which must not cost the centre."""
    unit = _METRES_IN.get(text_of(element, "distanceUnit").lower())
    if unit is None:
        raise ValueError("distanceUnit is not known")
    metres = max(0, parse_decimal(text_of(element, name)) or 0) * unit
    if metres > MAX_METRES:
        raise ValueError(f"{name} is out of range")
    return metres


def _degrees(element: Element, name: str) -> float:
    in_radians = text_of(element, "angularUnit").lower().startswith("rad")
    return math.degrees(_number(element, name)) if in_radians else _number(element, name)


def _number(element: Element, name: str) -> float:
    number = parse_decimal(text_of(element, name))
    if number is None:
        raise ValueError(f"{name} is missing or not a number")
    return number
