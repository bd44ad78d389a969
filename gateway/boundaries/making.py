"""From a source of any kind to the text of a boundaries file, and the proof that it is good."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyproj
import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from gateway.boundaries import arcgis, ruian
from gateway.boundaries.download import Progress, download, is_url
from gateway.common.errors import Unusable
from gateway.geo import boundary_file
from gateway.geo.boundaries import Boundaries
from gateway.geo.boundary_file import Feature, read_json
from gateway.geo.positions import Position
from gateway.geo.regions import REGIONS
from gateway.geo.towns import TOWNS
from gateway.http_client import public_url

_GRID = 1e-5  # about a metre
_FROM_SJTSK = pyproj.Transformer.from_crs("EPSG:5514", "EPSG:4326", always_xy=True)


def read_source(
    source: str, layer: str, scratch: Path, progress: Progress
) -> tuple[Boundaries, str]:
    """The regions, and whom to credit. `scratch` is a file to download into. Raises Unusable."""

    def fetch(url: str, query: Mapping[str, str]) -> Any:
        download(url, scratch, progress, query)
        return read_json(scratch)

    credit = public_url(source) if is_url(source) else Path(source).name
    if is_url(source) and arcgis.is_layer(source):
        features = arcgis.read_layer(source, fetch)
    else:
        if is_url(source):
            download(source, scratch, progress)
        features, stated = _read_file(scratch if is_url(source) else Path(source), layer)
        credit = stated or credit
    return boundary_file.boundaries_of(features, _in_degrees), credit


def geojson(boundaries: Boundaries, tolerance: float, credit: str) -> bytes:
    features = [
        {
            "type": "Feature",
            "properties": {"kod": code, "nuts3": REGIONS[code].nuts3, "nazev": REGIONS[code].name},
            "geometry": mapping(shapely.set_precision(outline.simplify(tolerance), _GRID)),
        }
        for code, outline in sorted(boundaries.outlines.items())
    ]
    document = {
        "type": "FeatureCollection",
        "attribution": credit,
        "description": f"Simplified by {tolerance:g}° on {datetime.now(UTC):%Y-%m-%d}",
        "features": features,
    }
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def prove(boundaries: Boundaries) -> None:
    """Raises Unusable unless all regions are there, and a town in each lands in it."""
    if missing := [REGIONS[code].name for code in boundaries.missing_regions]:
        raise Unusable(f"lacks {len(missing)} of the 14 regions: {', '.join(missing)}")
    for code, town in TOWNS.items():
        if (found := boundaries.region_at(Position(town.lon, town.lat))) != code:
            where = REGIONS[found].name if found else "no region"
            raise Unusable(f"puts {town.name} in {where}, and not in {REGIONS[code].name}")


def _read_file(path: Path, layer: str) -> tuple[list[Feature], str | None]:
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            return ruian.read_zip(path, layer), ruian.CREDIT if layer == ruian.LAYER else None
    match document := read_json(path):
        case {"features": [{"attributes": _}, *_]}:
            return arcgis.esri_features(document), None
        case {"attribution": str(credit)}:
            return boundary_file.features_of(document), credit
    return boundary_file.features_of(document), None


def _in_degrees(area: BaseGeometry) -> BaseGeometry:
    if not boundary_file.is_in_sjtsk(area):
        return area
    return shapely.transform(area, _FROM_SJTSK.transform, interleaved=False)  # type: ignore[arg-type]
