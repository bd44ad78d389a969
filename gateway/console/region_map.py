"""Lays out two maps for SVG: a close view of the positions, and where that is in the country."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry

from gateway.geo.positions import Bounds, metres_per_degree

Point = tuple[float, float]

_WIDTH, _HEIGHT = 600, 380
_COUNTRY = (12.09, 48.55, 18.86, 51.06)
_CLOSEST_METRES_PER_UNIT = 0.5
_SCALE_METRES = [digit * 10**power for power in range(1, 8) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Area:
    source: str
    region: int | None
    rings: list[list[Point]]


@dataclass(frozen=True)
class Mark:
    source: str
    path: str
    centre: Point


@dataclass(frozen=True)
class Sheet:
    regions: dict[int, str]  # the path of each that is in view
    marks: list[Mark]  # in the order of drawing
    scale_metres: int
    scale_length: float
    width: int = _WIDTH
    height: int = _HEIGHT


@dataclass(frozen=True)
class Maps:
    close: Sheet
    country: Sheet
    regions: set[int | None]  # that hold a position


class RegionMap:
    def __init__(self, outlines: Mapping[int, BaseGeometry]) -> None:
        self._outlines = outlines

    def draw(self, areas: Sequence[Area]) -> Maps | None:
        if not (points := [point for area in areas for ring in area.rings for point in ring]):
            return None
        # AML is the smaller, so it goes on top.
        areas = sorted(areas, key=lambda area: area.source == "AML")
        close = self._sheet(_View(_bounds(points), margin=1.7), areas)
        country = self._sheet(_View(_COUNTRY, margin=1.06), areas)
        return Maps(close, country, {area.region for area in areas})

    def _sheet(self, view: "_View", areas: Sequence[Area]) -> Sheet:
        paths = {code: view.path_of(outline) for code, outline in self._outlines.items()}
        marks = [
            Mark(area.source, view.path([ring]), view.place(_centre(_bounds(ring))))
            for area in areas
            for ring in area.rings
        ]
        scale = max(each for each in _SCALE_METRES if each <= view.metres_per_unit * _WIDTH / 4)
        in_view = {code: path for code, path in paths.items() if path}
        return Sheet(in_view, marks, scale, round(scale / view.metres_per_unit, 1))


class _View:
    """A flat projection with the bounds in its middle."""

    def __init__(self, bounds: Bounds, margin: float) -> None:
        west, south, east, north = bounds
        self._lon, self._lat = _centre(bounds)
        per_lon, per_lat = metres_per_degree(self._lat)
        needed = max((east - west) * per_lon / _WIDTH, (north - south) * per_lat / _HEIGHT)
        self.metres_per_unit = max(needed * margin, _CLOSEST_METRES_PER_UNIT)
        self._x_scale = per_lon / self.metres_per_unit
        self._y_scale = per_lat / self.metres_per_unit

    def place(self, point: Sequence[float]) -> Point:
        x = _WIDTH / 2 + (point[0] - self._lon) * self._x_scale
        return round(x, 1), round(_HEIGHT / 2 - (point[1] - self._lat) * self._y_scale, 1)

    def path(self, rings: Iterable[Iterable[Sequence[float]]]) -> str:
        lines = (" ".join("{:g},{:g}".format(*self.place(each)) for each in r) for r in rings)
        return "".join(f"M{line}Z" for line in lines)

    def path_of(self, outline: BaseGeometry) -> str:
        """Cut outside the view, and no finer than can be seen."""
        lon, lat = _WIDTH / self._x_scale, _HEIGHT / self._y_scale
        window = self._lon - lon, self._lat - lat, self._lon + lon, self._lat + lat
        visible = shapely.clip_by_rect(outline, *window).simplify(0.5 / self._y_scale)
        return self.path(ring.coords for ring in shapely.get_rings(shapely.get_parts(visible)))


def _bounds(points: Sequence[Point]) -> Bounds:
    lons, lats = zip(*points, strict=True)
    return min(lons), min(lats), max(lons), max(lats)


def _centre(bounds: Bounds) -> Point:
    west, south, east, north = bounds
    return (west + east) / 2, (south + north) / 2
