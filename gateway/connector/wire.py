"""The connector's messages: zeep writes them, and we read whatever of one is readable."""

from collections.abc import Mapping
from typing import Any

from lxml import etree
from zeep import xsd

from gateway.contracts.parsing import Element, is_nil, local_name

NAMESPACE = "http://b2b.eurotel.cz"

_OF_ANY_SMS = (
    "baID msgID priority dataCodingScheme fromNumber header premiumInfo protocolIdentifier "
    "reportLevel toNumber validityPeriod"
)
_REPEATED = {"parts": {"min_occurs": 0, "max_occurs": "unbounded"}}


def _record(names: str, **records: Any) -> Any:
    """Returns a type with these elements in this order. One that has no value is written as nil."""
    members = [
        xsd.Element(name, records.get(name, xsd.String()), nillable=True, **_REPEATED.get(name, {}))
        for name in names.split()
    ]
    return xsd.ComplexType(xsd.Sequence(members))


_RESPONSE = _record("baID msgID code description refBaID refMsgID timestamp type")
_CONTAINER = _record(
    "binarySms mms response selector textSms",
    binarySms=_record(f"{_OF_ANY_SMS} data"),
    mms=_record(
        "baID msgID priority fromNumber messageClass parts premiumInfo presentation reportLevel "
        "subject toNumber validityPeriod",
        parts=_record("content contentEncoding contentType id"),
    ),
    response=_RESPONSE,
    textSms=_record(f"{_OF_ANY_SMS} intruder multiPart text"),
)
_MESSAGES = {
    "ping": _record("baID"),
    "receive": _record("baID"),
    "confirm": _record("baID refBaID refMsgID"),
    "send": _record("mc", mc=_CONTAINER),
    "receiveResponse": _record("result", result=_CONTAINER),
} | {f"{name}Response": _record("result", result=_RESPONSE) for name in ("ping", "confirm", "send")}


def action_of(operation: str) -> str:
    return f"{NAMESPACE}/PPGw/{operation}"


def write(message: str, values: Mapping[str, Any]) -> bytes:
    parent = etree.Element("parent")
    xsd.Element(f"{{{NAMESPACE}}}{message}", _MESSAGES[message]).render(parent, values)
    return etree.tostring(parent[0], encoding="utf-8", xml_declaration=False)


def child(parent: Element, name: str) -> Element | None:
    """None also if it is nil or empty."""
    found = parent.find(f"{{*}}{name}")
    return None if found is None or is_nil(found) or not len(found) else found


def fields_of(element: Element) -> dict[str, str]:
    return {local_name(each): each.text for each in element if each.text and not len(each)}
