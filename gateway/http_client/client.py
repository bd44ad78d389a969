"""Makes calls, on connections that it keeps for the next."""

import functools
import ssl
import threading
import time
from collections import defaultdict, deque
from collections.abc import Mapping

import h11
import httpx

from gateway.config.sections import Tls
from gateway.http_client.connection import Connection
from gateway.http_client.errors import HttpError, HttpTimeout, network_error
from gateway.http_client.messages import Origin, Request, build_request, build_response
from gateway.tls import client_context


class HttpClient:
    """Thread-safe, with keep-alive. Follows no redirect, uses no proxy and keeps no cookie."""

    def __init__(self, tls: Tls | None, *, max_reply_bytes: int) -> None:
        self._context = client_context(tls) if tls else None
        self._max_reply_bytes = max_reply_bytes
        self._idle: defaultdict[Origin, deque[Connection]] = defaultdict(deque)
        self._lock = threading.Lock()
        self._closed = False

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
        deadline = time.monotonic() + timeout
        try:
            request = build_request(method, url, params or {}, headers or {}, content)
            return self._exchange(request, deadline)
        except TimeoutError:
            raise HttpTimeout(f"timed out after {timeout:.3g} s") from None
        except OSError as error:
            raise network_error(error) from None
        except h11.RemoteProtocolError:
            raise HttpError("the reply is missing, cut short or not HTTP") from None
        except (h11.LocalProtocolError, httpx.InvalidURL, UnicodeError):
            raise HttpError("the URL or a header is not valid") from None

    def close(self) -> None:
        """Close the idle connections. One that is in use closes when its call ends."""
        with self._lock:
            self._closed = True
            idle = [connection for each in self._idle.values() for connection in each]
            self._idle.clear()
        for connection in idle:
            connection.close()

    def _exchange(self, request: Request, deadline: float) -> httpx.Response:
        if kept := self._take(request.origin):
            try:
                return self._exchange_on(kept, request, deadline)
            except (OSError, h11.RemoteProtocolError) as error:
                # The peer may close an idle connection just as we send on it.
                if kept.answered or isinstance(error, TimeoutError):
                    raise
        context = (self._context or _system_context()) if request.origin.secure else None
        return self._exchange_on(Connection(request.origin, context, deadline), request, deadline)

    def _exchange_on(
        self, connection: Connection, request: Request, deadline: float
    ) -> httpx.Response:
        reusable = False
        try:
            head, body = connection.exchange(request, deadline, self._max_reply_bytes)
            reusable = connection.recycle()
        finally:
            if reusable:
                self._keep(connection, request.origin)
            else:
                connection.close()
        return build_response(head, body, self._max_reply_bytes)

    def _take(self, origin: Origin) -> Connection | None:
        while True:
            with self._lock:
                if not self._idle[origin]:
                    return None
                connection = self._idle[origin].pop()
            if not (connection.has_expired() or connection.was_given_up()):
                return connection
            connection.close()

    def _keep(self, connection: Connection, origin: Origin) -> None:
        with self._lock:
            idle = self._idle[origin]
            idle.append(connection)
            # The oldest goes when its time is up, so the pool shrinks again after a burst.
            oldest = idle.popleft() if self._closed or idle[0].has_expired() else None
        if oldest:
            oldest.close()


@functools.cache
def _system_context() -> ssl.SSLContext:
    """Made on first use and shared, because reading the system's authorities is slow."""
    return client_context(None)
