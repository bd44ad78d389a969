"""Builds a request of the dispatch contract with zeep, and judges the reply to it."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any, get_args

import httpx
from lxml import etree
from zeep.wsdl import Document

from gateway.config.values import PushOperation
from gateway.dispatch.envelope import CONTENT_TYPE, SOAP, Element, SoapFault, open_envelope
from gateway.dispatch.forms import Forms
from gateway.resources import WSDL_DIR
from gateway.sms.text import xml_safe

NAMESPACE = "urn:izs:dispatch:1"

_MAX_REPLY_NESTING = 32
_ANSWERED_BY_BOOLEAN = ("ReceiveLocalization", "ReceiveAml")
_ERROR_CODE = re.compile(r"[+-]?[0-9]{1,10}")
# A vendor's own fault code is free text, which could repeat a number or a message.
_STANDARD_FAULT_CODE = re.compile(r"\b(Client|Server|VersionMismatch|MustUnderstand)\b")


@dataclass(frozen=True)
class Message:
    operation: PushOperation
    headers: Mapping[str, str]
    content: bytes


class MessageBuilder:
    """Thread-safe."""

    def __init__(self) -> None:
        # With no transport, zeep has no means to fetch anything.
        no_transport: Any = None
        wsdl: Any = io.BytesIO((WSDL_DIR / "Dispatch.wsdl").read_bytes())
        document: Any = Document(wsdl, no_transport)
        binding = document.bindings[f"{{{NAMESPACE}}}DispatchSoap"]
        self._operations = {name: binding.get(name) for name in get_args(PushOperation)}
        self._forms = {name: Forms(partial(self.rendered, name)) for name in self._operations}

    def build(self, operation: PushOperation, arguments: Mapping[str, Any]) -> Message:
        action = f'"{self._operations[operation].soapaction}"'
        content = self._forms[operation].filled(_cleaned(arguments))
        return Message(operation, {"SOAPAction": action, "Content-Type": CONTENT_TYPE}, content)

    def rendered(self, operation: PushOperation, arguments: Mapping[str, Any]) -> bytes:
        request = self._operations[operation].create(**arguments)
        return etree.tostring(request.content, encoding="utf-8", xml_declaration=True)


def _cleaned(value: Any) -> Any:
    if isinstance(value, str):
        return xml_safe(value)
    if isinstance(value, int):
        return value
    if isinstance(value, datetime):
        return value.astimezone(UTC)
    if isinstance(value, Mapping):
        return {name: _cleaned(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(each) for each in value]
    return value


def open_reply(reply: httpx.Response) -> Element:
    """The element in the reply's Body. Raises SoapFault if the reply is no SOAP message."""
    return open_envelope(reply.content, reply.headers.get("Content-Type", ""), _MAX_REPLY_NESTING)


def reply_error(operation: PushOperation, reply: httpx.Response) -> str | None:
    """Why the reply is no acceptance, in words that hold none of its text. None if it is one.

    zeep is too forgiving for this: it takes an empty 202, or a response under another name.
    """
    failed = None if reply.status_code == httpx.codes.OK else f"HTTP {reply.status_code}"
    try:
        body = open_reply(reply)
    except SoapFault as fault:
        return failed or f"unusable reply: {fault.cause}"
    if body.tag == f"{{{SOAP}}}Fault":
        code = _STANDARD_FAULT_CODE.search(body.findtext("{*}faultcode") or "")
        return f"SOAP fault {code[1]}" if code else "SOAP fault"
    return failed or _response_error(operation, body)


def _response_error(operation: PushOperation, response: Element) -> str | None:
    if response.tag != f"{{{NAMESPACE}}}{operation}Response":
        return f"the reply is not {operation}Response of {NAMESPACE}"
    result = _only_child(response, f"{operation}Result")
    if result is None:
        return f"the reply does not hold one {operation}Result"
    if operation in _ANSWERED_BY_BOOLEAN:
        return _boolean_error(_text(result))
    code = _text(_only_child(result, "ErrrorCode"))
    if not _ERROR_CODE.fullmatch(code):
        return "the reply does not hold one numeric ErrrorCode"
    return f"ErrrorCode {int(code)}" if int(code) else None


def _boolean_error(text: str) -> str | None:
    if text in ("true", "1"):
        return None
    return "the result is false" if text in ("false", "0") else "the result is not a boolean"


def _only_child(parent: Element, name: str) -> Element | None:
    found = parent.findall(f"{{{NAMESPACE}}}{name}")
    return found[0] if len(found) == 1 else None


def _text(element: Element | None) -> str:
    return "" if element is None or len(element) else (element.text or "").strip()
