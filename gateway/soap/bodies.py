"""Reads the body of an HTTP request, within a limit."""

from contextlib import suppress

from werkzeug.exceptions import ClientDisconnected
from werkzeug.wrappers import Request


class UnreadableBody(Exception):
    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


def read_body(request: Request, max_bytes: int) -> bytes:
    """Returns the whole body. Raises UnreadableBody if it is too large or damaged."""
    if (request.content_length or 0) <= max_bytes:
        # A chunked request states no length, so only one byte more shows that it is too long.
        content = read_start(request, max_bytes + 1)
        if len(content) <= max_bytes:
            return content
    raise UnreadableBody(413, f"the request is larger than {max_bytes} bytes")


def read_start(request: Request, size: int) -> bytes:
    """Returns the first `size` bytes, or all of a shorter body. Raises UnreadableBody."""
    content = b""
    with suppress(OSError, ClientDisconnected):
        while len(content) < size and (part := request.stream.read(size - len(content))):
            content += part
        # gunicorn hands over what has come when the peer closes early.
        if len(content) >= min(size, request.content_length or 0):
            return content
    raise UnreadableBody(400, "the request's body is cut short or wrongly chunked")
