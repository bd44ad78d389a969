"""The region of a point: from the boundaries file, else the GIS, else the embedded boundaries."""

import time
from collections.abc import Iterable

import structlog
from shapely.geometry.base import BaseGeometry

from gateway.config.sections import LocationSettings
from gateway.geo.boundaries import NEAR_METRES
from gateway.geo.boundary_file import read_boundaries
from gateway.geo.embedded_boundaries import embedded_boundaries
from gateway.geo.positions import Position
from gateway.http_client import HttpError
from gateway.sources.gis import GisClient

# How long a GIS that failed is left alone.
GIS_REST_SECONDS = 10

_PRAGUE, _PRAGUE_REGION = Position(14.4213, 50.0875), 19


NO_WAY = "this node has no boundaries and no GIS"
HOW_TO_GET_BOUNDARIES = (
    "Run `izs-gateway boundaries --out FILE`, and name that file in location.boundaries."
)


def why_no_region(settings: LocationSettings) -> str:
    """Of a position that this node has given no region."""
    if settings.boundaries or embedded_boundaries():
        return "it lies outside all known regions"
    return "the GIS failed or knows none there" if settings.gis_url else NO_WAY


class RegionFinder:
    """Thread-safe."""

    def __init__(self, settings: LocationSettings) -> None:
        self._file = read_boundaries(settings.boundaries) if settings.boundaries else None
        self._file_is_whole = self._file is not None and not self._file.missing_regions
        if self._file and not self._file_is_whole:
            missing = self._file.missing_regions
            structlog.get_logger().warning("boundaries_lack_regions", regions=missing)
        self._gis = GisClient(settings.gis_url, settings.gis_access) if settings.gis_url else None
        self._gis_timeout = settings.gis_timeout
        self._gis_rests_until = 0.0
        self._embedded = embedded_boundaries()

    @property
    def names(self) -> list[str]:
        ways = {"boundaries": self._file, "gis": self._gis, "embedded": self._embedded}
        return [name for name, way in ways.items() if way]

    def outlines(self) -> dict[int, BaseGeometry]:
        best_last = filter(None, (self._embedded, self._file))
        return {region: outline for each in best_last for region, outline in each.outlines.items()}

    def regions_at(self, points: Iterable[Position]) -> dict[Position, int | None]:
        """In the order given. All the points together wait for the GIS for one time-out."""
        deadline = time.monotonic() + self._gis_timeout
        return {point: self._region_at(point, deadline) for point in dict.fromkeys(points)}

    def holds(self, region: int, outlines: Iterable[list[Position]]) -> bool:
        """Whether all the areas lie wholly in the region. The GIS alone cannot tell."""
        in_file = self._file and region in self._file.outlines
        boundaries = self._file if in_file else self._embedded
        return boundaries is not None and all(boundaries.holds(region, each) for each in outlines)

    def check_gis(self) -> str | None:
        """What is wrong with the GIS, if one is configured."""
        if self._gis is None:
            return None
        try:
            region = self._gis.region_at(_PRAGUE, time.monotonic() + self._gis_timeout)
        except HttpError as error:
            return str(error)
        if region != _PRAGUE_REGION:
            return f"the centre of Prague is in region {_PRAGUE_REGION}, but it gives {region}"
        return None

    def close(self) -> None:
        if self._gis:
            self._gis.close()

    def _region_at(self, point: Position, deadline: float) -> int | None:
        file, embedded = self._file, self._embedded
        if region := (file and file.region_at(point)) or self._ask_gis(point, deadline):
            return region
        # The best outline of the whole country says what is just outside it.
        if file and self._file_is_whole:
            near = file.region_at(point, within=NEAR_METRES)
            return near or (embedded.region_at(point) if embedded else None)
        boundaries = embedded or file
        return boundaries.region_at(point, within=NEAR_METRES) if boundaries else None

    def _ask_gis(self, point: Position, deadline: float) -> int | None:
        if self._gis is None or time.monotonic() < self._gis_rests_until:
            return None
        try:
            region = self._gis.region_at(point, deadline)
            if region is None and not (self._embedded or self._file_is_whole):
                return self._gis.nearest_region(point, NEAR_METRES, deadline)
        except HttpError as error:
            self._gis_rests_until = time.monotonic() + GIS_REST_SECONDS
            structlog.get_logger().warning("gis_failed", cause=str(error))
            return None
        return region
