"""Asks a node's own web half whether it answers, as a dispatch system would."""

from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import urljoin

import httpx

from gateway.centre.step import Deployment
from gateway.config.certificates import SERVED, expiries_of
from gateway.config.values import Address
from gateway.store.tables import OutageCause

_TIMEOUT_SECONDS = 2
_LOOPBACKS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class SoapCheck:
    """`bound` is the address or the Unix socket at which the node's web half listens.

    A worker that runs apart has none. It tries `soap.listen`, and then `soap.public_url`.
    """

    def __init__(self, deployment: Deployment, bound: Address | str | None) -> None:
        self._deployment = deployment
        self._bound = bound
        # The answer holds nothing and is only counted, so it need not be known whose it is.
        socket_path = bound if isinstance(bound, str) else None
        transport = httpx.HTTPTransport(verify=False, uds=socket_path, trust_env=False)
        self._http = httpx.Client(transport=transport, timeout=_TIMEOUT_SECONDS, trust_env=False)

    def __call__(self) -> OutageCause | None:
        served = expiries_of(self._deployment.overlay.file).get(f"{SERVED}cert_file")
        if served and served <= datetime.now(UTC):
            return "certificate"
        for url in self._urls():
            # A new connection each time shows that new ones are taken.
            with (
                suppress(httpx.HTTPError),
                self._http.stream("GET", url, headers={"Connection": "close"}) as reply,
            ):
                if reply.status_code < 500:
                    return None
        return "soap"

    def _urls(self) -> list[str]:
        soap = self._deployment.config.soap
        host, port = self._bound if isinstance(self._bound, Address) else soap.listen
        address = Address(_LOOPBACKS.get(host, host), port)
        # An agency's own gunicorn may have been given other TLS options than the file has.
        schemes = ("https", "http") if soap.tls else ("http", "https")
        urls = [f"{scheme}://{address}/healthz" for scheme in schemes]
        if soap.public_url and not self._bound:
            urls.append(urljoin(soap.public_url.rstrip("/"), "healthz"))
        return urls
