"""Opens and writes envelopes: SOAP 1.1 and 1.2, with or without WS-Addressing."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal
from xml.sax.saxutils import escape

from gateway.contracts.errors import SoapFault
from gateway.contracts.parsing import Element, local_name, read_xml
from gateway.sms.text import xml_safe

Version = Literal["1.1", "1.2"]

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
CONTENT_TYPE = "text/xml; charset=utf-8"
ADDRESSING = "http://www.w3.org/2005/08/addressing"
OLD_ADDRESSING = "http://schemas.xmlsoap.org/ws/2004/08/addressing"
# In each version of WS-Addressing, this address asks for the reply on the same connection.
ANONYMOUS = {
    ADDRESSING: f"{ADDRESSING}/anonymous",
    OLD_ADDRESSING: f"{OLD_ADDRESSING}/role/anonymous",
}

_NAMESPACES: dict[Version, str] = {"1.1": SOAP, "1.2": "http://www.w3.org/2003/05/soap-envelope"}
_VERSIONS = {f"{{{namespace}}}Envelope": version for version, namespace in _NAMESPACES.items()}
_OUR_ROLES = ("next", "ultimateReceiver")
_CODES_OF_1_2 = {"Client": "Sender", "Server": "Receiver"}
# A party's own fault code is free text, which could repeat a number or a message.
_STANDARD_CODE = re.compile(r"\b(Client|Server|Sender|Receiver|VersionMismatch|MustUnderstand)\b")
_MAX_FAULT_TEXT = 1000
_MAX_HEADER_TEXT = 1000


@dataclass(frozen=True)
class Style:
    """Says how a party wants its envelopes."""

    version: Version = "1.1"
    addressing: str | None = None  # the namespace of its WS-Addressing

    @property
    def content_type(self) -> str:
        return CONTENT_TYPE if self.version == "1.1" else "application/soap+xml; charset=utf-8"

    def http_headers(self, action: str) -> dict[str, str]:
        """Returns the HTTP headers of a request with this action."""
        if self.version == "1.1":
            return {"SOAPAction": f'"{action}"', "Content-Type": self.content_type}
        return {"Content-Type": self.content_type + (action and f'; action="{action}"')}

    def wrap(self, body: bytes, **addressing: str) -> bytes:
        """Returns the body in an envelope. The values of the WS-Addressing headers are XML."""
        header = ""
        if self.addressing:
            headers = (f"<a:{name}>{xml}</a:{name}>" for name, xml in addressing.items() if xml)
            header = f'<soap:Header xmlns:a="{self.addressing}">{"".join(headers)}</soap:Header>'
        start = (
            '<?xml version="1.0" encoding="utf-8"?>\n'
            f'<soap:Envelope xmlns:soap="{_NAMESPACES[self.version]}">{header}<soap:Body>'
        )
        return start.encode() + body + b"</soap:Body></soap:Envelope>"


@dataclass(frozen=True)
class Sender:
    """Holds what an answer must know of its request."""

    style: Style = Style()
    action: str = ""
    message_id: str = ""

    @classmethod
    def by_content_type(cls, content_type: str) -> "Sender":
        """Guesses the SOAP version of a request that cannot be opened."""
        return cls(Style("1.2" if "application/soap+xml" in content_type.lower() else "1.1"))

    def answer(self, body: bytes, action: str = "") -> bytes:
        action = action or f"{self.action}Response"
        return self.style.wrap(body, Action=escape(action), RelatesTo=escape(self.message_id))

    def fault(self, fault: SoapFault) -> bytes:
        text = escape(xml_safe(fault.description[:_MAX_FAULT_TEXT]))
        if self.style.version == "1.1":
            xml = f"<faultcode>soap:{fault.code}</faultcode><faultstring>{text}</faultstring>"
        else:
            code = _CODES_OF_1_2.get(fault.code, fault.code)
            xml = (
                f"<soap:Code><soap:Value>soap:{code}</soap:Value></soap:Code>"
                f'<soap:Reason><soap:Text xml:lang="en">{text}</soap:Text></soap:Reason>'
            )
        body = f"<soap:Fault>{xml}</soap:Fault>".encode()
        return self.answer(body, f"{self.style.addressing}/soap/fault")


@dataclass(frozen=True)
class Envelope:
    body: Element  # the one element in the Body
    sender: Sender

    @property
    def fault(self) -> str | None:
        """Names the fault without quoting it, or is None if the message is no fault."""
        if self.body.tag != f"{{{_NAMESPACES[self.sender.style.version]}}}Fault":
            return None
        written = self.body.findtext("{*}faultcode") or self.body.findtext("{*}Code/{*}Value")
        code = _STANDARD_CODE.search(written or "")
        return f"SOAP fault {code[1]}" if code else "SOAP fault"

    @property
    def fault_text(self) -> str:
        return self.body.findtext("{*}faultstring") or self.body.findtext("{*}Reason/{*}Text") or ""


def open_envelope(
    content: bytes, content_type: str, max_nesting: int, mend: Callable[[str], str] = str
) -> Envelope:
    root = read_xml(content, content_type, max_nesting, mend)
    if not (version := _VERSIONS.get(root.tag)):
        if local_name(root) == "Envelope":
            raise SoapFault("the Envelope is neither SOAP 1.1 nor 1.2", code="VersionMismatch")
        raise SoapFault("the message is not a SOAP Envelope")
    soap = f"{{{_NAMESPACES[version]}}}"
    addressing, told = None, {}
    for header in root.iterfind(f"{soap}Header/*"):
        if (namespace := header.tag[1:].partition("}")[0]) in ANONYMOUS:
            addressing = namespace
            told[local_name(header)] = (header.text or "").strip()[:_MAX_HEADER_TEXT]
        elif _must_be_understood(header, soap):
            raise SoapFault("a mandatory header is not known", header.tag, code="MustUnderstand")
    bodies = root.findall(f"{soap}Body")
    if len(bodies) != 1:
        raise SoapFault("the Envelope must hold one Body")
    if len(bodies[0]) != 1:
        raise SoapFault(f"the Body must hold one element, but holds {len(bodies[0])}")
    sender = Sender(Style(version, addressing), told.get("Action", ""), told.get("MessageID", ""))
    return Envelope(bodies[0][0], sender)


def _must_be_understood(header: Element, soap: str) -> bool:
    mandatory = header.get(f"{soap}mustUnderstand", "").strip() in ("1", "true")
    role = header.get(f"{soap}actor") or header.get(f"{soap}role")
    return mandatory and (not role or role.rpartition("/")[2] in _OUR_ROLES)
