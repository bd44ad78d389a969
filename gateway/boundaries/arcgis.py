"""Reads all the areas of an ArcGIS REST layer."""

import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlsplit

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from gateway.common.errors import Unusable
from gateway.geo.boundary_file import Feature
from gateway.sources.gis import query_url

MAX_PAGES = 200

_LAYER = re.compile(r"/(Map|Feature)Server/[0-9]+(/query)?/?$", re.IGNORECASE)
# Esri's own JSON, which servers of every age can write.
_EVERYTHING = {"where": "1=1", "outFields": "*", "outSR": "4326", "f": "json"}


def is_layer(url: str) -> bool:
    return _LAYER.search(urlsplit(url).path) is not None


def read_layer(url: str, fetch: Callable[[str, Mapping[str, str]], Any]) -> list[Feature]:
    features: list[Feature] = []
    for _ in range(MAX_PAGES):
        # A server that cannot page refuses the parameter, so the first request has none.
        offset = {"resultOffset": str(len(features))} if features else {}
        page = fetch(query_url(url), _EVERYTHING | offset)
        features += esri_features(page)
        if not page.get("exceededTransferLimit"):
            return features
    raise Unusable(f"has more than {MAX_PAGES} pages; choose the layer of the regions")


def esri_features(document: object) -> list[Feature]:
    match document:
        case {"error": {"code": code, "message": message}}:
            raise Unusable(f"answers error {code!r:.10}: {message!r:.200}")
        case {"features": [*features]}:
            return [_feature(number, each) for number, each in enumerate(features, 1)]
    raise Unusable("answers with no list of features")


def _feature(number: int, feature: Any) -> Feature:
    try:
        rings = (feature.get("geometry") or {}).get("rings", [])
        # A ring inside another is a hole, whichever way it turns.
        area: BaseGeometry = shapely.Polygon()
        for ring in rings:
            area ^= shapely.make_valid(shapely.Polygon(ring))
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise Unusable(f"feature {number} has a damaged geometry") from None
    return {"properties": feature.get("attributes"), "geometry": mapping(area)}
