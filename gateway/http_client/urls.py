"""Prepares a URL for a call, or for a log."""

import functools
import re
from collections.abc import Mapping
from urllib.parse import quote, urlencode, urlsplit

import httpx

_LOGIN = re.compile(r"//[^/?#]*@")


def public_url(url: str) -> str:
    """Returns the URL without its credentials and query, so that it can be logged and stored."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def without_login(url: str) -> str:
    """Returns the URL without its name and password."""
    return _LOGIN.sub("//", url, count=1)


def request_url(text: str, params: Mapping[str, str] | None) -> httpx.URL:
    """Returns the URL with `params` added to its query. Raises InvalidURL unless it is HTTP."""
    url = _parsed(text)
    if not params:
        return url
    # httpx's own `params` would replace the URL's query, and escape a timestamp's colons.
    added = urlencode(params, safe=":,*", quote_via=quote).encode()
    return url.copy_with(query=b"&".join(filter(None, [url.query.rstrip(b"&"), added])))


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> httpx.URL:
    url = httpx.URL(text)
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
        raise httpx.InvalidURL("not an HTTP URL")
    return url
