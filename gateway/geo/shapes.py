"""The three shapes that dispatch systems know. Lengths are metres and angles degrees."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import shapely

from gateway.geo.positions import Bounds, Position, coord, metres_per_degree, on_earth

_DEGREES_PER_STEP = 10


@dataclass(frozen=True)
class Circle:
    wire_name: ClassVar[str] = "CircularArea"
    centre: Position
    radius: float

    @property
    def area(self) -> float:
        return math.pi * self.radius**2

    def outline(self) -> list[Position]:
        return _arc(self.centre, self.radius, 0, 360)[:-1]

    def wire_fields(self) -> dict[str, Any]:
        return {"coord": coord(self.centre), "radius": round(self.radius)}


@dataclass(frozen=True)
class Sector:
    wire_name: ClassVar[str] = "CircularArcArea"
    mast: Position
    inner: float
    outer: float
    start: float
    sweep: float

    @property
    def centre(self) -> Position:
        # A whole ring points nowhere, so any point on it could be in the wrong region.
        if round(self.sweep) >= 360:
            return self.mast
        return self.mast.moved(self.start + self.sweep / 2, (self.inner + self.outer) / 2)

    @property
    def area(self) -> float:
        return math.pi * (self.outer**2 - self.inner**2) * self.sweep / 360

    def outline(self) -> list[Position]:
        if self.sweep >= 360 and not self.inner:
            return Circle(self.mast, self.outer).outline()
        inner = _arc(self.mast, self.inner, self.start, self.sweep) if self.inner else [self.mast]
        return _arc(self.mast, self.outer, self.start, self.sweep) + inner[::-1]

    def wire_fields(self) -> dict[str, Any]:
        return {
            "coord": coord(self.mast),
            "inRadius": round(self.inner),
            "outRadius": round(self.outer),
            "startAngle": round(self.start) % 360,
            "stopAngle": max(1, round(self.sweep)),
        }


@dataclass(frozen=True)
class Polygon:
    wire_name: ClassVar[str] = "Polygon"
    corners: tuple[Position, ...]

    @classmethod
    def around(cls, points: Iterable[Position], *, grown_by: float = 0) -> Self:
        """The bounding box, with its width and height grown by that share."""
        west, south, east, north = grown(bounds_of(points), grown_by)
        corners = (west, south), (west, north), (east, north), (east, south)
        return cls(tuple(Position(*corner) for corner in corners))

    @property
    def centre(self) -> Position:
        west, south, east, north = bounds_of(self.corners)
        return Position((west + east) / 2, (south + north) / 2)

    @property
    def area(self) -> float:
        return shapely.Polygon(self.corners).area * math.prod(metres_per_degree(self.centre.lat))

    def outline(self) -> list[Position]:
        return list(self.corners)

    def wire_fields(self) -> dict[str, Any]:
        ring = {"coord": [coord(corner) for corner in self.corners]}
        return {"outerBoundaryIs": "www.epsg.org#4326", "LinearRing": ring}


# The `centre` of each is its representative point, at which its region is taken.
Shape = Circle | Sector | Polygon


def reach_of(shape: Shape) -> list[Position]:
    """The outline for a search. The 112 contract draws a sector out to the sum of both radii."""
    if isinstance(shape, Sector):
        shape = replace(shape, inner=0, outer=shape.inner + shape.outer)
    return shape.outline()


def furthest_from(point: Position, shape: Shape) -> float:
    """Returns how far from the point a phone may be that was reported in this shape."""
    if isinstance(shape, Circle):
        return point.metres_to(shape.centre) + shape.radius
    return max(map(point.metres_to, reach_of(shape)))


def bounds_of(points: Iterable[Position]) -> Bounds:
    lons, lats = zip(*points, strict=True)
    return min(lons), min(lats), max(lons), max(lats)


def grown(bounds: Bounds, share: float) -> Bounds:
    west, south, east, north = bounds
    wider, taller = (east - west) * share / 2, (north - south) * share / 2
    return *on_earth(west - wider, south - taller), *on_earth(east + wider, north + taller)


def _arc(centre: Position, radius: float, start: float, sweep: float) -> list[Position]:
    return [centre.moved(bearing, radius) for bearing in _bearings(start, start + sweep)]


def _bearings(first: float, last: float) -> Iterator[float]:
    """The steps fall on north, east, south and west, so that an outline's bounds are exact."""
    yield first
    following = (math.floor(first / _DEGREES_PER_STEP) + 1) * _DEGREES_PER_STEP
    yield from range(following, math.ceil(last), _DEGREES_PER_STEP)
    yield last
