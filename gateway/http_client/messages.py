"""Makes a request from a URL, and writes it."""

import functools
import re
from collections.abc import Iterable, Mapping
from urllib.parse import quote, urlencode, urlsplit

import httpx

_LOGIN = re.compile(r"//[^/?#]*@")
_HEADER = re.compile(rb"[\w-]+: [^\0\r\n]*")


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


def head_of(method: str, target: bytes, headers: Iterable[tuple[bytes, bytes]]) -> bytes:
    lines = [b": ".join(header) for header in headers]
    if not all(map(_HEADER.fullmatch, lines)):
        raise httpx.LocalProtocolError("not a header")
    return b"\r\n".join([b"%b %b HTTP/1.1" % (method.encode(), target), *lines, b"", b""])
