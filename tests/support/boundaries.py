"""Made-up boundaries: rectangles of half a degree, side by side between 49°N and 50°N."""

import json

from gateway.geo.regions import REGIONS


def rectangle(west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def strips(properties=lambda region: {"kod": region.code}):
    """All 14 regions from 12°E eastwards, in the order of REGIONS: 19, 27, 35 and so on."""
    return [
        feature(rectangle(12 + index / 2, 49, 12.5 + index / 2, 50), **properties(region))
        for index, region in enumerate(REGIONS.values())
    ]


def write_boundaries(folder, features, encoding="utf-8"):
    path = folder / "kraje.geojson"
    document = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(document, ensure_ascii=False), encoding=encoding)
    return path
