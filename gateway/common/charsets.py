"""Tells in which character set a file or an XML message is written."""

import codecs
import re
from contextlib import suppress

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Python also has codecs that are no character sets, such as punycode and unicode-escape.
_CHARSETS = re.compile(r"utf-(8|16|32).*|ascii|cp\d+|iso8859-\d+")
_IN_HEADER = re.compile(r""";\s*charset\s*=\s*["']?([^\s"';]+)""", re.IGNORECASE)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{1,100}?encoding\s*=\s*["']([\w.:-]+)""")


class UnknownCharset(LookupError):
    """Its argument is the name as it was given."""


def marked_charset(data: bytes) -> str | None:
    """What the first bytes show. Decoding may leave a byte-order mark in the text."""
    for mark, charset in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return charset
    # No text begins with NUL, so one in the first pair of bytes means UTF-16 without a mark.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2))


def xml_charset(content: bytes, content_type: str) -> str:
    """By the first bytes, else the HTTP header, else the XML declaration, else UTF-8."""
    if marked := marked_charset(content):
        return marked
    if in_header := _IN_HEADER.search(content_type):
        name = in_header[1]
    else:
        name = declared[1].decode() if (declared := _DECLARED.match(content)) else "utf-8"
    with suppress(LookupError, ValueError):
        if _CHARSETS.fullmatch(codec := codecs.lookup(name).name):
            # Bytes that begin as ASCII are not UTF-16, whatever a .NET StringWriter calls them.
            return "utf-8" if codec.startswith("utf-") else codec
    raise UnknownCharset(name)
