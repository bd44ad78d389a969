"""The one way we call a peer over HTTP: a deadline for the whole call and a limit on the reply.

httpx's own client limits each read rather than the call, and its pool looks at every connection
on every request, so that stalled peers would slow the others. We therefore keep the sockets
ourselves, and speak HTTP on them with h11, the library beneath httpx.
"""

from gateway.http_client.client import HttpClient
from gateway.http_client.errors import HttpError, HttpTimeout
from gateway.http_client.messages import public_url

__all__ = ["HttpClient", "HttpError", "HttpTimeout", "public_url"]
