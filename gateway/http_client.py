"""The one way we call a peer over HTTP: a deadline for the whole call and a limit on the reply.

httpx's own client limits each read rather than the call, and its pool looks at every connection
on every request, so that stalled peers would slow the others. We therefore drive httpcore's
connections directly.
"""

import base64
import functools
import ipaddress
import select
import socket
import ssl
import threading
import time
import zlib
from collections import defaultdict, deque
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import closing, suppress
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode, urlsplit

import httpcore
import httpx

from gateway.config.sections import Tls
from gateway.tls import client_context

# Firewalls forget idle connections in silence, and a call on such a one would only time out.
IDLE_SECONDS = 30

_Headers = list[tuple[bytes, bytes]]
_Origin = tuple[bytes, bytes, int | None]


class HttpError(Exception):
    """A call that brought no reply. The text holds no query, credentials or reply content."""


class HttpTimeout(HttpError):
    """The whole call took longer than it was given."""


def public_url(url: str) -> str:
    """The URL without credentials and query, fit for logs and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


class HttpClient:
    """Thread-safe, with keep-alive. Follows no redirect, uses no proxy and keeps no cookie."""

    def __init__(self, tls: Tls | None, *, max_reply_bytes: int) -> None:
        self._context = client_context(tls) if tls else None
        self._max_reply_bytes = max_reply_bytes
        self._idle: defaultdict[_Origin, deque[_Connection]] = defaultdict(deque)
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
            request = _build_request(method, _endpoint(url), params, headers, content)
            status, reply_headers, body = self._exchange(request, deadline)
        except TimeoutError:
            raise HttpTimeout(f"timed out after {timeout:.3g} s") from None
        except OSError as error:
            raise HttpError(_cause(error)) from None
        except httpcore.RemoteProtocolError:
            raise HttpError("the reply is missing, cut short or not HTTP") from None
        except (httpcore.LocalProtocolError, httpx.InvalidURL, UnicodeError):
            raise HttpError("the URL or a header is not valid") from None
        reply_headers, body = _decompressed(reply_headers, body, self._max_reply_bytes)
        return httpx.Response(status, headers=reply_headers, content=body)

    def close(self) -> None:
        """Close the idle connections. One that is in use closes when its call ends."""
        with self._lock:
            self._closed = True
            idle = [connection for each in self._idle.values() for connection in each]
            self._idle.clear()
        for connection in idle:
            connection.close()

    def _exchange(self, request: httpcore.Request, deadline: float) -> tuple[int, _Headers, bytes]:
        url = request.url
        origin = (url.scheme, url.host, url.port)
        with self._lock:
            idle = self._idle[origin]
            kept = idle.pop() if idle else None
        if kept and kept.http.has_expired():
            kept.close()
        elif kept:
            try:
                return self._exchange_on(kept, origin, request, deadline)
            except (OSError, httpcore.RemoteProtocolError) as error:
                # The peer may close an idle connection just as we send on it.
                if kept.answered or isinstance(error, TimeoutError):
                    raise
        context = (self._context or _system_context()) if url.scheme == b"https" else None
        fresh = _Connection(url.origin, context, deadline)
        return self._exchange_on(fresh, origin, request, deadline)

    def _exchange_on(
        self, connection: "_Connection", origin: _Origin, request: httpcore.Request, deadline: float
    ) -> tuple[int, _Headers, bytes]:
        connection.deadline, connection.answered = deadline, False
        with closing(connection.http.handle_request(request)) as reply:
            body = bytearray()
            for chunk in reply.iter_stream():
                body += chunk
                _check_size(body, self._max_reply_bytes)
        if connection.http.is_idle():
            self._keep(connection, origin)
        return reply.status, reply.headers, bytes(body)

    def _keep(self, connection: "_Connection", origin: _Origin) -> None:
        with self._lock:
            idle = self._idle[origin]
            idle.append(connection)
            # The oldest goes when its time is up, so the pool shrinks again after a burst.
            unwanted = self._closed or idle[0].last_read + IDLE_SECONDS < time.monotonic()
            oldest = idle.popleft() if unwanted else None
        if oldest:
            oldest.close()


class _Connection(httpcore.NetworkStream):
    """A socket that speaks HTTP/1.1, and on which no wait outlasts `deadline`."""

    def __init__(
        self, origin: httpcore.Origin, context: ssl.SSLContext | None, deadline: float
    ) -> None:
        self.deadline = deadline
        self.answered = False
        self.last_read = 0.0
        self._unsent = b""
        host = origin.host.decode("ascii")
        self._socket = _connect(host, origin.port, deadline)
        if context:
            with self._socket as plain:  # wrapping detaches it, so this closes only a failure
                plain.settimeout(_time_left(deadline))
                self._socket = context.wrap_socket(plain, server_hostname=host)
        self.http = httpcore.HTTP11Connection(origin, self, keepalive_expiry=IDLE_SECONDS)

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        # Held back until the first read, so that headers and body leave together.
        self._unsent += buffer

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        while self._unsent:
            self._socket.settimeout(_time_left(self.deadline))
            self._unsent = self._unsent[self._socket.send(self._unsent) :]
        self._socket.settimeout(_time_left(self.deadline))
        data = self._socket.recv(max_bytes)
        self.answered |= bool(data)
        self.last_read = time.monotonic()
        return data

    def close(self) -> None:
        self._socket.close()

    def get_extra_info(self, info: str) -> Any:
        if info != "is_readable":
            return None
        # An idle connection has something to read only when the peer has given it up.
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        return bool(poll.poll(0))


def _time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


def _connect(host: str, port: int, deadline: float) -> socket.socket:
    addresses = _addresses(host, deadline)
    for index, address in enumerate(addresses):
        # A silent address may use only its share of the time, so that the next gets its turn.
        share = _time_left(deadline) / (len(addresses) - index)
        try:
            connected = socket.create_connection((address, port), share)
        except OSError as error:
            failure = error
        else:
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connected
    raise failure


_lookups: dict[str, Future[list[str]]] = {}


def _addresses(host: str, deadline: float) -> list[str]:
    """The resolver has no time-out, so it runs in a thread, which the callers for a name share."""
    with suppress(ValueError):
        return [str(ipaddress.ip_address(host))]
    mine: Future[list[str]] = Future()
    lookup = _lookups.setdefault(host, mine)
    if lookup is mine:
        threading.Thread(target=_look_up, args=(host, mine), name="dns", daemon=True).start()
    return lookup.result(_time_left(deadline))


def _look_up(host: str, lookup: Future[list[str]]) -> None:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        lookup.set_result([str(address[0]) for *_, address in found])
    except (OSError, UnicodeError) as error:
        lookup.set_exception(error)
    finally:
        del _lookups[host]


@functools.cache
def _system_context() -> ssl.SSLContext:
    """Made on first use and shared, because reading the system's authorities is slow."""
    return client_context(None)


