"""Reads XML that another party wrote, plain or as MTOM. No DOCTYPE, and nothing is fetched."""

import base64
import re
from collections.abc import Callable
from email import message_from_bytes
from email.message import Message
from typing import TypeAlias
from urllib.parse import unquote

from lxml import etree

from gateway.common.charsets import UnknownCharset, xml_charset
from gateway.contracts.errors import SoapFault

Element: TypeAlias = etree._Element

NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"

_MAX_PARTS = 16
_INCLUDE = "{http://www.w3.org/2004/08/xop/include}Include"
_GZIP_MARK = b"\x1f\x8b"
_DOCTYPE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL | re.IGNORECASE)


def read_xml(
    content: bytes, content_type: str, max_nesting: int, mend: Callable[[str], str] = str
) -> Element:
    """`mend` gets the text before it is parsed. Raises SoapFault."""
    if not content_type.lower().startswith("multipart/"):
        return _parse(mend(_decode(content, content_type)), max_nesting)
    main, attached = _parts(content, content_type)
    root = _parse(mend(_decode(_bytes_of(main), str(main.get("Content-Type", "")))), max_nesting)
    for include in list(root.iterdescendants(_INCLUDE)):
        # Each part serves once, so that a small message cannot grow.
        part = attached.pop(unquote(include.get("href", "")).removeprefix("cid:"), None)
        if part is None or (parent := include.getparent()) is None:
            raise SoapFault("an xop:Include names no part of the message")
        parent.remove(include)
        parent.text = base64.b64encode(_bytes_of(part)).decode()
    return root


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def is_nil(element: Element) -> bool:
    return element.get(NIL, "").strip() in ("true", "1")


def _parts(content: bytes, content_type: str) -> tuple[Message, dict[str, Message]]:
    """The one that holds the XML, and the others by their Content-ID."""
    try:
        whole = message_from_bytes(f"Content-Type: {content_type}\r\n\r\n".encode() + content)
        parts = [each for each in whole.walk() if not each.is_multipart()]
    except (RecursionError, ValueError):
        raise SoapFault("the multipart message cannot be read") from None
    if whole.defects or not whole.is_multipart() or not 1 <= len(parts) <= _MAX_PARTS:
        raise SoapFault(f"the multipart message must have 1 to {_MAX_PARTS} whole parts")
    by_id = {str(each.get("Content-ID", "")).strip("<> "): each for each in reversed(parts)}
    return by_id.pop(str(whole.get_param("start", "?")).strip("<> "), parts[0]), by_id


def _bytes_of(part: Message) -> bytes:
    content = part.get_payload(decode=True)
    return content if isinstance(content, bytes) else b""


def _decode(content: bytes, content_type: str) -> str:
    if not content.strip():
        raise SoapFault("the message is empty")
    if content.startswith(_GZIP_MARK):
        raise SoapFault("the message is compressed with gzip, which is not supported")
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
