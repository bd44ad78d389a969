"""The HTTP side of the SOAP service."""

from collections.abc import Iterable
from functools import partial
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import structlog
from werkzeug.exceptions import ClientDisconnected
from werkzeug.wrappers import Request, Response

from gateway import metrics
from gateway.centre.api import Centre
from gateway.config import Config
from gateway.dispatch.envelope import CONTENT_TYPE, SoapFault
from gateway.soap.contracts import gateway_contract
from gateway.soap.endpoint import Endpoint, fault_document
from gateway.soap.service import perform
from gateway.soap.wsdl import wsdl_document

log = structlog.get_logger()


def create_soap_app(config: Config, centre: Centre) -> WSGIApplication:
    """The app expects the authenticated Caller in `environ["gateway.caller"]`."""
    return _SoapApp(config, centre)


class _SoapApp:
    def __init__(self, config: Config, centre: Centre) -> None:
        contract = gateway_contract(config.agency)
        self._centre = centre
        self._max_bytes = config.soap.max_request_bytes
        self._endpoint = Endpoint(contract, max_nesting=config.soap.max_nesting)
        self._wsdl = wsdl_document(contract, config.public_url)
        self._directions = (
            f"This is the SOAP 1.1 service {contract.name}. Send requests here by POST.\n"
            f"Its WSDL is at {config.public_url}?wsdl\n"
        )

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        return self._respond(Request(environ, populate_request=False))(environ, start_response)

    def _respond(self, request: Request) -> Response:
        if request.method == "POST":
            return self._call(request)
        if request.method not in ("GET", "HEAD"):
            return Response(self._directions, 405, {"Allow": "GET, HEAD, POST"})
        if request.query_string.lower().partition(b"=")[0] in (b"wsdl", b"singlewsdl"):
            return Response(self._wsdl, content_type=CONTENT_TYPE)
        return Response(self._directions)

    def _call(self, request: Request) -> Response:
        try:
            handler = partial(perform, self._centre, request.environ["gateway.caller"])
            reply = self._endpoint.answer(self._read(request), request.content_type or "", handler)
        except SoapFault as fault:
            log.warning("soap_request_refused", cause=fault.cause)
            return _fault_response(fault)
        except Exception:
            log.exception("soap_request_failed")
            return _fault_response(SoapFault("internal error", code="Server"))
        return Response(reply, content_type=CONTENT_TYPE)

    def _read(self, request: Request) -> bytes:
        coding = request.headers.get("Content-Encoding", "").strip().lower()
        if coding not in ("", "identity"):
            raise SoapFault("the Content-Encoding is not supported", coding)
        too_large = SoapFault(f"the request is larger than {self._max_bytes} bytes")
        if (request.content_length or 0) > self._max_bytes:
            raise too_large
        # A chunked request states no length, so only one byte more shows that it is too long.
        content = b""
        try:
            while part := request.stream.read(self._max_bytes + 1 - len(content)):
                content += part
                if len(content) > self._max_bytes:
                    raise too_large
        except (OSError, ClientDisconnected):
            raise SoapFault("the request's body is cut short or wrongly chunked") from None
        return content


def _fault_response(fault: SoapFault) -> Response:
    metrics.SOAP_FAULTS.labels(fault.code).inc()
    # SOAP 1.1 sends every fault as 500, and generated clients read no other status as a fault.
    return Response(fault_document(fault), 500, content_type=CONTENT_TYPE)
