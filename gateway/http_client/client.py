"""Makes calls with httpx."""

import functools
import ssl
import threading
import time
from collections.abc import Mapping
from http.cookiejar import CookieJar
from typing import Self

import httpx

from gateway.config.sections import Access, BasicLogin, Proxy, Tls
from gateway.config.tls import client_context
from gateway.http_client.errors import safe_errors
from gateway.http_client.transport import Transport
from gateway.http_client.urls import request_url

_HEADERS = {"User-Agent": "izs-gateway", "Accept-Encoding": "identity"}


class _NoCookies(CookieJar):
    def extract_cookies(self, response: object, request: object) -> None:
        """Keeps none."""


class HttpClient:
    """Calls a peer and keeps the connection for the next call. It is thread-safe.

    It follows no redirect, keeps no cookie and reads no environment variable.
    Each thread has an httpx client of its own, so no call waits for another.
    """

    def __init__(
        self,
        tls: Tls | None,
        *,
        max_reply_bytes: int,
        login: BasicLogin | None = None,
        proxy: Proxy | None = None,
    ) -> None:
        self._auth = httpx.BasicAuth(*login.pair) if login else None
        self._proxy = proxy
        self._context = client_context(tls) if tls else _system_context()
        self._max_reply_bytes = max_reply_bytes
        self._of_thread = threading.local()

    @classmethod
    def of(cls, access: Access, *, max_reply_bytes: int) -> Self:
        """Returns a client with the certificates, login and proxy of a configured peer."""
        return cls(
            access.tls, max_reply_bytes=max_reply_bytes, login=access.login, proxy=access.proxy
        )

    def request(
        self,
        method: str,
        url: str,
        *,
        timeout: float,
        params: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        content: bytes | None = None,
    ) -> httpx.Response:
        """Returns the whole reply within `timeout` seconds, whatever its status.

        Raises HttpError if there is none.
        """
        with safe_errors(timeout):
            request = httpx.Request(
                method,
                request_url(url, params),
                headers={**_HEADERS, **(headers or {})},
                content=content,
                extensions={"deadline": time.monotonic() + timeout},
            )
            reply = self._client().send(request)
        # httpx's own stream points back at the reply, which would keep it until a collection.
        reply.stream = httpx.ByteStream(reply.content)
        return reply

    def close(self) -> None:
        """Closes the idle connections. One that is in use closes when its call ends."""
        # This drops every thread's client, and a transport closes when nothing refers to it.
        self._of_thread = threading.local()

    def _client(self) -> httpx.Client:
        of_thread = self._of_thread
        if not hasattr(of_thread, "client"):
            of_thread.client = httpx.Client(
                transport=Transport(self._context, self._proxy, self._max_reply_bytes),
                auth=self._auth,
                cookies=_NoCookies(),
                follow_redirects=False,
                trust_env=False,
            )
        client: httpx.Client = of_thread.client
        return client


@functools.cache
def _system_context() -> ssl.SSLContext:
    """Returns one context for all clients, because reading the system's authorities is slow."""
    return client_context(None)
