"""Calls peers over HTTP with httpx, adding a deadline for the whole call and a size limit."""

from gateway.http_client.client import HttpClient
from gateway.http_client.errors import HttpError, HttpTimeout
from gateway.http_client.urls import public_url, without_login

__all__ = ["HttpClient", "HttpError", "HttpTimeout", "public_url", "without_login"]
