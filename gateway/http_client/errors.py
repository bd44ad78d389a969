"""Says why a call failed, in words that are safe to log."""

import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import httpcore
import httpx


class HttpError(Exception):
    """The call brought no reply. The text holds no query, credentials or reply content."""


class HttpTimeout(HttpError):
    """The whole call took longer than it was given."""


@contextmanager
def safe_errors(timeout: float) -> Iterator[None]:
    """Replaces the libraries' errors, which may quote the request or the reply, with ours."""
    try:
        yield
    except (httpcore.TimeoutException, TimeoutError):
        raise HttpTimeout(f"timed out after {timeout:.3g} s") from None
    except httpcore.NetworkError as error:
        raise HttpError(_network_problem(error.args[0])) from None
    except OSError as error:
        raise HttpError(_network_problem(error)) from None
    except httpcore.ProxyError as error:
        status = str(error).partition(" ")[0]
        raise HttpError(f"the proxy refused with HTTP {status}") from None
    except (httpcore.RemoteProtocolError, httpx.RemoteProtocolError):
        raise HttpError("the reply is missing, cut short or not HTTP") from None
    except httpx.DecodingError:
        raise HttpError("the reply's compression is damaged") from None
    except (httpcore.LocalProtocolError, httpx.InvalidURL, ValueError):
        raise HttpError("the URL or a header is not valid") from None


def _network_problem(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the peer's certificate is not trusted: {error.verify_message}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {error.reason or 'the peer closed the connection'}"
    if isinstance(error, socket.gaierror):
        return "the host name could not be resolved"
    return (error.strerror or "the connection failed").lower()
