"""Opens the connection to an operator, within a time limit and until told to stop."""

import os
import select
import socket
import ssl
import threading
import time
from typing import Any

from gateway.common.errors import SetupError
from gateway.config.sections import SmppSettings
from gateway.config.tls import client_context
from gateway.links.errors import LinkError
from gateway.smpp.connection import Connection

_LOOK_FOR_STOP_MS = 100


def dial(settings: SmppSettings, stopping: threading.Event) -> Connection:
    peer = f"{settings.host}:{settings.port}"
    try:
        # Built each time, so that a renewed certificate needs no restart.
        context = client_context(settings.tls) if settings.tls else None
        connected = _connect(settings, stopping)
    except SetupError as error:
        raise LinkError(str(error)) from None
    except (OSError, UnicodeError) as error:
        raise LinkError(f"cannot connect to {peer}: {_cause(error)}") from None
    try:
        if context:
            connected = context.wrap_socket(
                connected, server_hostname=settings.host, do_handshake_on_connect=False
            )
            shake_hands(connected, time.monotonic() + settings.response_timeout, stopping)
        return Connection(connected)
    except OSError as error:
        connected.close()
        step = "TLS with" if context else "the connection to"
        raise LinkError(f"{step} {peer} failed: {_cause(error)}") from None


def shake_hands(connected: ssl.SSLSocket, deadline: float, stopping: threading.Event) -> None:
    connected.setblocking(False)
    while True:
        try:
            return connected.do_handshake()
        except ssl.SSLWantReadError:
            _wait(connected, select.POLLIN, deadline, stopping)
        except ssl.SSLWantWriteError:
            _wait(connected, select.POLLOUT, deadline, stopping)


def _connect(settings: SmppSettings, stopping: threading.Event) -> socket.socket:
    *others, last = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
    for family, *_, address in others:
        try:
            return _connect_to(family, address, settings.response_timeout, stopping)
        except OSError:
            continue
    return _connect_to(last[0], last[-1], settings.response_timeout, stopping)


def _connect_to(
    family: int, address: Any, timeout: float, stopping: threading.Event
) -> socket.socket:
    connecting = socket.socket(family)
    try:
        connecting.setblocking(False)
        try:
            connecting.connect(address)
        except BlockingIOError:
            _wait(connecting, select.POLLOUT, time.monotonic() + timeout, stopping)
        if code := connecting.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
    except OSError:
        connecting.close()
        raise
    return connecting


def _wait(waiting: socket.socket, event: int, deadline: float, stopping: threading.Event) -> None:
    poll = select.poll()
    poll.register(waiting, event)
    while not stopping.is_set() and time.monotonic() < deadline:
        if poll.poll(_LOOK_FOR_STOP_MS):
            return
    raise TimeoutError("timed out")


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}); check host and tls.ca_file"
        )
    return getattr(error, "strerror", None) or str(error)
