"""Tells which region a map feature is, whatever its properties are called."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from gateway.geo.regions import REGIONS

_NUTS = re.compile(r"(cz0[0-9]{2})[0-9abc]?")  # a district's code is its region's and one more
_CODE = re.compile(r"(?:vc )?0*([0-9]{2,3})(?: 0+)?")  # RÚIAN's own exports write VC.19
_MEASURE_KEY = re.compile(r"objectid|^(?:[ofg]id|ogc_fid)$|shape|area|length", re.IGNORECASE)
_REGION_KEY = re.compile(r"vusc|kraj|nuts|lau|region", re.IGNORECASE)
_CODE_KEY = re.compile(r"k[oó]d|code|ruian", re.IGNORECASE)


def _words(text: str) -> str:
    """In lower case, without diacritics, punctuation and the word kraj."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return " ".join(word for word in re.findall("[a-z0-9]+", plain) if word != "kraj")


_BY_NAME = {_words(region.name): region.code for region in REGIONS.values()}
_BY_NAME |= {region.nuts3.lower(): region.code for region in REGIONS.values()}
_BY_NAME |= dict.fromkeys(("praha", "hl m praha", "prague"), 19)


def regions_of(features: Sequence[Mapping[str, object]]) -> list[int | None]:
    """For each feature's properties, the region that they give by code, NUTS 3 code or name.

    A row number can equal a region's code, and a village can bear a region's name. So properties
    are judged over all the features, and each feature is read by the best one that it has.
    """
    columns: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for index, properties in enumerate(features):
        for key, value in properties.items():
            if isinstance(value, str | int | float) and (words := _words(str(value)[:100])):
                columns[key][index] = words
    readings = sorted((_reading(*column) for column in columns.items()), key=lambda each: each[0])
    best = {index: region for _, regions in readings for index, region in regions.items()}
    return [best.get(index) for index in range(len(features))]


def region_named(text: str) -> int | None:
    """Returns the region that a person has given by its code, its NUTS 3 code or its name."""
    words = _words(text)
    return _named(words) or _coded(words)


def _reading(key: str, values: Mapping[int, str]) -> tuple[tuple[int, ...], dict[int, int]]:
    """How far one property can be trusted, and the regions that it gives."""
    named = {index: region for index, words in values.items() if (region := _named(words))}
    coded = {index: region for index, words in values.items() if (region := _coded(words))}
    if len(coded) + len(named) < len(values) or _MEASURE_KEY.search(key):
        coded = {}
    regions = named | coded
    by_key = bool(_REGION_KEY.search(key)), bool(named), bool(_CODE_KEY.search(key))
    return (len(set(regions.values())), len(regions), *by_key), regions


def _named(words: str) -> int | None:
    nuts = _NUTS.fullmatch(words)
    return _BY_NAME.get(nuts[1] if nuts else words)


def _coded(words: str) -> int | None:
    code = _CODE.fullmatch(words)
    return int(code[1]) if code and int(code[1]) in REGIONS else None
