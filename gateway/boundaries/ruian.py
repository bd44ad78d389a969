"""Reads the regions from ČÚZK's zip of RÚIAN shapefiles. Nothing is unpacked to disk."""

import io
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import shapefile

from gateway.common.errors import Unusable
from gateway.geo.boundary_file import MAX_BYTES, Feature

URL = "https://services.cuzk.gov.cz/shp/stat/epsg-5514/1.zip"
CREDIT = "© ČÚZK, RÚIAN, CC BY 4.0"
LAYER = "VUSC_P"


def read_zip(path: Path, layer: str) -> list[Feature]:
    try:
        with zipfile.ZipFile(path) as archive:
            shp, dbf = (_member(archive, layer, suffix) for suffix in (".shp", ".dbf"))
    except Unusable:
        raise
    # Each of the compressions has errors of its own.
    except Exception as error:
        raise Unusable(f"is a damaged or cut-off zip ({error}); download it again") from None
    try:
        encoding = "utf-8" if "ý kraj".encode() in dbf.getvalue() else "cp1250"
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # pyshp only warns of a file that is cut short
            reader = shapefile.Reader(shp=shp, dbf=dbf, encoding=encoding, encodingErrors="replace")
            return [dict(each.__geo_interface__) for each in reader.iterShapeRecords()]
    except Exception as error:
        raise Unusable(f"its layer {layer} is damaged ({error})") from None


def _member(archive: zipfile.ZipFile, layer: str, suffix: str) -> io.BytesIO:
    members = {PurePosixPath(each.filename.replace("\\", "/")): each for each in archive.infolist()}
    wanted = f"{layer}{suffix}"
    found = next((each for p, each in members.items() if p.name.lower() == wanted.lower()), None)
    if found is None:
        layers = sorted(p.stem for p in members if p.suffix.lower() == ".shp")[:30]
        raise Unusable(f"holds no {wanted}; its layers, for --layer, are {layers}")
    # zipfile stops at the size that the archive states.
    if found.file_size > MAX_BYTES:
        raise Unusable(f"its {wanted} unpacks to more than {MAX_BYTES:,} bytes")
    with archive.open(found) as file:
        return io.BytesIO(file.read(MAX_BYTES))
