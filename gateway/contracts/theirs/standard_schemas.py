"""Stands in for the standard schemas that toolkits import and do not publish, such as xml.xsd.

No field of ours is in one, so it is enough to declare the names that their files refer to.
"""

from collections.abc import Iterator, Sequence

from lxml import etree
from zeep import ns
from zeep.xsd.types.builtins import default_types

from gateway.contracts.parsing import Element, local_name

_PUBLISHERS = (
    "http://www.w3.org/",
    "http://schemas.xmlsoap.org/",
    "http://docs.oasis-open.org/",
    "http://ws-i.org/",
)
_XML = "http://www.w3.org/XML/1998/namespace"
_XSD = f"{{{ns.XSD}}}"


def is_standard(namespace: str | None) -> bool:
    """Says whether a standards body publishes the schema of this namespace."""
    return (namespace or "").startswith(_PUBLISHERS)


def stand_in(namespace: str, roots: Sequence[Element]) -> bytes:
    """Returns a schema that declares what the files use of the namespace and do not declare."""
    schema = etree.Element(f"{_XSD}schema", targetNamespace=namespace, nsmap={"xs": ns.XSD})
    for kind, name in sorted(set(_used(namespace, roots)) - set(_declared(namespace, roots))):
        if kind != "type":
            declaration = etree.SubElement(schema, _XSD + kind, name=name)
            if kind == "group":
                etree.SubElement(declaration, f"{_XSD}sequence")
        elif etree.QName(ns.XSD, name) in default_types:
            # Such a type, like soapenc:string, holds what its namesake in XML Schema does.
            declaration = etree.SubElement(schema, f"{_XSD}simpleType", name=name)
            etree.SubElement(declaration, f"{_XSD}restriction", base=f"xs:{name}")
        else:
            etree.SubElement(schema, f"{_XSD}complexType", name=name)
    return etree.tostring(schema)


def _used(namespace: str, roots: Sequence[Element]) -> Iterator[tuple[str, str]]:
    """Yields the kind and the name of each thing in the namespace that the files refer to."""
    for element in (each for root in roots for each in root.iter(f"{_XSD}*", "{*}part")):
        kinds = dict.fromkeys(("type", "base", "itemType", "memberTypes"), "type")
        for attribute, kind in (kinds | {"element": "element", "ref": local_name(element)}).items():
            for reference in element.get(attribute, "").split():
                prefix, _, name = reference.rpartition(":")
                if namespace == (_XML if prefix == "xml" else element.nsmap.get(prefix or None)):
                    yield kind, name


def _declared(namespace: str, roots: Sequence[Element]) -> Iterator[tuple[str, str]]:
    for schema in (each for root in roots for each in root.iter(f"{_XSD}schema")):
        for each in schema if schema.get("targetNamespace") == namespace else ():
            yield "type" if each.tag.endswith("Type") else local_name(each), each.get("name", "")
