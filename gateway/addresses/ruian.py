"""Reads ČÚZK's files of address points, municipalities and districts. It needs pyproj."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pyproj

from gateway.addresses.loading import AddressPoint, Municipality, Names
from gateway.addresses.register import is_in_reach
from gateway.common import spreadsheets
from gateway.common.errors import Unusable
from gateway.common.folding import folded
from gateway.geo.positions import Position
from gateway.geo.regions import REGIONS

CREDIT = "© ČÚZK, CC BY 4.0"
LISTS_URL = "https://services.cuzk.gov.cz/sestavy/cis"
# The whole register unpacks to about 350 MB, and Prague's file to 20 MB.
MAX_UNPACKED = 1_500_000_000
MAX_FILE = 80_000_000

_URL = "https://vdp.cuzk.gov.cz/vymenny_format/csv/{:%Y%m%d}_OB_ADR_csv.zip"
_FILE_NAME = re.compile(r"(?:.*[/\\])?([0-9]{4})([0-9]{2})([0-9]{2})_OB_([0-9]{6})_ADR\.csv", re.I)
_COLUMNS = 19
# The titles of the other columns have changed over the years, or are not read.
_TITLES = {
    0: "kod adm",
    2: "nazev obce",
    8: "nazev casti obce",
    10: "nazev ulice",
    12: "cislo domovni",
    13: "cislo orientacni",
    16: "souradnice y",
    17: "souradnice x",
}
_PRAGUE, _ITS_REGION = 554782, 19
_FROM_SJTSK = pyproj.Transformer.from_crs("EPSG:5514", "EPSG:4326", always_xy=True)


@dataclass(frozen=True)
class Listed:
    """A municipality, as the two lists have it."""

    name: str
    district_code: int | None
    district: str
    region: int | None


def newest_urls(today: date) -> list[str]:
    """The file is of the last day of a month, and comes out a few days later."""
    last = today.replace(day=1) - timedelta(days=1)
    return [_URL.format(last), _URL.format(last.replace(day=1) - timedelta(days=1))]


def read_list(path: Path, parent: str) -> dict[int, tuple[str, int | None]]:
    """Returns the name and the `parent` column of each valid row of a list, in CSV or zipped."""
    if path.suffix.lower() == ".zip":
        with _archive(path) as archive:
            members = [
                each for each in archive.infolist() if each.filename.lower().endswith(".csv")
            ]
            if not members:
                raise Unusable("holds no CSV file")
            data = archive.read(members[0])
    else:
        with path.open("rb") as file:
            data = file.read(spreadsheets.MAX_BYTES + 1)
    columns = {name: [name.lower()] for name in ("KOD", "NAZEV", parent, "PLATI_DO")}
    found = {}
    for line, row in spreadsheets.rows_of(data, columns):
        try:
            if not row["PLATI_DO"]:
                found[_code(row["KOD"])] = row["NAZEV"], _code(row[parent]) if row[parent] else None
        except ValueError:
            raise Unusable(f"line {line}: a code is not a number") from None
    return found


def listed_municipalities(
    towns: Mapping[int, tuple[str, int | None]], districts: Mapping[int, tuple[str, int | None]]
) -> dict[int, Listed]:
    listed = {}
    for code, (name, district_code) in towns.items():
        nowhere = (REGIONS[_ITS_REGION].name, _ITS_REGION) if code == _PRAGUE else ("", None)
        listed[code] = Listed(name, district_code, *districts.get(district_code or 0, nowhere))
    return listed


class AddressFiles:
    """The zip with a file for each municipality. Each method raises Unusable."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _archive(path) as archive:
            names = [each for each in map(_FILE_NAME.fullmatch, archive.namelist()) if each]
        if not names:
            raise Unusable("holds no file with a name such as 20260131_OB_500011_ADR.csv")
        self.dated = "-".join(names[0].group(1, 2, 3))
        self.files = {int(each[4]): each[0] for each in names}

    def municipalities(self, listed: Mapping[int, Listed]) -> Iterator[Municipality]:
        with _archive(self._path) as archive:
            for code, name in self.files.items():
                own_name, points = _read_file(name, archive.read(name))
                known = listed.get(code) or Listed(own_name, None, "", None)
                yield Municipality(
                    code, own_name, known.district_code, known.district, known.region, points
                )


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with path.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            # zipfile stops at the size that the archive states.
            sizes = [each.file_size for each in archive.infolist()]
            if sum(sizes) > MAX_UNPACKED or max(sizes, default=0) > MAX_FILE:
                raise Unusable(
                    f"unpacks to {sum(sizes):,} bytes; the limits are {MAX_UNPACKED:,}, "
                    f"and {MAX_FILE:,} for one file"
                )
            yield archive
        except Unusable:
            raise
        except Exception as error:
            # zipfile and its codecs raise errors of many kinds for damaged bytes.
            raise Unusable(f"is a damaged or cut-off zip ({error}); download it again") from None


def _read_file(name: str, data: bytes) -> tuple[str, list[AddressPoint]]:
    """Returns the municipality's name and its address points."""
    rows = csv.reader(io.StringIO(data.decode("cp1250", "replace"), newline=""), delimiter=";")
    town, points = "", []
    try:
        header = [folded(each) for each in next(rows, [])]
        if len(header) != _COLUMNS or any(header[at] != title for at, title in _TITLES.items()):
            raise ValueError(f"these are not ČÚZK's {_COLUMNS} columns, in Windows-1250 with ;")
        for row in filter(None, rows):
            town = row[2] if len(row) == _COLUMNS else ""
            points.append(_point(row))
    except (ValueError, csv.Error) as error:
        raise Unusable(f"{name}, line {rows.line_num}: {error}") from None
    return town, points


def _point(row: list[str]) -> AddressPoint:
    if len(row) != _COLUMNS or "\0" in "".join(row):
        raise ValueError(f"it is not a row of {_COLUMNS} columns")
    lat = lon = None
    if row[16] and row[17]:
        lon, lat = _FROM_SJTSK.transform(-float(row[16]), -float(row[17]))
        if not is_in_reach(Position(lon, lat)):
            raise ValueError("its coordinates lie far from Czechia")
        lat, lon = round(lat, 6), round(lon, 6)
    names = Names(
        _code(row[9]) if row[9] else None, row[10], _code(row[7]), row[8], row[6] or row[2]
    )
    orientation = _code(row[13]) if row[13] else None
    is_ev = row[11] == "č.ev."
    return AddressPoint(
        _code(row[0]), names, is_ev, _code(row[12]), orientation, row[14].lower(), lat, lon
    )


def _code(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise ValueError(f"{text[:20]!r} is not a code or a house number")
    return int(text)
