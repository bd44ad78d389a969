"""Builds a request of the dispatch contract with zeep, and judges the reply to it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

import httpx

from gateway.agencies import Agency
from gateway.config.sections import Destination, OwnWsdl
from gateway.config.values import PushOperation
from gateway.contracts.envelope import Envelope, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.ours import dispatch_contract, file_name
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.mapping import ContractMapping, MappedOperation
from gateway.dispatch.forms import Forms
from gateway.dispatch.in_words import with_type_in_words
from gateway.http_client import without_login
from gateway.resources import WSDL_DIR

_MAX_REPLY_NESTING = 32
_ERROR_CODE = re.compile(r"[+-]?[0-9]{1,10}")


@dataclass(frozen=True)
class Message:
    operation: MappedOperation
    body: bytes

    def request_to(self, url: str) -> tuple[dict[str, str], bytes]:
        """Its HTTP headers and its content."""
        theirs = self.operation.theirs
        return theirs.style.request(self.body, theirs.action, without_login(url))


class MessageBuilder:
    """For one dispatch system's WSDL, by default ours. Thread-safe. Raises SetupError."""

    def __init__(self, mapping: ContractMapping | None = None, revision: int = 1) -> None:
        contract = dispatch_contract(revision)
        ours = OwnWsdl(wsdl=WSDL_DIR / file_name(contract.name, revision))
        self.mapping = mapping or ContractMapping(contract, ours, urls_for=lambda _: ())
        operations = self.mapping.operations
        self._forms = {name: Forms(each.request.render) for name, each in operations.items()}
        self._has_typ = operations["ReceiveSms"].request.carries("typ")

    @classmethod
    def of(cls, destination: Destination, agency: Agency) -> Self:
        return cls(
            mapping_for(destination, agency) if destination.wsdl else None, destination.revision
        )

    def offers(self, operation: PushOperation) -> bool:
        return operation in self._forms

    def build(self, operation: PushOperation, arguments: Mapping[str, Any]) -> Message:
        mapped, fields = self.mapping.operations[operation], dict(arguments)
        if operation == "ReceiveSms" and not self._has_typ:
            fields = with_type_in_words(fields)
        return Message(mapped, self._forms[operation].filled(mapped.request.their_values(fields)))


def mapping_for(destination: Destination, agency: Agency) -> ContractMapping:
    return ContractMapping(
        dispatch_contract(destination.revision),
        destination,
        urls_for=lambda operation: destination.urls_for(cast(PushOperation, operation)),
        essential=["ReceiveSms", *destination.operation_urls],
        unused=[] if agency.sessions else ["Odchozi"],
    )


def open_reply(reply: httpx.Response) -> Envelope:
    """Raises SoapFault if the reply is no SOAP message."""
    return open_envelope(reply.content, reply.headers.get("Content-Type", ""), _MAX_REPLY_NESTING)


def reply_error(operation: MappedOperation, reply: httpx.Response) -> str | None:
    """Why the reply is no acceptance, in words that hold none of its text. None if it is one.

    zeep is too forgiving for this: it takes an empty 202, or a response under another name.
    """
    failed = None if reply.status_code == httpx.codes.OK else f"HTTP {reply.status_code}"
    try:
        envelope = open_reply(reply)
        return envelope.fault or failed or _response_error(operation, envelope.body)
    except SoapFault as fault:
        return failed or f"unusable reply: {fault.cause}"


def _response_error(operation: MappedOperation, response: Element) -> str | None:
    expected = operation.response.slot
    if response.tag != expected.tag:
        namespace = expected.tag.removesuffix(expected.name).strip("{}")
        return f"the reply is not {expected.name} of {namespace}"
    results = operation.our_response(response)
    if len(results) != 1:
        return f"the reply does not hold one {operation.ours.result.name}"
    if not operation.response.carries("ErrrorCode"):
        return _boolean_error((results[0].text or "").strip())
    codes = [(each.text or "").strip() for each in results[0].iterfind("{*}ErrrorCode")]
    if len(codes) != 1 or not _ERROR_CODE.fullmatch(codes[0]):
        return "the reply does not hold one numeric ErrrorCode"
    return f"ErrrorCode {int(codes[0])}" if int(codes[0]) else None


def _boolean_error(text: str) -> str | None:
    if text in ("true", "1"):
        return None
    return "the result is false" if text in ("false", "0") else "the result is not a boolean"
