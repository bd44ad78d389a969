"""Opens the SOAP 1.1 envelopes that dispatch systems send, as replies or as requests."""

import codecs
import re
from contextlib import suppress
from typing import TypeAlias

from lxml import etree

Element: TypeAlias = etree._Element

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
CONTENT_TYPE = "text/xml; charset=utf-8"

_NEXT_ACTOR = "http://schemas.xmlsoap.org/soap/actor/next"
_GZIP_MARK = b"\x1f\x8b"
# The longer mark comes first where one begins with another.
_CHARSET_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
# Python also has codecs that are no character sets, such as punycode and unicode-escape.
_CHARSETS = re.compile(r"utf-(8|16|32).*|ascii|cp\d+|iso8859-\d+")
_HTTP_CHARSET = re.compile(r""";\s*charset\s*=\s*["']?([^\s"';]+)""", re.IGNORECASE)
_DECLARED_CHARSET = re.compile(rb"""\s*<\?xml[^>]{1,100}?encoding\s*=\s*["']([\w.:-]+)""")
_DOCTYPE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL | re.IGNORECASE)


class SoapFault(Exception):
    """A message that cannot be used. `cause` is safe to record; `description` may quote it."""

    def __init__(self, cause: str, detail: str = "", *, code: str = "Client") -> None:
        super().__init__(cause)
        self.cause = cause
        self.detail = detail
        self.description = f"{cause}: {detail}" if detail else cause
        self.code = code


def open_envelope(content: bytes, content_type: str, max_nesting: int) -> Element:
    """Return the one element in the Body."""
    envelope = _parse(_decode(content, content_type), max_nesting)
    if envelope.tag != f"{{{SOAP}}}Envelope":
        if envelope.tag.rpartition("}")[2] == "Envelope":
            raise SoapFault(f"the Envelope is not SOAP 1.1 ({SOAP})", code="VersionMismatch")
        raise SoapFault("the message is not a SOAP Envelope")
    for header in envelope.iterfind(f"{{{SOAP}}}Header/*"):
        if _must_be_understood(header):
            raise SoapFault("a mandatory header is not known", header.tag, code="MustUnderstand")
    bodies = envelope.findall(f"{{{SOAP}}}Body")
    if len(bodies) != 1:
        raise SoapFault("the Envelope must hold one Body")
    if len(bodies[0]) != 1:
        raise SoapFault(f"the Body must hold one element, but holds {len(bodies[0])}")
    return bodies[0][0]


def _decode(content: bytes, content_type: str) -> str:
    if not content.strip():
        raise SoapFault("the message is empty")
    if content.startswith(_GZIP_MARK):
        raise SoapFault("the message is compressed with gzip, which is not supported")
    if content_type.lower().startswith("multipart/"):
        raise SoapFault("multipart messages (MTOM, attachments) are not supported")
    charset = _codec(_charset(content, content_type))
    try:
        return content.decode(charset).lstrip("\ufeff \t\r\n")
    except UnicodeDecodeError as error:
        raise SoapFault(f"byte {error.start} is not valid in the charset {charset}") from None


def _charset(content: bytes, content_type: str) -> str:
    """A byte-order mark wins over the HTTP header, and that wins over the XML declaration."""
    for mark, charset in _CHARSET_MARKS.items():
        if content.startswith(mark):
            return charset
    if in_header := _HTTP_CHARSET.search(content_type):
        return in_header[1]
    declared = _DECLARED_CHARSET.match(content)
    # A declaration that reads as ASCII is not UTF-16, whatever a .NET StringWriter put in it.
    if declared and declared[1].lower() != b"utf-16":
        return declared[1].decode()
    return "utf-8"


def _codec(charset: str) -> str:
    with suppress(LookupError, ValueError):
        name = codecs.lookup(charset).name
        if _CHARSETS.fullmatch(name):
            return name
    raise SoapFault("the charset is not supported", charset)


def _parse(text: str, max_nesting: int) -> Element:
    if _DOCTYPE.match(text):
        raise SoapFault("a DOCTYPE is not allowed")
    # A parser keeps its errors, so threads cannot share one.
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" not in str(error):
            raise SoapFault("the message is not well-formed XML", str(error.args[0])) from None
    else:
        if not _is_deeper(root, max_nesting):
            return root
    raise SoapFault(f"elements are nested deeper than {max_nesting} levels")


def _is_deeper(root: Element, max_nesting: int) -> bool:
    level, depth = [root], 0
    while level:
        level, depth = [child for parent in level for child in parent], depth + 1
    return depth > max_nesting


def _must_be_understood(header: Element) -> bool:
    mandatory = header.get(f"{{{SOAP}}}mustUnderstand", "").strip() in ("1", "true")
    return mandatory and header.get(f"{{{SOAP}}}actor", "") in ("", _NEXT_ACTOR)
