"""Reads the boundaries of the regions from a GeoJSON file, as GIS programs export it."""

import json
import math
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from gateway.errors import SetupError
from gateway.geo.boundaries import Boundaries
from gateway.geo.region_names import regions_of
from gateway.textfiles import read_text

MAX_BYTES = 200_000_000

_AROUND_CZECHIA = shapely.box(11, 47.5, 20, 52)
_EXPORT_AGAIN = "export it as GeoJSON in WGS 84 (EPSG:4326), longitude first"


class _Unusable(Exception):
    """Says what is wrong with the file."""


def read_boundaries(path: Path) -> Boundaries:
    """Raises SetupError with the cause. The file may hold regions or any parts of them."""
    text = read_text(path, max_bytes=MAX_BYTES, legacy_encoding="cp1250")
    try:
        return Boundaries(_pieces(_features(text)))
    except _Unusable as problem:
        raise SetupError(f"{path}: {problem}") from None


def _features(text: str) -> list[dict[str, Any]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _Unusable(f"is not JSON ({error}); {_EXPORT_AGAIN}") from None
    match document:
        case {"type": "Topology"}:
            raise _Unusable(f"is TopoJSON; {_EXPORT_AGAIN}")
        case {"features": [{"attributes": _}, *_]}:
            raise _Unusable(f"is Esri JSON; {_EXPORT_AGAIN}")
        case {"type": "Feature"}:
            return [document]
        case {"features": [*features]} if all(isinstance(each, dict) for each in features):
            return features
    raise _Unusable(f"is not a GeoJSON FeatureCollection; {_EXPORT_AGAIN}")


def _pieces(features: list[dict[str, Any]]) -> list[tuple[int, BaseGeometry]]:
    # Points and lines, such as labels and seats, are no boundaries.
    areas = {n: area for n, each in enumerate(features, 1) if (area := _area(n, each)) is not None}
    if not areas:
        raise _Unusable("holds no polygon; export the regions as areas, not as lines or points")
    properties = [_properties(features[number - 1]) for number in areas]
    pieces = []
    for (number, area), region in zip(areas.items(), regions_of(properties), strict=True):
        if region is None:
            raise _Unusable(
                f"feature {number} has no property with the RÚIAN code, NUTS 3 code or name of a "
                "Czech region; add one, or remove the feature"
            )
        _check_coordinates(number, area)
        pieces.append((region, area))
    return pieces


def _properties(feature: dict[str, Any]) -> dict[str, object]:
    properties = feature.get("properties")
    return {"feature id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}


def _area(number: int, feature: dict[str, Any]) -> BaseGeometry | None:
    if feature.get("geometry") is None:
        return None
    try:
        geometry = shapely.force_2d(shape(feature["geometry"]))
    # shapely has no one error for a geometry that is not as GeoJSON says.
    except Exception:
        raise _Unusable(f"feature {number} has a damaged geometry") from None
    if shapely.get_dimensions(geometry) < 2 or geometry.is_empty:
        return None
    if not all(map(math.isfinite, (geometry.area, *geometry.bounds))):
        raise _Unusable(f"feature {number} has a coordinate that is not a number")
    return geometry


def _check_coordinates(number: int, area: BaseGeometry) -> None:
    west, south, east, north = area.bounds
    if _AROUND_CZECHIA.covers(shapely.box(west, south, east, north)):
        return
    smaller, larger = sorted((abs(west), abs(south)))
    if _AROUND_CZECHIA.covers(shapely.box(south, west, north, east)):
        cause = "has swapped axes, with the latitude first"
    elif 400_000 < smaller < 950_000 and 900_000 < larger < 1_300_000:
        cause = "is in S-JTSK (Křovák, EPSG:5514)"
    elif larger > 360:
        cause = "is in a projection, not in degrees"
    else:
        cause = "reaches far outside Czechia"
    raise _Unusable(f"feature {number} {cause}; {_EXPORT_AGAIN}")