class _Endpoint(NamedTuple):
    url: httpcore.URL
    headers: dict[str, str]


@functools.lru_cache(maxsize=1024)
def _endpoint(text: str) -> _Endpoint:
    url = httpx.URL(text)
    headers = {"Host": url.netloc.decode("ascii"), "User-Agent": "izs-gateway"}
    if url.userinfo:
        login = base64.b64encode(f"{url.username}:{url.password}".encode())
        headers["Authorization"] = f"Basic {login.decode()}"
    parts = httpcore.URL(
        scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path
    )
    return _Endpoint(parts, headers)


def _build_request(
    method: str,
    endpoint: _Endpoint,
    params: Mapping[str, str] | None,
    headers: Mapping[str, str] | None,
    content: bytes | None,
) -> httpcore.Request:
    url = endpoint.url
    if params:
        separator = b"&" if b"?" in url.target else b"?"
        query = urlencode(params, safe=":,*", quote_via=quote).encode()
        target = url.target.rstrip(b"&") + separator + query
        url = httpcore.URL(scheme=url.scheme, host=url.host, port=url.port, target=target)
    fields = {**endpoint.headers, **(headers or {})}
    if content is not None:
        fields["Content-Length"] = str(len(content))
    encoded = [(name.encode("ascii"), value.encode("ascii")) for name, value in fields.items()]
    return httpcore.Request(method, url, headers=encoded, content=content)


def _check_size(body: bytes | bytearray, limit: int) -> None:
    if len(body) > limit:
        raise HttpError(f"the reply is larger than the limit of {limit} bytes")


def _decompressed(headers: _Headers, body: bytes, limit: int) -> tuple[_Headers, bytes]:
    """We ask for no compression, but some servers and proxies use it all the same."""
    codings = {value.lower() for name, value in headers if name.lower() == b"content-encoding"}
    if not codings:
        return headers, body
    if body and codings & {b"gzip", b"x-gzip", b"deflate"}:
        try:
            body = zlib.decompressobj(32 + zlib.MAX_WBITS).decompress(body, limit + 1)
        except zlib.error:
            raise HttpError("the reply's compression is damaged") from None
        _check_size(body, limit)
    stale = (b"content-encoding", b"content-length")
    return [(name, value) for name, value in headers if name.lower() not in stale], body


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the peer's certificate is not trusted: {error.verify_message}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {error.reason or 'the peer closed the connection'}"
    if isinstance(error, socket.gaierror):
        return "the host name could not be resolved"
    return (error.strerror or "the connection failed").lower()
