"""Reads text files as editors and spreadsheets save them."""

from pathlib import Path

from gateway.common.charsets import marked_charset
from gateway.common.errors import SetupError


def read_text(path: Path, *, max_bytes: int, legacy_encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as `legacy_encoding`; lines end in LF."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise SetupError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise SetupError(f"{path}: is larger than the limit of {max_bytes} bytes")
    marked = marked_charset(data)
    for encoding in [marked] if marked else filter(None, ["utf-8", legacy_encoding]):
        try:
            text = data.decode(encoding).removeprefix("\ufeff")
            return text.replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
    raise SetupError(f"{path}: line {line} is not {marked or 'UTF-8'}; save the file as UTF-8")
