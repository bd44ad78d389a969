"""Makes a request from a URL, and a response from what was read."""

import base64
import functools
import zlib
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import quote, urlencode, urlsplit

import h11
import httpx

from gateway.http_client.errors import HttpError, too_large

_DEFAULT_PORTS = {"http": 80, "https": 443}
_COMPRESSIONS = {b"gzip", b"x-gzip", b"deflate"}


class Origin(NamedTuple):
    host: str
    port: int
    secure: bool


class Request(NamedTuple):
    origin: Origin
    head: h11.Request
    body: bytes


def public_url(url: str) -> str:
    """The URL without credentials and query, fit for logs and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def build_request(
    method: str,
    url: str,
    params: Mapping[str, str],
    headers: Mapping[str, str],
    content: bytes | None,
) -> Request:
    origin, target, own_headers = _parse_url(url)
    if params:
        query = urlencode(params, safe=":,*", quote_via=quote).encode()
        target = target.rstrip(b"&") + (b"&" if b"?" in target else b"?") + query
    fields = {**own_headers, **headers}
    if content is not None:
        fields["Content-Length"] = str(len(content))
    head = h11.Request(method=method, target=target, headers=list(fields.items()))
    return Request(origin, head, content or b"")


@functools.lru_cache(maxsize=1024)
def _parse_url(text: str) -> tuple[Origin, bytes, Mapping[str, str]]:
    url = httpx.URL(text)
    if url.scheme not in _DEFAULT_PORTS or not url.host or not 0 <= (url.port or 0) < 65536:
        raise httpx.InvalidURL("not an HTTP URL")
    headers = {"Host": url.netloc.decode("ascii"), "User-Agent": "izs-gateway"}
    if url.userinfo:
        login = base64.b64encode(f"{url.username}:{url.password}".encode())
        headers["Authorization"] = f"Basic {login.decode()}"
    port = url.port or _DEFAULT_PORTS[url.scheme]
    return Origin(url.raw_host.decode("ascii"), port, url.scheme == "https"), url.raw_path, headers


def build_response(head: h11.Response, body: bytes, limit: int) -> httpx.Response:
    headers = list(head.headers)
    # We ask for no compression, but some servers and proxies use it all the same.
    if codings := {value.lower() for name, value in headers if name == b"content-encoding"}:
        if body and codings & _COMPRESSIONS:
            body = _decompressed(body, limit)
        stale = (b"content-encoding", b"content-length")
        headers = [(name, value) for name, value in headers if name not in stale]
    return httpx.Response(head.status_code, headers=headers, content=body)


def _decompressed(body: bytes, limit: int) -> bytes:
    stream = zlib.decompressobj(32 + zlib.MAX_WBITS)
    try:
        body = stream.decompress(body, limit + 1)
    except zlib.error:
        raise HttpError("the reply's compression is damaged") from None
    if len(body) > limit:
        raise too_large(limit)
    if not stream.eof:
        raise HttpError("the reply's compression is cut short")
    return body
