"""A socket that speaks HTTP/1.1, and on which no wait outlasts the call's deadline."""

import ipaddress
import select
import socket
import ssl
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

import h11

from gateway.http_client.errors import too_large
from gateway.http_client.messages import Origin, Request

# Firewalls forget idle connections in silence, and a call on such a one would only time out.
IDLE_SECONDS = 30

_READ_BYTES = 65_536
_END = h11.EndOfMessage()


class Connection:
    def __init__(self, origin: Origin, context: ssl.SSLContext | None, deadline: float) -> None:
        self.answered = False
        self._last_read = 0.0
        self._http = h11.Connection(h11.CLIENT)
        self._socket = _connect(origin.host, origin.port, deadline)
        if context:
            with self._socket as plain:  # wrapping detaches it, so this closes only a failure
                plain.settimeout(_time_left(deadline))
                self._socket = context.wrap_socket(plain, server_hostname=origin.host)

    def exchange(self, request: Request, deadline: float, limit: int) -> tuple[h11.Response, bytes]:
        self.answered = False
        self._send(request, deadline)
        while not isinstance(head := self._next_event(deadline), h11.Response):
            pass  # an interim reply, such as 100 Continue
        body = bytearray()
        while isinstance(event := self._next_event(deadline), h11.Data):
            body += event.data
            if len(body) > limit:
                raise too_large(limit)
        return head, bytes(body)

    def recycle(self) -> bool:
        """Get ready for another request, if the peer allows one and sent only its reply."""
        if self._http.their_state is not h11.DONE or any(self._http.trailing_data):
            return False
        self._http.start_next_cycle()
        return True

    def has_expired(self) -> bool:
        return self._last_read + IDLE_SECONDS < time.monotonic()

    def was_given_up(self) -> bool:
        """An idle connection has something to read only when the peer is closing it."""
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        return bool(poll.poll(0))

    def close(self) -> None:
        self._socket.close()

    def _send(self, request: Request, deadline: float) -> None:
        events = (request.head, h11.Data(request.body), _END)
        unsent = b"".join(self._http.send(event) or b"" for event in events)
        while unsent:
            self._socket.settimeout(_time_left(deadline))
            unsent = unsent[self._socket.send(unsent) :]

    def _next_event(self, deadline: float) -> object:
        while (event := self._http.next_event()) is h11.NEED_DATA:
            self._socket.settimeout(_time_left(deadline))
            data = self._socket.recv(_READ_BYTES)
            self.answered |= bool(data)
            self._last_read = time.monotonic()
            self._http.receive_data(data)
        return event


def _time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


def _connect(host: str, port: int, deadline: float) -> socket.socket:
    addresses = _addresses(host, deadline)
    for index, address in enumerate(addresses):
        # A silent address may use only its share of the time, so that the next gets its turn.
        share = _time_left(deadline) / (len(addresses) - index)
        try:
            connected = socket.create_connection((address, port), share)
        except OSError as error:
            failure = error
        else:
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connected
    raise failure


_lookups: dict[str, Future[list[str]]] = {}


def _addresses(host: str, deadline: float) -> list[str]:
    """The resolver has no time-out, so it runs in a thread, which the callers for a name share."""
    with suppress(ValueError):
        return [str(ipaddress.ip_address(host))]
    mine: Future[list[str]] = Future()
    lookup = _lookups.setdefault(host, mine)
    if lookup is mine:
        threading.Thread(target=_look_up, args=(host, mine), name="dns", daemon=True).start()
    return lookup.result(_time_left(deadline))


def _look_up(host: str, lookup: Future[list[str]]) -> None:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        lookup.set_result([str(address[0]) for *_, address in found])
    except (OSError, UnicodeError) as error:
        lookup.set_exception(error)
    finally:
        del _lookups[host]
