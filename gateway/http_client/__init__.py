"""The one way we call a peer over HTTP: httpx, with a deadline for the whole call and a limit."""

from gateway.http_client.client import HttpClient
from gateway.http_client.errors import HttpError, HttpTimeout
from gateway.http_client.messages import public_url, without_login

__all__ = ["HttpClient", "HttpError", "HttpTimeout", "public_url", "without_login"]
