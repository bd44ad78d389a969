"""Writes the made-up town as ČÚZK's files."""

import zipfile

import pyproj

from gateway.sandbox.town import MUNICIPALITIES

HEADER = (
    "Kód ADM;Kód obce;Název obce;Kód MOMC;Název MOMC;Kód MOP;Název MOP;Kód části obce;"
    "Název části obce;Kód ulice;Název ulice;Typ SO;Číslo domovní;Číslo orientační;"
    "Znak čísla orientačního;PSČ;Souřadnice Y;Souřadnice X;Platí Od"
)
# The names are made up. The last house has no coordinates.
PRAGUE = [
    "99002001;554782;Praha;;;43;Praha 4;990301;Podhájí;990310;Vymyšlená;č.p.;515;2;a;14700;"
    "743000.00;1048000.00;",
    "99002002;554782;Praha;;;43;Praha 4;990301;Podhájí;990310;Vymyšlená;č.p.;516;4;;14700;;;",
]
_TO_SJTSK = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:5514", always_xy=True)


def files():
    """Returns the lines of each municipality's file, by its code."""
    return {each.code: [_row(each, point) for point in each.points] for each in MUNICIPALITIES} | {
        554782: PRAGUE,
        990400: [],
    }


def write_zip(folder, lines_by_code, *, header=HEADER, day="20260131"):
    with zipfile.ZipFile(path := folder / "addresses.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for code, lines in lines_by_code.items():
            text = "\r\n".join([header, *lines, ""])
            archive.writestr(f"CSV/{day}_OB_{code}_ADR.csv", text.encode("cp1250"))
    return path


def write_lists(folder):
    """One is zipped and in Windows-1250, as ČÚZK has them, and the other is in UTF-8."""
    towns = ["990100;Vzorov;9901;", "990200;Příkladice;9901;", "554782;Praha;;"]
    towns += [
        "990400;Pustina;9901;",
        "990500;Chybějící Lhota;9901;",
        "990600;Zaniklá;9901;1.1.2000",
    ]
    with zipfile.ZipFile(folder / "UI_OBEC.zip", "w") as archive:
        text = "\n".join(["KOD;NAZEV;OKRES_KOD;PLATI_DO", *towns])
        archive.writestr("UI_OBEC.csv", text.encode("cp1250"))
    (folder / "UI_OKRES.csv").write_text("KOD;NAZEV;VUSC_KOD;PLATI_DO\n9901;Vzorov;116;\n", "utf-8")
    return folder


def _row(town, point):
    west, south = _TO_SJTSK.transform(point.lon, point.lat)
    names, kind = point.names, "č.ev." if point.is_ev else "č.p."
    cells = [point.code, town.code, town.name, "", "", "", "", names.part_code, names.part]
    cells += [names.street_code, names.street, kind, point.number, point.orientation, point.letter]
    cells += [69100, f"{-west:.2f}", f"{-south:.2f}", ""]
    return ";".join("" if each is None else str(each) for each in cells)
