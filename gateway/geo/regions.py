"""The 14 regions (kraje) of Czechia."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Region:
    code: int  # RÚIAN
    nuts3: str
    name: str


REGIONS = {
    region.code: region
    for region in (
        Region(19, "CZ010", "Hlavní město Praha"),
        Region(27, "CZ020", "Středočeský kraj"),
        Region(35, "CZ031", "Jihočeský kraj"),
        Region(43, "CZ032", "Plzeňský kraj"),
        Region(51, "CZ041", "Karlovarský kraj"),
        Region(60, "CZ042", "Ústecký kraj"),
        Region(78, "CZ051", "Liberecký kraj"),
        Region(86, "CZ052", "Královéhradecký kraj"),
        Region(94, "CZ053", "Pardubický kraj"),
        Region(108, "CZ063", "Kraj Vysočina"),
        Region(116, "CZ064", "Jihomoravský kraj"),
        Region(124, "CZ071", "Olomoucký kraj"),
        Region(141, "CZ072", "Zlínský kraj"),
        Region(132, "CZ080", "Moravskoslezský kraj"),
    )
}

# Stands where a region's code would, for the destination without a region.
NATIONAL = 0
