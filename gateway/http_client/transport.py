"""Joins httpx to our network, for which its own transport has no parameter."""

import ssl
import weakref
from contextlib import closing

import httpcore
import httpx

from gateway.config.sections import Proxy
from gateway.http_client.messages import read_whole
from gateway.http_client.network import Network

# Firewalls forget idle connections in silence, and a call on such a one would only time out.
IDLE_SECONDS = 30


class Transport(httpx.BaseTransport):
    """For one thread. A request has the extension `deadline`. Raises httpcore's errors."""

    def __init__(self, context: ssl.SSLContext, max_reply_bytes: int, proxy: Proxy | None) -> None:
        self._max_reply_bytes = max_reply_bytes
        self._network = Network()
        self._connections = httpcore.ConnectionPool(
            context,
            proxy=_as_httpcore(proxy) if proxy else None,
            max_connections=None,
            keepalive_expiry=IDLE_SECONDS,
            network_backend=self._network,
        )
        # A thread that ends takes its connections with it.
        weakref.finalize(self, self._connections.close)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        self._network.begin_call(request.extensions["deadline"])
        try:
            return self._exchange(request)
        except (httpcore.NetworkError, httpcore.RemoteProtocolError):
            if self._network.has_connected or self._network.has_heard:
                raise
        # The peer closed an idle connection just as we sent on it.
        return self._exchange(request)

    def close(self) -> None:
        self._connections.close()

    def _exchange(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        target = httpcore.URL(
            scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path
        )
        reply = self._connections.handle_request(
            httpcore.Request(
                request.method, target, headers=request.headers.raw, content=request.read()
            )
        )
        with closing(reply):
            if not self._network.has_heard:
                # Taking it would count an SMS as delivered that was never sent.
                raise httpcore.RemoteProtocolError("a surplus reply to an earlier request")
            return read_whole(reply, self._max_reply_bytes)


def _as_httpcore(proxy: Proxy) -> httpcore.Proxy:
    if proxy.login is None:
        return httpcore.Proxy(proxy.url)
    name, password = proxy.login.pair
    return httpcore.Proxy(proxy.url, auth=(name.encode(), password.encode()))
