"""Reads the boundaries of the regions from a GeoJSON file, as GIS programs export it."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from gateway.common.errors import SetupError, Unusable
from gateway.common.textfiles import read_text
from gateway.geo.boundaries import Boundaries
from gateway.geo.region_names import regions_of

MAX_BYTES = 200_000_000

Feature = dict[str, Any]
Conversion = Callable[[BaseGeometry], BaseGeometry]

_AROUND_CZECHIA = shapely.box(11, 47.5, 20, 52)
_EXPORT_AGAIN = "export it as GeoJSON in WGS 84 (EPSG:4326), longitude first"


def read_boundaries(path: Path) -> Boundaries:
    """Raises SetupError with the cause. The file may hold regions or any parts of them."""
    try:
        return boundaries_of(features_of(read_json(path)))
    except Unusable as problem:
        raise SetupError(f"{path}: {problem}") from None


def read_json(path: Path) -> Any:
    text = read_text(path, max_bytes=MAX_BYTES, legacy_encoding="cp1250")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Unusable(f"is not JSON ({error}); {_EXPORT_AGAIN}") from None


def features_of(document: Any) -> list[Feature]:
    match document:
        case {"type": "Topology"}:
            raise Unusable(f"is TopoJSON; {_EXPORT_AGAIN}")
        case {"features": [{"attributes": _}, *_]}:
            raise Unusable(f"is Esri JSON; {_EXPORT_AGAIN}")
        case {"type": "Feature"}:
            return [document]
        case {"features": [*features]} if all(isinstance(each, dict) for each in features):
            return features
    raise Unusable(f"is not a GeoJSON FeatureCollection; {_EXPORT_AGAIN}")


def boundaries_of(
    features: list[Feature], to_degrees: Conversion = lambda area: area
) -> Boundaries:
    # Points and lines, such as labels and seats, are no boundaries.
    areas = {n: area for n, each in enumerate(features, 1) if (area := _area(n, each)) is not None}
    if not areas:
        raise Unusable("holds no polygon; export the regions as areas, not as lines or points")
    properties = [_properties(features[number - 1]) for number in areas]
    pieces = []
    for (number, area), region in zip(areas.items(), regions_of(properties), strict=True):
        if region is None:
            raise Unusable(
                f"feature {number} has no property with the RÚIAN code, NUTS 3 code or name of a "
                "Czech region; add one, or remove the feature"
            )
        _check_coordinates(number, area := to_degrees(area))
        pieces.append((region, area))
    return Boundaries(pieces)


def _properties(feature: Feature) -> dict[str, object]:
    properties = feature.get("properties")
    return {"feature id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}


def _area(number: int, feature: Feature) -> BaseGeometry | None:
    if feature.get("geometry") is None:
        return None
    try:
        geometry = shapely.force_2d(shape(feature["geometry"]))
    # shapely has no one error for a geometry that is not as GeoJSON says.
    except Exception:
        raise Unusable(f"feature {number} has a damaged geometry") from None
    if shapely.get_dimensions(geometry) < 2 or geometry.is_empty:
        return None
    if not all(map(math.isfinite, (geometry.area, *geometry.bounds))):
        raise Unusable(f"feature {number} has a coordinate that is not a number")
    return geometry


def is_in_sjtsk(area: BaseGeometry) -> bool:
    smaller, larger = sorted(map(abs, area.bounds[:2]))
    return 400_000 < smaller < 950_000 and 900_000 < larger < 1_300_000


def _check_coordinates(number: int, area: BaseGeometry) -> None:
    west, south, east, north = area.bounds
    if _AROUND_CZECHIA.covers(shapely.box(west, south, east, north)):
        return
    if _AROUND_CZECHIA.covers(shapely.box(south, west, north, east)):
        cause = "has swapped axes, with the latitude first"
    elif is_in_sjtsk(area):
        cause = "is in S-JTSK (Křovák, EPSG:5514)"
    elif max(abs(west), abs(south)) > 360:
        cause = "is in a projection, not in degrees"
    else:
        cause = "reaches far outside Czechia"
    raise Unusable(f"feature {number} {cause}; {_EXPORT_AGAIN}")
