"""The sockets beneath httpx, on which no wait outlasts the call's deadline.

httpx's own time-outs are for each read, so a reply that trickles would never end.
"""

import io
import ipaddress
import select
import socket
import ssl
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any


class Connection(io.RawIOBase):
    """Serves one call at a time, and notes how far that call has come."""

    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        self.begin_call(deadline=0)

    def begin_call(self, deadline: float) -> None:
        self._deadline = deadline
        self.bytes_heard = 0
        self.has_ended = False

    def start_tls(self, context: ssl.SSLContext, host: str) -> None:
        self._socket.settimeout(_time_left(self._deadline))
        self._socket = context.wrap_socket(self._socket, server_hostname=host)

    def send(self, data: bytes) -> None:
        unsent = memoryview(data)
        # A peer may refuse a request and close before it has read all of it.
        with suppress(ConnectionError, ssl.SSLEOFError):
            while unsent:
                self._socket.settimeout(_time_left(self._deadline))
                unsent = unsent[self._socket.send(unsent) :]

    def readinto(self, buffer: Any) -> int:
        self._socket.settimeout(_time_left(self._deadline))
        count = self._socket.recv_into(buffer)
        self.bytes_heard += count
        self.has_ended = not count
        return count

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.bytes_heard

    def is_quiet(self) -> bool:
        """Between calls, a peer that is not has closed, or has sent what nobody asked for."""
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        is_pending = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()
        return not (is_pending or poll.poll(0))

    def close(self) -> None:
        self._socket.close()
        super().close()


def connect(host: str, port: int, deadline: float) -> Connection:
    addresses = _addresses(host, _time_left(deadline))
    for index, address in enumerate(addresses):
        # A silent address may use only its share of the time, so that the next gets its turn.
        share = _time_left(deadline) / (len(addresses) - index)
        try:
            connected = socket.create_connection((address, port), share)
        except OSError:
            if index == len(addresses) - 1:
                raise
        else:
            break
    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return Connection(connected)


def _time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


_lookups: dict[str, Future[list[str]]] = {}


def _addresses(host: str, timeout: float) -> list[str]:
    """The resolver has no time-out, so it runs in a thread, which the callers for a name share."""
    with suppress(ValueError):
        return [str(ipaddress.ip_address(host))]
    mine: Future[list[str]] = Future()
    lookup = _lookups.setdefault(host, mine)
    if lookup is mine:
        try:
            threading.Thread(target=_look_up, args=(host, mine), name="dns", daemon=True).start()
        except RuntimeError:
            del _lookups[host]
            raise
    return lookup.result(timeout)


def _look_up(host: str, lookup: Future[list[str]]) -> None:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        lookup.set_result([str(address[0]) for *_, address in found])
    except (OSError, UnicodeError) as error:
        lookup.set_exception(error)
    finally:
        del _lookups[host]
