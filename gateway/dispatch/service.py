"""Calls the SOAP operations of a dispatch system with zeep."""

from collections.abc import Mapping
from typing import Any

import httpx
import zeep

from gateway.config.values import PushOperation
from gateway.contracts.theirs.mapping import ContractMapping
from gateway.dispatch.headers import HeadersPlugin
from gateway.dispatch.in_words import with_type_in_words
from gateway.http_client import HttpClient

MAX_REPLY_BYTES = 262_144


class DispatchService:
    """Is the SOAP service of one destination. It is thread-safe."""

    def __init__(self, mapping: ContractMapping, http: HttpClient, timeout: float) -> None:
        self.operations = mapping.operations
        for_sms = self.operations.get("ReceiveSms")
        self._has_typ = for_sms and for_sms.request.carries("typ")
        theirs = [each.theirs for each in self.operations.values()]
        # There is one client, unless the destination's operations are in several WSDL files.
        self._clients = {
            document: zeep.Client(
                document,
                transport=_Transport(http, timeout),
                plugins=[HeadersPlugin(each for each in theirs if each.document is document)],
                # zeep forgives too much in a reply, so `reply_error` judges it instead.
                settings=zeep.Settings(raw_response=True),
            )
            for document in {each.document for each in theirs}
        }

    def call(
        self, url: str, operation: PushOperation, arguments: Mapping[str, Any]
    ) -> httpx.Response:
        """Sends one request, and returns the raw reply.

        Raises HttpError, or zeep's ValidationError if the arguments do not fit the WSDL.
        """
        mapped, fields = self.operations[operation], dict(arguments)
        if operation == "ReceiveSms" and not self._has_typ:
            fields = with_type_in_words(fields)
        theirs = mapped.theirs
        service = self._clients[theirs.document].create_service(theirs.binding, url)
        reply: httpx.Response = service[theirs.name](**mapped.request.their_values(fields))
        return reply


class _Transport(zeep.Transport):
    """Sends zeep's requests by our HTTP client. Unlike zeep's own transport, it logs nothing."""

    def __init__(self, http: HttpClient, timeout: float) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._http = http
        self._timeout = timeout

    def post(self, address: str, message: bytes, headers: Mapping[str, str]) -> httpx.Response:
        return self._http.request(
            "POST", address, timeout=self._timeout, headers=headers, content=message
        )
