"""Lays out two maps for SVG: a close view of the positions, and where that is in the country."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import shapely
from shapely.affinity import affine_transform
from shapely.geometry.base import BaseGeometry

from gateway.geo.positions import Bounds, metres_per_degree

Point = tuple[float, float]

_WIDTH, _HEIGHT = 600, 380
# The map of the country covers the rest of the close view.
_UNCOVERED_WIDTH = 410
_ROOM_FOR_A_NAME = 25
_COUNTRY = (12.09, 48.55, 18.86, 51.06)
_CLOSEST_METRES_PER_UNIT = 0.5
_SCALE_METRES = [digit * 10**power for power in range(1, 8) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Area:
    source: str
    region: int | None
    rings: list[list[Point]]
    centre: Point


@dataclass(frozen=True)
class Mark:
    source: str
    path: str
    centre: Point


@dataclass(frozen=True)
class Sheet:
    regions: dict[int, str]  # the path of each that is in view
    names: dict[int, Point]  # where there is room for a region's name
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

    @cached_property
    def rings(self) -> list[list[tuple[float, float]]]:
        """Of all the regions as (lat, lon), for a map that has no base."""
        simple = (outline.simplify(0.001) for outline in self._outlines.values())
        return [
            [(round(lat, 4), round(lon, 4)) for lon, lat in ring]
            for outline in simple
            for ring in _rings(outline)
        ]

    def draw(self, areas: Sequence[Area]) -> Maps | None:
        if not (points := [point for area in areas for ring in area.rings for point in ring]):
            return None
        # AML is the smaller, so it goes on top.
        areas = sorted(areas, key=lambda area: area.source == "AML")
        close = self._sheet(_View(_bounds(points), _UNCOVERED_WIDTH, margin=1.25), areas)
        country = self._sheet(_View(_COUNTRY, _WIDTH, margin=1.06), areas)
        return Maps(close, country, {area.region for area in areas})

    def _sheet(self, view: "_View", areas: Sequence[Area]) -> Sheet:
        cut = {code: view.cut(outline) for code, outline in self._outlines.items()}
        regions = {code: outline for code, outline in cut.items() if not outline.is_empty}
        marks = [
            Mark(area.source, _path([map(view.place, ring)]), view.place(area.centre))
            for area in areas
            for ring in area.rings
        ]
        scale = max(each for each in _SCALE_METRES if each <= view.metres_per_unit * _WIDTH / 4)
        return Sheet(
            regions={code: _path(_rings(outline)) for code, outline in regions.items()},
            names={code: at for code, each in regions.items() if (at := _place_for_name(each))},
            marks=list(dict.fromkeys(marks)),
            scale_metres=scale,
            scale_length=round(scale / view.metres_per_unit, 1),
        )


class _View:
    """A flat projection that fits the bounds into `width`, from the left."""

    def __init__(self, bounds: Bounds, width: int, margin: float) -> None:
        west, south, east, north = bounds
        self._lon, self._lat = _centre(bounds)
        per_lon, per_lat = metres_per_degree(self._lat)
        needed = max((east - west) * per_lon / width, (north - south) * per_lat / _HEIGHT)
        self.metres_per_unit = max(needed * margin, _CLOSEST_METRES_PER_UNIT)
        self._middle = width / 2
        self._x_scale = per_lon / self.metres_per_unit
        self._y_scale = per_lat / self.metres_per_unit

    def place(self, point: Sequence[float]) -> Point:
        x = self._middle + (point[0] - self._lon) * self._x_scale
        return round(x, 1), round(_HEIGHT / 2 - (point[1] - self._lat) * self._y_scale, 1)

    def cut(self, outline: BaseGeometry) -> BaseGeometry:
        """In the sheet's units, ending outside the view, and no finer than can be seen."""
        lon, lat = _WIDTH / self._x_scale, _HEIGHT / self._y_scale
        window = self._lon - lon, self._lat - lat, self._lon + lon, self._lat + lat
        nearby = shapely.clip_by_rect(outline, *window).simplify(0.5 / self._y_scale)
        x, y = self._x_scale, -self._y_scale
        shift = self._middle - self._lon * x, _HEIGHT / 2 - self._lat * y
        return affine_transform(nearby, [x, 0, 0, y, *shift])


def _rings(outline: BaseGeometry) -> Iterable[Iterable[Point]]:
    return (ring.coords for ring in shapely.get_rings(shapely.get_parts(outline)))


def _path(rings: Iterable[Iterable[Point]]) -> str:
    return "".join(f"M{' '.join(f'{x:.1f},{y:.1f}' for x, y in ring)}Z" for ring in rings)


def _place_for_name(outline: BaseGeometry) -> Point | None:
    """At the top or the bottom of the view, where the positions are not."""
    for left, right, y in ((75, _UNCOVERED_WIDTH - 75, 22), (230, _WIDTH - 75, _HEIGHT - 18)):
        line = shapely.LineString([(left, y), (right, y)])
        inside = line.intersection(outline.buffer(-_ROOM_FOR_A_NAME))
        if inside.length:
            longest = max(shapely.get_parts(inside), key=lambda part: part.length)
            return round(longest.centroid.x), y
    return None


def _bounds(points: Sequence[Point]) -> Bounds:
    lons, lats = zip(*points, strict=True)
    return min(lons), min(lats), max(lons), max(lats)


def _centre(bounds: Bounds) -> Point:
    west, south, east, north = bounds
    return (west + east) / 2, (south + north) / 2
