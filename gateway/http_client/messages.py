"""Makes a request from a URL, and reads a reply within a limit."""

import functools
import re
import zlib
from collections.abc import Mapping
from urllib.parse import quote, urlencode, urlsplit

import httpcore
import httpx

from gateway.http_client.errors import HttpError, too_large

_LOGIN = re.compile(r"//[^/?#]*@")
_COMPRESSIONS = {b"gzip", b"x-gzip", b"deflate"}


def public_url(url: str) -> str:
    """The URL without credentials and query, fit for logs and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def without_login(url: str) -> str:
    return _LOGIN.sub("//", url, count=1) if "@" in url else url


def build_request(
    method: str,
    url: str,
    params: Mapping[str, str] | None,
    headers: Mapping[str, str],
    content: bytes | None,
) -> httpx.Request:
    target, own_headers = _parsed(url)
    if params:
        # httpx's own `params` would replace the URL's query, and escape a timestamp's colons.
        added = urlencode(params, safe=":,*", quote_via=quote).encode()
        target = target.copy_with(query=b"&".join(filter(None, [target.query.rstrip(b"&"), added])))
    fields = {**own_headers, **headers}
    if content is not None:
        fields["Content-Length"] = str(len(content))
    return httpx.Request(method, target, headers=fields, stream=httpx.ByteStream(content or b""))


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> tuple[httpx.URL, Mapping[str, str]]:
    url = httpx.URL(text)
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
        raise httpx.InvalidURL("not an HTTP URL")
    return url, {"Host": url.netloc.decode("ascii"), "User-Agent": "izs-gateway"}


def read_whole(reply: httpcore.Response, limit: int) -> httpx.Response:
    """httpx's own reading has no limit, either before or after it decompresses."""
    body = b""
    for piece in reply.iter_stream():
        body += piece
        if len(body) > limit:
            raise too_large(limit)
    headers = [(name.lower(), value) for name, value in reply.headers]
    # We ask for no compression, but some servers and proxies use it all the same.
    if codings := {value.lower() for name, value in headers if name == b"content-encoding"}:
        if body and codings & _COMPRESSIONS:
            body = _decompressed(body, limit)
        stale = (b"content-encoding", b"content-length")
        headers = [(name, value) for name, value in headers if name not in stale]
    return httpx.Response(reply.status, headers=headers, stream=httpx.ByteStream(body))


def _decompressed(body: bytes, limit: int) -> bytes:
    # IIS sends "deflate" without the zlib header that the standard asks for.
    has_header = body.startswith(b"\x1f\x8b") or (
        body[0] & 0x0F == 8 and not int.from_bytes(body[:2]) % 31
    )
    stream = zlib.decompressobj(32 + zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    try:
        body = stream.decompress(body, limit + 1)
    except zlib.error:
        raise HttpError("the reply's compression is damaged") from None
    if len(body) > limit:
        raise too_large(limit)
    if not stream.eof:
        raise HttpError("the reply's compression is cut short")
    return body
