"""How a call fails."""

import socket
import ssl


class HttpError(Exception):
    """A call that brought no reply. The text holds no query, credentials or reply content."""


class HttpTimeout(HttpError):
    """The whole call took longer than it was given."""


def network_error(error: OSError) -> HttpError:
    if isinstance(error, ssl.SSLCertVerificationError):
        return HttpError(f"the peer's certificate is not trusted: {error.verify_message}")
    if isinstance(error, ssl.SSLError):
        return HttpError(f"TLS failed: {error.reason or 'the peer closed the connection'}")
    if isinstance(error, socket.gaierror):
        return HttpError("the host name could not be resolved")
    return HttpError((error.strerror or "the connection failed").lower())


def too_large(limit: int) -> HttpError:
    return HttpError(f"the reply is larger than the limit of {limit} bytes")
