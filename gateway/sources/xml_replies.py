"""Reads a source's XML reply, trusting nothing in it."""

import threading
from pathlib import Path
from typing import TypeAlias

import httpx
from lxml import etree

from gateway.common.charsets import UnknownCharset, xml_charset
from gateway.common.errors import SetupError
from gateway.http_client import HttpError

Element: TypeAlias = etree._Element

MAX_REPLY_BYTES = 262_144
MAX_NESTING = 64

_TOO_DEEP = "/*" * (MAX_NESTING + 1)


class BadReply(HttpError):
    """A reply that cannot be used. The text quotes nothing of it."""


class Schema:
    """Thread-safe."""

    def __init__(self, path: Path) -> None:
        try:
            self._schema = etree.XMLSchema(etree.parse(path))
        except (OSError, etree.LxmlError) as error:
            raise SetupError(f"{path}: is not a usable XML schema: {error}") from None
        self._lock = threading.Lock()

    def accepts(self, root: Element) -> bool:
        with self._lock:
            return bool(self._schema.validate(root))


def root_of(reply: httpx.Response) -> Element:
    """A DOCTYPE is allowed, but nothing that it names is fetched or expanded."""
    if reply.status_code != httpx.codes.OK:
        raise BadReply(f"HTTP {reply.status_code}")
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, remove_comments=True, remove_pis=True
    )
    too_deep = BadReply(f"the reply is nested deeper than {MAX_NESTING} levels")
    try:
        root = etree.fromstring(_decoded(reply).lstrip("\ufeff \t\r\n").encode(), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in str(error):
            raise too_deep from None
        raise BadReply("the reply is not well-formed XML") from None
    if root.xpath(_TOO_DEEP):
        raise too_deep
    # Leave a mark, or the digits around an entity would close up into another number.
    for entity in root.iter(etree.Entity):
        entity.tail = f"\ufffd{entity.tail or ''}"
    etree.strip_elements(root, etree.Entity, with_tail=False)
    return root


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def text_of(parent: Element, name: str) -> str:
    """The text of the child with that local name, or nothing."""
    return (parent.findtext(f"{{*}}{name}") or "").strip()


def _decoded(reply: httpx.Response) -> str:
    """A wrong label or one bad byte in a name must not cost the whole reply."""
    try:
        charset = xml_charset(reply.content, reply.headers.get("Content-Type", ""))
    except UnknownCharset:
        charset = "utf-8"
    return reply.content.decode("utf-8" if charset == "ascii" else charset, "replace")
