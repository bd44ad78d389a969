"""The HTTP side of the SOAP service."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from urllib.parse import urljoin
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import structlog
from werkzeug.wrappers import Request, Response

from gateway.centre.api import Centre
from gateway.common import metrics
from gateway.config import Config
from gateway.config.sections import ServedContract
from gateway.config.values import as_list
from gateway.contracts.envelope import CONTENT_TYPE, Sender, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.model import NEWEST_REVISION
from gateway.contracts.ours import gateway_contract
from gateway.contracts.theirs.mapping import served_mapping
from gateway.contracts.wsdl import wsdl_document
from gateway.soap.bodies import UnreadableBody, read_body
from gateway.soap.endpoint import Endpoint, MappedEndpoint
from gateway.soap.service import perform

log = structlog.get_logger()


def create_soap_app(config: Config, centre: Centre) -> WSGIApplication:
    """The app expects the authenticated Actor in `environ["gateway.caller"]`.

    At the path of a `soap.contract` it serves that, and at any other ours. Raises SetupError.
    """
    return _SoapApp(config, centre)


@dataclass(frozen=True)
class _Service:
    name: str
    address: str
    endpoint: Endpoint | MappedEndpoint
    documents: Mapping[str, bytes]  # by query


class _SoapApp:
    def __init__(self, config: Config, centre: Centre) -> None:
        # The centre leaves out of its answer what the caller's revision lacks.
        contract, address = gateway_contract(config.agency, NEWEST_REVISION), config.public_url
        self._centre = centre
        self._max_bytes = config.soap.max_request_bytes
        self._max_nesting = config.soap.max_nesting
        endpoint = Endpoint(contract)
        wsdl = {
            f"wsdl={revision}": wsdl_document(contract.at(revision), address)
            for revision in range(1, NEWEST_REVISION + 1)
        }
        self._ours = _Service(contract.name, address, endpoint, wsdl | {"wsdl": wsdl["wsdl=1"]})
        served: list[ServedContract] = as_list(config.soap.contract)
        self._theirs = {}
        for each in served:
            mapping = served_mapping(config, each)
            address = urljoin(config.public_url, each.path)
            documents = mapping.files[0].published(address, as_service=True)
            service = _Service(contract.name, address, MappedEndpoint(endpoint, mapping), documents)
            self._theirs[each.path.lower()] = service

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        return self._respond(Request(environ, populate_request=False))(environ, start_response)

    def _respond(self, request: Request) -> Response:
        service = self._theirs.get(request.path.lower().rstrip("/"), self._ours)
        if request.method == "POST":
            return self._call(service, request)
        directions = (
            f"This is the SOAP service {service.name}. Send requests here by POST.\n"
            f"Its WSDL is at {service.address}?wsdl\n"
        )
        if request.method not in ("GET", "HEAD"):
            return Response(directions, 405, {"Allow": "GET, HEAD, POST"})
        query = request.query_string.decode("latin-1").lower()
        if query not in service.documents:
            query = query.partition("=")[0].removeprefix("single")
        if document := service.documents.get(query):
            return Response(document, content_type=CONTENT_TYPE)
        return Response(directions)

    def _call(self, service: _Service, request: Request) -> Response:
        content_type = request.content_type or ""
        sender = Sender.by_content_type(content_type)
        try:
            envelope = open_envelope(self._read(request), content_type, self._max_nesting)
            sender = envelope.sender
            handler = partial(perform, self._centre, request.environ["gateway.caller"])
            reply = service.endpoint.answer(envelope, handler)
        except SoapFault as fault:
            log.warning("soap_request_refused", cause=fault.cause)
            return _fault_response(sender, fault)
        except Exception:
            log.exception("soap_request_failed")
            return _fault_response(sender, SoapFault("internal error", code="Server"))
        return Response(reply, content_type=sender.style.content_type)

    def _read(self, request: Request) -> bytes:
        coding = request.headers.get("Content-Encoding", "").strip().lower()
        if coding not in ("", "identity"):
            raise SoapFault("the Content-Encoding is not supported", coding)
        try:
            return read_body(request, self._max_bytes)
        except UnreadableBody as error:
            raise SoapFault(str(error)) from None


def _fault_response(sender: Sender, fault: SoapFault) -> Response:
    metrics.count(metrics.SOAP_FAULTS, fault.code)
    # Generated clients read no other status as a fault, whatever SOAP 1.2 allows.
    return Response(sender.fault(fault), 500, content_type=sender.style.content_type)
