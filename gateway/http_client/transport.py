"""Joins httpx to our network.

Its own transport has no deadline for a whole call, and costs twice the processor time.
"""

import base64
import ssl
import time
import weakref
from http.client import HTTPException

import httpx

from gateway.config.sections import Proxy
from gateway.http_client.errors import HttpError
from gateway.http_client.messages import head_of
from gateway.http_client.network import Connection, connect
from gateway.http_client.replies import read_reply, tunnel_status

# Firewalls forget idle connections in silence, and a call on such a one would only time out.
IDLE_SECONDS = 30

# By scheme and host, each with the end of its last call.
_Idle = dict[tuple[str, bytes], tuple[Connection, float]]


class Transport(httpx.BaseTransport):
    """For one thread. A request has the extension `deadline`."""

    def __init__(self, context: ssl.SSLContext, max_reply_bytes: int, proxy: Proxy | None) -> None:
        self._context = context
        self._max_reply_bytes = max_reply_bytes
        self._proxy = httpx.URL(proxy.url) if proxy else None
        self._proxy_login = []
        if proxy and proxy.login:
            token = base64.b64encode(":".join(proxy.login.pair).encode())
            self._proxy_login = [(b"Proxy-Authorization", b"Basic " + token)]
        self._idle: _Idle = {}
        # A thread that ends takes its connections with it.
        weakref.finalize(self, _close_idle, self._idle, 0)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        message = self._head(request) + request.read()
        _close_idle(self._idle, IDLE_SECONDS)
        kept, _ = self._idle.pop(_origin(request), (None, 0))
        if kept and kept.is_quiet():
            try:
                return self._exchange(kept, request, message)
            except (ConnectionError, ssl.SSLError, HTTPException):
                # Else the peer closed it just as we sent on it.
                if kept.bytes_heard:
                    raise
        elif kept:
            kept.close()
        return self._exchange(self._open(request), request, message)

    def close(self) -> None:
        _close_idle(self._idle, 0)

    def _head(self, request: httpx.Request) -> bytes:
        url, headers = request.url, request.headers.raw
        if self._proxy and url.scheme == "http":
            target = b"http://" + url.netloc + url.raw_path
            return head_of(request.method, target, headers + self._proxy_login)
        return head_of(request.method, url.raw_path, headers)

    def _open(self, request: httpx.Request) -> Connection:
        url, deadline = request.url, request.extensions["deadline"]
        connection = connect(*_address(self._proxy or url), deadline)
        if url.scheme == "https":
            connection.begin_call(deadline)
            try:
                if self._proxy:
                    self._tunnel(connection, url)
                connection.start_tls(self._context, _address(url)[0])
            except BaseException:
                connection.close()
                raise
        return connection

    def _tunnel(self, connection: Connection, url: httpx.URL) -> None:
        target = url.netloc if url.port else url.netloc + b":443"
        connection.send(head_of("CONNECT", target, [(b"Host", target), *self._proxy_login]))
        if not httpx.codes.is_success(status := tunnel_status(connection)):
            raise HttpError(f"the proxy refused with HTTP {status}")

    def _exchange(
        self, connection: Connection, request: httpx.Request, message: bytes
    ) -> httpx.Response:
        is_usable = False
        try:
            connection.begin_call(request.extensions["deadline"])
            connection.send(message)
            response, is_usable = read_reply(connection, request.method, self._max_reply_bytes)
            return response
        finally:
            if is_usable:
                self._idle[_origin(request)] = connection, time.monotonic()
            else:
                connection.close()


def _origin(request: httpx.Request) -> tuple[str, bytes]:
    return request.url.scheme, request.url.netloc


def _address(url: httpx.URL) -> tuple[str, int]:
    default = 443 if url.scheme == "https" else 80
    return url.raw_host.decode("ascii"), default if url.port is None else url.port


def _close_idle(idle: _Idle, seconds: float) -> None:
    for origin, (connection, since) in list(idle.items()):
        if time.monotonic() - since >= seconds:
            del idle[origin]
            connection.close()
