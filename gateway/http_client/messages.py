"""Makes the URL of a request, and reads a reply within a limit."""

import functools
import zlib
from collections.abc import Mapping
from urllib.parse import quote, urlencode, urlsplit

import httpx

from gateway.http_client.errors import HttpError, too_large

_COMPRESSIONS = {b"gzip", b"x-gzip", b"deflate"}


def public_url(url: str) -> str:
    """The URL without credentials and query, fit for logs and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def url_with(text: str, params: Mapping[str, str] | None) -> httpx.URL:
    """httpx's own `params` would replace the URL's query, and escape a timestamp's colons."""
    url = _parsed(text)
    if not params:
        return url
    added = urlencode(params, safe=":,*", quote_via=quote).encode()
    return url.copy_with(query=b"&".join(filter(None, [url.query.rstrip(b"&"), added])))


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> httpx.URL:
    url = httpx.URL(text)
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
        raise httpx.InvalidURL("not an HTTP URL")
    return url


def read_whole(reply: httpx.Response, limit: int) -> httpx.Response:
    """httpx's own reading has no limit, either before or after it decompresses."""
    body = b""
    for piece in reply.iter_raw():
        body += piece
        if len(body) > limit:
            raise too_large(limit)
    headers = [(name.lower(), value) for name, value in reply.headers.raw]
    # We ask for no compression, but some servers and proxies use it all the same.
    if codings := {value.lower() for name, value in headers if name == b"content-encoding"}:
        if body and codings & _COMPRESSIONS:
            body = _decompressed(body, limit)
        stale = (b"content-encoding", b"content-length")
        headers = [(name, value) for name, value in headers if name not in stale]
    return httpx.Response(reply.status_code, headers=headers, content=body)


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
