"""A dispatcher's side of the gateway's SOAP service: zeep, driven by the published WSDL."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any
from uuid import uuid4

import httpx
import zeep
from lxml import etree
from zeep.helpers import serialize_object
from zeep.wsdl import Document

from gateway.common.agencies import AGENCIES
from gateway.common.resources import WSDL_DIR
from gateway.contracts.ours import file_name, gateway_contract

_TIMEOUT = 30

# Hears the request and the reply of each call.
Observer = Callable[[str, str], None]


class Dispatcher:
    """Thread-safe. Raises zeep's errors for a fault or a refused login, and httpx's own."""

    def __init__(
        self,
        agency: str,
        node_url: str,
        *,
        login: tuple[str, str] | None = None,
        on_exchange: Observer | None = None,
        revision: int = 1,
        **http_options: Any,
    ) -> None:
        self._http = httpx.Client(timeout=_TIMEOUT, auth=login, trust_env=False, **http_options)
        contract = gateway_contract(AGENCIES[agency])
        transport = _HttpxTransport(self._http, on_exchange)
        client = zeep.Client(_published(file_name(contract.name, revision)), transport=transport)
        binding = f"{{{contract.namespace}}}{contract.name}Soap"
        self._service = client.create_service(binding, f"{node_url}/soap")

    def call(self, operation: str, **parameters: Any) -> dict[str, Any]:
        """The result as a dict. The requestId is a new GUID unless it is given."""
        result = self._service[operation](**{"requestId": str(uuid4())} | parameters)
        fields: dict[str, Any] = serialize_object(result, dict)
        return fields

    def send_sms(self, phone: str, text: str, **parameters: Any) -> dict[str, Any]:
        parameters = {"smsId": str(uuid4())} | parameters
        return self.call("SendSms", phoneNumber=phone, text=text, **parameters)

    def close(self) -> None:
        self._http.close()


class _HttpxTransport(zeep.Transport):
    def __init__(self, http: httpx.Client, on_exchange: Observer | None) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._http = http
        self._on_exchange = on_exchange

    def post_xml(self, address: str, envelope: Any, headers: Mapping[str, str]) -> httpx.Response:
        request = etree.tostring(envelope, encoding="utf-8", xml_declaration=True)
        reply = self._http.post(address, content=request, headers=headers)
        if self._on_exchange:
            self._on_exchange(request.decode(), reply.text)
        return reply


@cache
def _published(name: str) -> Document:
    transport: Any = zeep.Transport()
    return Document(str(WSDL_DIR / name), transport)
