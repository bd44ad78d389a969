"""The Spyne application of a contract: it turns a request into its reply."""

from collections.abc import Callable
from typing import Any

from lxml import etree

from gateway.contracts.envelope import Envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.model import Contract, Operation, WireDict
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.mapping import ContractMapping
from gateway.contracts.wsdl import schema_document
from gateway.soap.spyne_support import ServerBase, Soap11, spyne
from gateway.soap.validation import Validator, tidy
from gateway.soap.values import SpyneTypes, from_spyne, to_spyne

# Takes an operation and its arguments, and returns the value of its result.
Handler = Callable[[Operation, WireDict], Any]


class Endpoint:
    """Thread-safe. With `exact`, a request must fit the schema as it stands, in order too."""

    def __init__(self, contract: Contract, *, exact: bool = False) -> None:
        self._validator = Validator(schema_document(contract))
        self._server = ServerBase(
            _Application(
                [_service(contract)],
                tns=contract.namespace,
                name=contract.name,
                in_protocol=_CheckedSoap(contract, self._validator, exact),
                out_protocol=Soap11(),
            )
        )

    def answer(self, request: Envelope, handler: Handler) -> bytes:
        """Raises SoapFault for a bad request, and lets the handler's exceptions through."""
        response = self.perform(request.body, handler)
        return request.sender.answer(
            etree.tostring(response, encoding="utf-8", xml_declaration=False)
        )

    def perform(self, request: Element, handler: Handler) -> Element:
        context = spyne.MethodContext(self._server, spyne.MethodContext.SERVER)
        context.in_body_doc = request
        [context] = self._server.generate_contexts(context)
        self._server.get_in_object(context)
        if context.in_error:
            raise SoapFault("a value cannot be read", context.in_error.faultstring)
        context.udc = handler
        self._server.get_out_object(context)
        self._server.get_out_string(context)
        response: Element = context.out_body_doc[0]
        try:
            self._validator.check(response)
        except etree.DocumentInvalid:
            # The validator's own text quotes the value, and this error ends in a log.
            raise ValueError(f"the reply to {context.method_name} breaks the schema") from None
        return response


class MappedEndpoint:
    """Our endpoint, as another party's WSDL describes it. Thread-safe."""

    def __init__(self, ours: Endpoint, mapping: ContractMapping) -> None:
        self._ours = ours
        self._operations = {each.request.slot.tag: each for each in mapping.operations.values()}

    def answer(self, request: Envelope, handler: Handler) -> bytes:
        if not (operation := self._operations.get(request.body.tag)):
            raise SoapFault("this service has no such operation", request.body.tag)
        results = []

        def keep(called: Operation, arguments: WireDict) -> Any:
            results.append(handler(called, arguments))
            return results[0]

        self._ours.perform(operation.our_request(request.body), keep)
        return request.sender.answer(
            operation.their_response(results[0]), operation.theirs.reply_action
        )


class _CheckedSoap(Soap11):  # type: ignore[misc]
    """Spyne's SOAP for a request that is out of its envelope, with our validation in front."""

    def __init__(self, contract: Contract, validator: Validator, exact: bool) -> None:
        super().__init__(parse_xsi_type=False)
        self._contract = contract
        self._requests = {
            f"{{{contract.namespace}}}{each.name}": each.request for each in contract.operations
        }
        self._validator = validator
        self._exact = exact

    def create_in_document(self, ctx: Any, charset: object) -> None:
        pass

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
