"""Reads a table as a spreadsheet may have saved it. Raises Unusable, and names the line."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import charset_normalizer

from gateway.common.errors import Unusable
from gateway.common.folding import folded
from gateway.common.language import thousands, tr

MAX_BYTES = 20_000_000
_LINES_ABOVE_HEADER = 20

# This gives the titles that each column may have. Case and diacritics do not matter.
Columns = Mapping[str, Sequence[str]]


def rows_of(
    data: bytes, columns: Columns, *, optional: Collection[str] = (), max_bytes: int = MAX_BYTES
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yields the line and the wanted cells of each row. A column that is absent has no cell."""
    if len(data) > max_bytes:
        raise Unusable(tr("is larger than %(limit)s bytes", limit=thousands(max_bytes)))
    decoded = charset_normalizer.from_bytes(
        data, cp_isolation=["utf_8", "utf_16", "cp1250"], threshold=1
    ).best()
    if decoded is None or data.startswith(b"PK"):
        raise Unusable(tr("is not a text in UTF-8 or Windows-1250; save it as CSV"))
    required = [name for name in columns if name not in optional]
    try:
        reader, header = _opened(str(decoded), columns, required)
        places = _places_of(columns, header)
        if twice := [name for name, found in places.items() if len(found) > 1]:
            raise Unusable(tr("has more than one column for %(name)s", name=twice[0]))
        for row in (each for each in reader if any(map(str.strip, each))):
            if any(map(str.strip, row[len(header) :])):
                problem = tr("it has more cells than the header; is a comma unquoted?")
                raise at_line(reader.line_num, problem)
            row += [""] * len(header)
            yield reader.line_num, {name: row[at].strip() for name, [at] in places.items()}
    except csv.Error as error:
        raise Unusable(tr("is not CSV: %(cause)s", cause=error)) from None


def at_line(line: int, problem: str) -> Unusable:
    return Unusable(tr("line %(line)s: %(problem)s", line=line, problem=problem))


def without_decimals(cell: str) -> str:
    """A spreadsheet may write the code 12 as 12.0 or as 12,00."""
    return re.sub(r"^(\d+)[.,]00?$", r"\1", cell)


def _opened(text: str, columns: Columns, required: Sequence[str]) -> tuple[Any, list[str]]:
    """Returns the header that has the most columns, and a reader that stands after it."""
    found = []
    for delimiter in ";,\t|":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        lines = islice(reader, _LINES_ABOVE_HEADER)
        if header := next((h for h in lines if _places_of(columns, h).keys() >= {*required}), None):
            found.append((reader, header))
    if not found:
        raise Unusable(tr("has no header with the columns %(names)s", names=", ".join(required)))
    return max(found, key=lambda each: len(each[1]))


def _places_of(columns: Columns, header: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for at, title in enumerate(map(_plain, header)):
        for name in (each for each in columns if title in map(_plain, columns[each])):
            places.setdefault(name, []).append(at)
    return places


def _plain(title: str) -> str:
    return folded(re.sub("[_-]", " ", title))
