"""Reads a whole reply within a limit. httpx has none, either before or after it decompresses."""

import io
import zlib
from http.client import HTTPException, HTTPResponse
from typing import Any, NamedTuple, Self

import httpx

from gateway.http_client.errors import HttpError, too_large
from gateway.http_client.network import Connection

_COMPRESSIONS = {b"gzip", b"x-gzip", b"deflate"}


class Reply(NamedTuple):
    response: httpx.Response
    leaves_connection_usable: bool


def read_reply(connection: Connection, method: str, limit: int) -> Reply:
    """Raises HTTPException for one that is missing, cut short or not HTTP."""
    source = _Source(connection)
    reply = _final_head(source, method)
    # http.client takes the end of the connection for the end of the head, or of the body.
    if connection.has_ended:
        raise HTTPException
    body = reply.read(limit + 1)
    if len(body) > limit:
        raise too_large(limit)
    if reply.length or (reply.chunked and connection.has_ended):
        raise HTTPException
    # A surplus reply would be taken for that of the next call, which may never have arrived.
    has_surplus = source.tell() < connection.bytes_heard
    return Reply(_decoded(reply, body, limit), not (reply.will_close or has_surplus))


def tunnel_status(connection: Connection) -> int:
    """Of a proxy's answer to CONNECT."""
    return _final_head(_Source(connection), "CONNECT").status


class _Source(io.BufferedReader):
    """Stands for a socket and its file, which http.client would close after each reply."""

    def makefile(self, _mode: str) -> Self:
        return self

    def read(self, size: int | None = -1) -> bytes:
        # Older Pythons take a chunk's size of -1 for "all that comes".
        if size is None or size < 0:
            raise HTTPException
        return super().read(size)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass


def _final_head(source: Any, method: str) -> HTTPResponse:
    while True:
        reply = HTTPResponse(source, method=method)
        reply.begin()
        if reply.status >= httpx.codes.OK:
            return reply


def _decoded(reply: HTTPResponse, body: bytes, limit: int) -> httpx.Response:
    headers = [
        (name.lower().encode("latin-1"), value.replace("\r\n", "").strip().encode("latin-1"))
        for name, value in reply.headers.raw_items()
    ]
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
