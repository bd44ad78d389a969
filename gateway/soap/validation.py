"""Checks messages against the schema that the WSDL publishes."""

import threading

from lxml import etree

from gateway.dispatch.envelope import Element
from gateway.soap.model import STRING, Record

_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"


class Validator(threading.local):
    """A schema keeps its last errors, so each thread has its own.

    A shared one would let a fault quote a value from another client's request.
    """

    def __init__(self, document: bytes) -> None:
        self._schema = etree.XMLSchema(etree.fromstring(document))

    def check(self, message: Element) -> None:
        """Raises DocumentInvalid, whose text names the first wrong element."""
        self._schema.assertValid(message)


def tidy(element: Element, record: Record) -> None:
    """Remove what toolkits write for "no value", which the schema would refuse."""
    namespace = element.tag.removesuffix(element.tag.rpartition("}")[2])
    for child in list(element):
        field = record.fields.get(child.tag.removeprefix(namespace))
        if field is None:
            continue
        if child.get(_NIL, "").strip() in ("false", "0"):
            del child.attrib[_NIL]
        text = (child.text or "").strip()
        if not (field.required or text or len(child)):
            element.remove(child)
        elif isinstance(field.type, Record):
            tidy(child, field.type)
        elif field.type is not STRING:
            child.text = text
