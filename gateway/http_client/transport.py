"""Joins httpx to httpcore's connection pool, with a deadline and a size limit."""

import ssl
import weakref

import httpcore
import httpx

from gateway.config.sections import Proxy
from gateway.http_client.limit import read_within
from gateway.http_client.network import DeadlineBackend

# Firewalls forget idle connections in silence, and a call on such a one would only time out.
IDLE_SECONDS = 30


class Transport(httpx.BaseTransport):
    """Serves the calls of one thread. Each request has the extension `deadline`."""

    def __init__(self, context: ssl.SSLContext, proxy: Proxy | None, max_reply_bytes: int) -> None:
        self._max_reply_bytes = max_reply_bytes
        self._network = DeadlineBackend()
        self._pool = httpcore.ConnectionPool(
            ssl_context=context,
            proxy=_core_proxy(proxy) if proxy else None,
            max_connections=None,
            keepalive_expiry=IDLE_SECONDS,
            network_backend=self._network,
        )
        weakref.finalize(self, self._pool.close)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        self._network.begin_call(request.extensions["deadline"])
        try:
            return self._exchange(request)
        except (httpcore.NetworkError, httpcore.RemoteProtocolError):
            if self._network.has_dialled or self._network.has_received:
                raise
        # The peer closed a kept connection just as the request went out on it.
        return self._exchange(request)

    def close(self) -> None:
        self._pool.close()

    def _exchange(self, request: httpx.Request) -> httpx.Response:
        try:
            with self._pool.stream(
                request.method,
                _core_url(request.url),
                headers=request.headers.raw,
                content=request.content,
            ) as reply:
                return read_within(reply, self._max_reply_bytes)
        finally:
            # The pool would keep a proxy's tunnel for ever if its TLS handshake has failed.
            for connection in self._pool.connections:
                if not connection.is_idle():
                    connection.close()


def _core_url(url: httpx.URL) -> httpcore.URL:
    return httpcore.URL(
        scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path
    )


def _core_proxy(proxy: Proxy) -> httpcore.Proxy:
    parsed = httpx.Proxy(proxy.url, auth=proxy.login.pair if proxy.login else None)
    return httpcore.Proxy(_core_url(parsed.url), auth=parsed.raw_auth)
