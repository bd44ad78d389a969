"""Makes calls with httpx, on connections that it keeps for the next."""

import functools
import ssl
import threading
import time
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any, Self

import httpx

from gateway.config.sections import Access, BasicLogin, Proxy, Tls
from gateway.http_client.errors import HttpError, HttpTimeout, network_error
from gateway.http_client.messages import build_request
from gateway.http_client.transport import Transport
from gateway.tls import client_context


class HttpClient:
    """Thread-safe, with keep-alive. Follows no redirect, keeps no cookie and reads no environment.

    Each thread has an httpx client of its own, so that no call waits for another.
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
        """The reply, whatever its status, read whole within `timeout` seconds."""
        try:
            request = build_request(method, url, params, headers or {}, content)
            request.extensions["deadline"] = time.monotonic() + timeout
            reply = self._client().send(request)
        except TimeoutError:
            raise HttpTimeout(f"timed out after {timeout:.3g} s") from None
        except (HTTPException, httpx.RemoteProtocolError):
            raise HttpError("the reply is missing, cut short or not HTTP") from None
        except OSError as error:
            raise network_error(error) from None
        except (httpx.LocalProtocolError, httpx.InvalidURL, UnicodeError):
            raise HttpError("the URL or a header is not valid") from None
        # httpx's own stream points back at the reply, which would keep it until a collection.
        reply.stream = httpx.ByteStream(reply.content)
        return reply

    def close(self) -> None:
        """Close the idle connections. One that is in use closes when its call ends."""
        self._of_thread = threading.local()

    def _client(self) -> httpx.Client:
        own = vars(self._of_thread)
        if "client" not in own:
            transport = Transport(self._context, self._max_reply_bytes, self._proxy)
            own["client"] = _Client(transport=transport, auth=self._auth, trust_env=False)
        client: httpx.Client = own["client"]
        return client


class _NoCookies(httpx.Cookies):
    def extract_cookies(self, response: httpx.Response) -> None:
        pass


class _Client(httpx.Client):
    cookies: Any = _NoCookies()


@functools.cache
def _system_context() -> ssl.SSLContext:
    """Shared, because reading the system's authorities is slow."""
    return client_context(None)
