"""Wraps httpcore's network backend so that no wait outlasts the call's deadline.

httpx's own time-outs are for each read, so a reply that trickles would never end.
"""

import ssl
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import httpcore

from gateway.http_client.resolver import addresses_of

# httpcore restarts the time-out whenever a part of a write gets through, so writes are kept small.
_WRITE_BYTES = 4096


class DeadlineBackend(httpcore.NetworkBackend):
    """Serves one call at a time, and notes how far that call has come."""

    def __init__(self) -> None:
        self._backend = httpcore.SyncBackend()
        self.begin_call(deadline=0)

    def begin_call(self, deadline: float) -> None:
        """Starts a call that must end by `deadline`, on the clock of `time.monotonic`."""
        self._deadline = deadline
        self.has_dialled = False
        self.has_received = False

    def time_left(self) -> float:
        """Returns the seconds until the deadline. Raises TimeoutError once it has passed."""
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return left

    def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Iterable[httpcore.SOCKET_OPTION] | None = None,
    ) -> httpcore.NetworkStream:
        self.has_dialled = True
        *earlier, last = addresses_of(host, self.time_left())
        for tried, address in enumerate(earlier):
            # A silent address may use only its share of the time, so that the next gets its turn.
            share = self.time_left() / (len(earlier) + 1 - tried)
            with suppress(httpcore.ConnectError, httpcore.ConnectTimeout):
                return _Stream(self._backend.connect_tcp(address, port, share), self)
        return _Stream(self._backend.connect_tcp(last, port, self.time_left()), self)


class _Stream(httpcore.NetworkStream):
    """Gives each wait the time that the call has left, and reveals a surplus reply.

    httpcore would keep whatever follows a reply, and take it for the reply to the next call.
    So the last byte of each read is held back until httpcore asks for more. If it never asks,
    the peer has sent too much. The stream then counts as readable, and the pool discards it.
    """

    def __init__(self, stream: httpcore.NetworkStream, call: DeadlineBackend) -> None:
        self._stream = stream
        self._call = call
        self._held_back = b""

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        data = self._held_back or self._stream.read(max_bytes, self._call.time_left())
        self._call.has_received |= bool(data)
        data, self._held_back = (data[:-1], data[-1:]) if len(data) > 1 else (data, b"")
        return data

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        for at in range(0, len(buffer), _WRITE_BYTES):
            self._stream.write(buffer[at : at + _WRITE_BYTES], self._call.time_left())

    def start_tls(
        self,
        ssl_context: ssl.SSLContext,
        server_hostname: str | None = None,
        timeout: float | None = None,
    ) -> httpcore.NetworkStream:
        secured = self._stream.start_tls(ssl_context, server_hostname, self._call.time_left())
        return _Stream(secured, self._call)

    def get_extra_info(self, info: str) -> Any:
        if info == "is_readable" and self._held_back:
            return True
        return self._stream.get_extra_info(info)

    def close(self) -> None:
        self._stream.close()
