"""Made-up boundaries: rectangles of half a degree, side by side between 49°N and 50°N."""

import io
import json
import zipfile

import pyproj
import shapefile
import shapely
from shapely.geometry import mapping

from gateway.geo.regions import REGIONS
from gateway.geo.towns import TOWNS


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


def around_towns():
    """All 14 regions, each the part of a rectangle that is nearest to its town."""
    towns = shapely.MultiPoint([(town.lon, town.lat) for town in TOWNS.values()])
    country = shapely.box(12, 48.5, 19, 51)
    cells = shapely.voronoi_polygons(towns, extend_to=country, ordered=True).geoms
    return {code: cell & country for code, cell in zip(TOWNS, cells, strict=True)}


AREAS = around_towns()
TO_SJTSK = pyproj.Transformer.from_crs(4326, 5514, always_xy=True).transform


def in_sjtsk(area):
    return shapely.transform(area.segmentize(0.05), TO_SJTSK, interleaved=False)


def ruian_zip(areas=AREAS, layer="1/VUSC_P", cut=None, method=zipfile.ZIP_DEFLATED):
    files = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding="cp1250") as writer:
        writer.field("KOD", "C", 6)
        writer.field("NAZEV", "C", 40)
        for code, area in areas.items():
            writer.shape(mapping(in_sjtsk(area)))
            writer.record(str(code), REGIONS[code].name)
    with zipfile.ZipFile(archive := io.BytesIO(), "w", method) as members:
        for kind, file in files.items():
            members.writestr(f"{layer}.{kind}", file.getvalue()[:cut])
    return archive.getvalue()
