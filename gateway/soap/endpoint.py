"""The Spyne application of a contract: it turns a request's bytes into a reply's bytes."""

from collections.abc import Callable
from typing import Any
from xml.sax.saxutils import escape

from lxml import etree

from gateway.dispatch.envelope import SOAP, SoapFault, open_envelope
from gateway.sms.text import xml_safe
from gateway.soap.model import Contract, Operation
from gateway.soap.spyne_support import ServerBase, Soap11, spyne
from gateway.soap.validation import Validator, tidy
from gateway.soap.values import SpyneTypes, WireDict, from_spyne, to_spyne
from gateway.soap.wsdl import schema_document

# Takes an operation and its arguments, and returns the value of its result.
Handler = Callable[[Operation, WireDict], Any]

_MAX_FAULT_TEXT = 1000


class Endpoint:
    """Thread-safe. With `exact`, even an empty optional element must fit the schema."""

    def __init__(self, contract: Contract, *, max_nesting: int, exact: bool = False) -> None:
        self._validator = Validator(schema_document(contract))
        protocol = _CheckedSoap11(contract, self._validator, max_nesting, exact)
        self._server = ServerBase(
            _Application(
                [_service(contract)],
                tns=contract.namespace,
                name=contract.name,
                in_protocol=protocol,
                out_protocol=Soap11(),
            )
        )

    def answer(self, content: bytes, content_type: str, handler: Handler) -> bytes:
        """Raises SoapFault for a bad request, and lets the handler's exceptions through."""
        context = spyne.MethodContext(self._server, spyne.MethodContext.SERVER)
        context.in_string = [content]
        [context] = self._server.generate_contexts(context, content_type)
        self._server.get_in_object(context)
        if context.in_error:
            raise SoapFault("a value cannot be read", context.in_error.faultstring)
        context.udc = handler
        self._server.get_out_object(context)
        self._server.get_out_string(context)
        try:
            self._validator.check(context.out_body_doc[0])
        except etree.DocumentInvalid:
            # The validator's own text quotes the value, and this error ends in a log.
            raise ValueError(f"the reply to {context.method_name} breaks the schema") from None
        return b"".join(context.out_string)


def fault_document(fault: SoapFault) -> bytes:
    text = escape(xml_safe(fault.description[:_MAX_FAULT_TEXT]))
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f'<soap:Envelope xmlns:soap="{SOAP}"><soap:Body><soap:Fault>'
        f"<faultcode>soap:{fault.code}</faultcode>"
        f"<faultstring>{text}</faultstring>"
        "</soap:Fault></soap:Body></soap:Envelope>"
    ).encode()


class _CheckedSoap11(Soap11):  # type: ignore[misc]
    """Spyne's SOAP 1.1, with our own parsing and validation in front of it."""

    def __init__(
        self, contract: Contract, validator: Validator, max_nesting: int, exact: bool
    ) -> None:
        super().__init__(parse_xsi_type=False)
        self._contract = contract
        self._requests = {
            f"{{{contract.namespace}}}{each.name}": each.request for each in contract.operations
        }
        self._validator = validator
        self._max_nesting = max_nesting
        self._exact = exact

    def create_in_document(self, ctx: Any, content_type: str) -> None:
        ctx.in_body_doc = open_envelope(b"".join(ctx.in_string), content_type, self._max_nesting)

    def decompose_incoming_envelope(self, ctx: Any, message: object) -> None:
        request = ctx.in_body_doc
        if request.tag not in self._requests:
            service = f"{self._contract.name} (namespace {self._contract.namespace})"
            raise SoapFault(f"{service} has no such operation", request.tag)
        if not self._exact:
            tidy(request, self._requests[request.tag])
        try:
            self._validator.check(request)
        except etree.DocumentInvalid as error:
            raise SoapFault("the request breaks the schema", str(error)) from None
        ctx.method_request_string = request.tag


class _Application(spyne.Application):  # type: ignore[misc]
    def process_request(self, ctx: Any) -> None:
        """Unlike Spyne's own, this leaves exceptions to the caller, who can log them safely."""
        ctx.out_object = [self.call_wrapper(ctx)]


def _service(contract: Contract) -> Any:
    types = SpyneTypes(contract.namespace)
    methods = {each.name: _method(each, types) for each in contract.operations}
    return type(spyne.Service)(contract.name, (spyne.Service,), methods)


def _method(operation: Operation, types: SpyneTypes) -> Any:
    def call(context: Any, *_: object) -> Any:
        arguments = from_spyne(operation.request, context.in_object)
        return to_spyne(operation.result, context.udc(operation, arguments))

    call.__name__ = operation.name  # Spyne tells its methods apart by this
    parameters = operation.request.fields
    return spyne.rpc(
        *map(types.of, parameters.values()),
        _args=list(parameters),
        _returns=types.of(operation.result),
    )(call)
