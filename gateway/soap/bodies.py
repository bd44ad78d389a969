"""Reads the body of an HTTP request, within a limit."""

from contextlib import suppress

from werkzeug.exceptions import ClientDisconnected
from werkzeug.wrappers import Request


class UnreadableBody(Exception):
    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


def read_body(request: Request, max_bytes: int) -> bytes:
    too_large = UnreadableBody(413, f"the request is larger than {max_bytes} bytes")
    if (request.content_length or 0) > max_bytes:
        raise too_large
    # A chunked request states no length, so only one byte more shows that it is too long.
    content = b""
    with suppress(OSError, ClientDisconnected):
        while part := request.stream.read(max_bytes + 1 - len(content)):
            content += part
            if len(content) > max_bytes:
                raise too_large
        # gunicorn hands over what has come when the peer closes early.
        if len(content) >= (request.content_length or 0):
            return content
    raise UnreadableBody(400, "the request's body is cut short or wrongly chunked")
