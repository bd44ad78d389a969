"""Opens the SOAP 1.1 envelopes that dispatch systems send, as replies or as requests."""

import re
from typing import TypeAlias

from lxml import etree

from gateway.charsets import UnknownCharset, xml_charset

Element: TypeAlias = etree._Element

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
CONTENT_TYPE = "text/xml; charset=utf-8"

_NEXT_ACTOR = "http://schemas.xmlsoap.org/soap/actor/next"
_GZIP_MARK = b"\x1f\x8b"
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
    try:
        charset = xml_charset(content, content_type)
        return content.decode(charset).lstrip("\ufeff \t\r\n")
    except UnknownCharset as error:
        raise SoapFault("the charset is not supported", error.args[0]) from None
    except UnicodeDecodeError as error:
        raise SoapFault(f"byte {error.start} is not valid in the charset {charset}") from None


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
