"""Checks messages against the schema that the WSDL publishes."""

import threading

from lxml import etree

from gateway.contracts.model import STRING, Record
from gateway.contracts.parsing import NIL, Element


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
    """Put the elements in order, and remove what toolkits write for "no value"."""
    namespace = element.tag.removesuffix(element.tag.rpartition("}")[2])
    places = {namespace + name: place for place, name in enumerate(record.fields)}
    # One that we do not know comes first, so that the fault names it.
    element[:] = sorted(element, key=lambda child: places.get(child.tag, -1))
    for child in list(element):
        field = record.fields.get(child.tag.removeprefix(namespace))
        if field is None:
            continue
        if child.get(NIL, "").strip() in ("false", "0"):
            del child.attrib[NIL]
        text = (child.text or "").strip()
        if not (field.required or text or len(child)):
            element.remove(child)
        elif isinstance(field.type, Record):
            tidy(child, field.type)
        elif field.type is not STRING:
            child.text = text
