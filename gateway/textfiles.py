"""Reads text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from gateway.errors import SetupError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, *, max_bytes: int, legacy_encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as `legacy_encoding`; lines end in LF."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise SetupError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise SetupError(f"{path}: is larger than the limit of {max_bytes} bytes")
    marked = _marked_encoding(data)
    for encoding in [marked] if marked else filter(None, ["utf-8", legacy_encoding]):
        try:
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
    raise SetupError(f"{path}: line {line} is not {marked or 'UTF-8'}; save the file as UTF-8")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # No text file begins with NUL, so one in the first pair of bytes means UTF-16 without a mark.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2))
