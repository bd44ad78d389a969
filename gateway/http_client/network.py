"""The sockets beneath httpx, on which no wait outlasts the call's deadline.

httpx's own time-outs are for each read, so a reply that trickles would never end.
"""

import ipaddress
import socket
import ssl
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import httpcore

# A write waits anew for each piece that the peer takes, so it is given little at a time.
_WRITE_BYTES = 8192


class Network(httpcore.NetworkBackend):
    """Serves one call at a time, and notes how far that call has come."""

    def __init__(self) -> None:
        self.begin_call(deadline=0)

    def begin_call(self, deadline: float) -> None:
        self._deadline = deadline
        self.has_connected = False
        self.has_heard = False

    def time_left(self) -> float:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise httpcore.TimeoutException
        return left

    def connect_tcp(self, host: str, port: int, *_: Any, **__: Any) -> httpcore.NetworkStream:
        self.has_connected = True
        addresses = _addresses(host, self.time_left())
        for index, address in enumerate(addresses):
            # A silent address may use only its share of the time, so that the next gets its turn.
            share = self.time_left() / (len(addresses) - index)
            try:
                return _Stream(httpcore.SyncBackend().connect_tcp(address, port, share), self)
            except (httpcore.ConnectError, httpcore.ConnectTimeout) as error:
                failure = error
        raise failure


class _Stream(httpcore.NetworkStream):
    """Sends a request only when its reply is awaited, so that head and body share a packet."""

    def __init__(self, stream: httpcore.NetworkStream, network: Network) -> None:
        self._stream = stream
        self._network = network
        self._unsent = b""

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self._unsent += buffer

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        unsent, self._unsent = self._unsent, b""
        # A peer may refuse a request and close before it has read all of it.
        with suppress(httpcore.WriteError):
            for start in range(0, len(unsent), _WRITE_BYTES):
                self._stream.write(unsent[start : start + _WRITE_BYTES], self._network.time_left())
        data = self._stream.read(max_bytes, self._network.time_left())
        self._network.has_heard |= bool(data)
        return data

    def start_tls(
        self,
        ssl_context: ssl.SSLContext,
        server_hostname: str | None = None,
        timeout: float | None = None,
    ) -> httpcore.NetworkStream:
        secured = self._stream.start_tls(ssl_context, server_hostname, self._network.time_left())
        return _Stream(secured, self._network)

    def get_extra_info(self, info: str) -> Any:
        # httpcore also asks as a call ends, when the answer is of no use.
        if info == "is_readable" and self._network.has_heard:
            return False
        return self._stream.get_extra_info(info)

    def close(self) -> None:
        self._stream.close()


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
