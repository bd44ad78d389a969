"""Reads a reply within a size limit, which holds both before and after decompression."""

from collections.abc import Iterable

import httpcore
import httpx

from gateway.http_client.errors import HttpError

# We ask for no compression, but some servers and proxies use it all the same.
# Only one layer of these is undone, since other codings can grow without bound.
_CODINGS = {"gzip": "gzip", "x-gzip": "gzip", "deflate": "deflate"}
# httpx decompresses each piece whole, and a piece of this size grows to a megabyte at most.
_PIECE_BYTES = 1024


def read_within(reply: httpcore.Response, limit: int) -> httpx.Response:
    """Returns the reply, read whole and decompressed. Raises HttpError if it exceeds the limit."""
    headers = httpx.Headers(reply.headers)
    body = _joined(reply.iter_stream(), limit)
    if coding := _CODINGS.get(headers.pop("Content-Encoding", "").lower()):
        pieces = [body[at : at + _PIECE_BYTES] for at in range(0, len(body), _PIECE_BYTES)]
        packed = httpx.Response(reply.status, headers={"Content-Encoding": coding}, content=pieces)
        body = _joined(packed.iter_bytes(), limit)
        headers.pop("Content-Length", None)
    return httpx.Response(reply.status, headers=headers, content=body)


def _joined(pieces: Iterable[bytes], limit: int) -> bytes:
    body = bytearray()
    for piece in pieces:
        body += piece
        if len(body) > limit:
            raise HttpError(f"the reply is larger than the limit of {limit} bytes")
    return bytes(body)
