"""The outlines of the regions, and which of them a point or an area lies in."""

import threading
from collections import defaultdict
from collections.abc import Iterable

import shapely
from shapely import Geometry
from shapely.geometry.base import BaseGeometry

from gateway.geo.positions import Position, metres_per_degree
from gateway.geo.regions import REGIONS

# A point this far outside the country still takes the nearest region.
NEAR_METRES = 2000

# About a square kilometre.
_SLIVER_SQUARE_DEGREES = 1e-4


class Boundaries:
    """Thread-safe. Built from pieces, such as districts, each with the code of its region."""

    def __init__(self, pieces: Iterable[tuple[int, Geometry]]) -> None:
        by_region: defaultdict[int, list[shapely.Polygon]] = defaultdict(list)
        for region, piece in pieces:
            by_region[region] += _polygons(shapely.make_valid(piece))
        joined = {region: shapely.union_all(each) for region, each in by_region.items() if each}
        self.outlines = {
            region: _without_slivers(outline, joined.values()) for region, outline in joined.items()
        }
        self._regions = list(self.outlines)
        # GEOS indexes a prepared geometry on first use, and is not thread-safe about it. So these
        # are copies that nobody else sees, and they are used under a lock.
        self._prepared = shapely.from_wkb(shapely.to_wkb(list(self.outlines.values())))
        shapely.prepare(self._prepared)
        self._lock = threading.Lock()

    @property
    def missing_regions(self) -> list[int]:
        return sorted(REGIONS.keys() - self.outlines.keys())

    def region_at(self, point: Position, *, within: float = 0) -> int | None:
        """The region that holds the point, else the nearest one within that many metres."""
        with self._lock:
            (hits,) = shapely.intersects_xy(self._prepared, point.lon, point.lat).nonzero()
        if len(hits):
            return self._regions[int(hits[0])]
        distances = self.distances(point, within) if within else {}
        return min(distances, key=distances.__getitem__, default=None)

    def distances(self, point: Position, within: float) -> dict[int, float]:
        """The metres to each region that is no further away than `within`."""
        scale = metres_per_degree(point.lat)
        window = (*point.moved(225, 2 * within), *point.moved(45, 2 * within))
        with self._lock:
            nearby = shapely.clip_by_rect(self._prepared, *window)
        in_metres = shapely.transform(nearby, lambda corners: (corners - point) * scale)
        distances = shapely.distance(in_metres, shapely.Point(0, 0))
        pairs = zip(self._regions, distances, strict=True)
        return {region: float(metres) for region, metres in pairs if metres <= within}

    def holds(self, region: int, outline: list[Position]) -> bool:
        """Whether the area within the outline lies wholly in the region."""
        if region not in self.outlines:
            return False
        area = shapely.make_valid(shapely.polygons(outline))
        with self._lock:
            return bool(shapely.covers(self._prepared[self._regions.index(region)], area))


def _polygons(geometry: Geometry) -> list[shapely.Polygon]:
    """Repairing a geometry can leave lines and points beside its areas, two levels deep."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def _without_slivers(outline: BaseGeometry, regions: Iterable[BaseGeometry]) -> BaseGeometry:
    """Close the gaps that simplified districts leave between them, but keep every enclave."""

    def is_real(hole: shapely.Polygon) -> bool:
        inside = hole.representative_point()
        return hole.area > _SLIVER_SQUARE_DEGREES or any(each.covers(inside) for each in regions)

    parts = [
        shapely.Polygon(part.exterior, [r for r in part.interiors if is_real(shapely.Polygon(r))])
        for part in _polygons(outline)
    ]
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)
