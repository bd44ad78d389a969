"""Strips diacritics by a replaceable table, so that a reply needs fewer fragments."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path

from gateway.common.errors import SetupError
from gateway.common.textfiles import read_text
from gateway.sms import gsm

MAX_TABLE_BYTES = 1_000_000

# From a code point to its replacement, as `str.translate` takes it.
Table = Mapping[int, str]

_OUR_TABLE = Path(__file__).with_name("diacritics.csv")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[;,\t ]*', re.IGNORECASE)
_CODE_POINT = re.compile(r"U\+([0-9A-F]{4,5})", re.IGNORECASE)


def strip_diacritics(text: str, table: Table) -> str:
    """The text in the GSM alphabet, or the original if the table does not get it there."""
    stripped = unicodedata.normalize("NFC", text).translate(table)
    return stripped if gsm.fits(stripped) else text


def load_table(path: Path | None) -> Table:
    """Read a CSV file of characters and their replacements. None gives our own table."""
    path = path or _OUR_TABLE
    text = read_text(path, max_bytes=MAX_TABLE_BYTES, legacy_encoding="windows-1250")
    table: dict[int, str] = {}
    for line, cells in _rows(text, path):
        if not table and _is_heading(cells):
            continue
        try:
            character, replacement = _entry(cells)
            if table.setdefault(ord(character), replacement) != replacement:
                raise ValueError(f"{character!r} already has another replacement")
        except ValueError as error:
            raise SetupError(f"{path}: line {line}: {error}") from None
    if not table:
        raise SetupError(f"{path}: has no row with a character and its replacement, such as č;c")
    return table


def _rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = text.split("\n")
    if declared := _SEPARATOR_LINE.fullmatch(lines[0]):
        separator, lines[0] = declared[1], ""
    else:
        separator = max(";,\t", key=lambda each: sum(each in line for line in lines))
    # Line by line, so that a stray quotation mark cannot swallow the rows after it.
    for number, line in enumerate(lines, 1):
        try:
            cells = _cells(line, separator)
        except csv.Error:
            raise SetupError(
                f'{path}: line {number}: is not valid CSV; a quotation mark is written as """"'
            ) from None
        if any(cell.strip(" ") for cell in cells):
            yield number, cells


def _cells(line: str, separator: str) -> list[str]:
    # Spaces around a quoted cell are layout, but a cell of spaces alone is a value.
    edge = re.escape(separator)
    line = re.sub(rf'(?<![^{edge}]) +(?=")|(?<=") +(?![^{edge}])', "", line)
    return next(csv.reader([line], delimiter=separator, strict=True))


def _is_heading(cells: list[str]) -> bool:
    return len(_value(cells[0])) > 2 or (len(cells) > 1 and _are_words(cells[:2]))


def _are_words(cells: list[str]) -> bool:
    """Short column names such as "z" and "na": no table replaces a plain letter by a word."""
    first, second = map(_value, cells)
    return first.isascii() and first.isalpha() and second.isalpha() and len(second) > 1


def _entry(cells: list[str]) -> tuple[str, str]:
    if len(cells) < 2:
        raise ValueError("needs a character and its replacement, such as č;c")
    character, replacement = _value(cells[0]), _value(cells[1])
    if len(character) != 1:
        raise ValueError(f"the first column must hold one character, not {character[:20]!r}")
    if character in "?\ufffd":
        raise ValueError("a character was lost when the file was saved; save it as CSV UTF-8")
    if character.isalnum() and not replacement.strip():
        raise ValueError(f"{character!r} has no replacement, so it would vanish from words")
    if not gsm.fits(replacement):
        raise ValueError(f"the replacement {replacement[:20]!r} is not in the GSM 03.38 alphabet")
    return character, replacement


def _value(cell: str) -> str:
    value = cell.strip(" ") or cell[:1]
    code_point = _CODE_POINT.fullmatch(value)
    return unicodedata.normalize("NFC", chr(int(code_point[1], 16)) if code_point else value)
