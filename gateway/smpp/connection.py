"""PDUs over one socket.

A TLS socket must not be used by two threads at once, and whoever answers a message must not wait
for the network. So one thread does all the I/O, in `exchange`, and the others only queue.
"""

import select
import socket
import ssl
import threading
from contextlib import suppress

from gateway.links.errors import LinkError
from gateway.smpp.codes import Command, Status
from gateway.smpp.pdu import HEADER, MAX_PDU_BYTES, Pdu

_NOT_READY = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
# More than a TLS record, so that no decrypted bytes stay behind where `poll` cannot see them.
_READ_BYTES = 65536
_MAX_SEQUENCE = 0x7FFFFFFF


class Connection:
    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        self._wake_reader, self._wake_writer = socket.socketpair()
        for each in (connected, self._wake_reader, self._wake_writer):
            each.setblocking(False)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._poll = select.poll()
        self._poll.register(self._wake_reader, select.POLLIN)
        self._received = bytearray()
        self._unsent = bytearray()
        self._lost_framing: str | None = None
        self._lock = threading.Lock()
        self._queued: list[bytes] = []
        self._is_waiting = False
        self._is_woken = False
        self._is_closed = False
        self._sequence = 0

    def next_sequence(self) -> int:
        with self._lock:
            self._sequence = self._sequence % _MAX_SEQUENCE + 1
            return self._sequence

    def send(self, pdu: Pdu) -> None:
        """Queue a PDU, from any thread. On a closed connection it goes nowhere."""
        with self._lock:
            if not self._is_closed:
                self._queued.append(pdu.encode())
                self._interrupt_wait()

    def wake(self) -> None:
        """Make the current or the next `exchange` return early, from any thread."""
        with self._lock:
            self._is_woken = True
            self._interrupt_wait()

    def exchange(self, timeout: float) -> list[Pdu]:
        """Write what is queued, and wait up to `timeout` for PDUs. Raises LinkError at the end."""
        if self._lost_framing:
            raise LinkError(self._lost_framing)
        try:
            self._write()
            return self._read() if self._wait(timeout) else []
        except OSError as error:
            raise LinkError(f"the connection was lost: {error.strerror or error}") from None

    def close(self) -> None:
        """Write what the socket takes at once, and close it."""
        with suppress(OSError):
            self._write()
        with self._lock:
            self._is_closed = True
        for each in (self._socket, self._wake_reader, self._wake_writer):
            each.close()

    def _interrupt_wait(self) -> None:
        if self._is_waiting:
            self._is_waiting = False
            with suppress(BlockingIOError):
                self._wake_writer.send(b"\0")

    def _write(self) -> None:
        with self._lock:
            queued, self._queued = self._queued, []
        self._unsent += b"".join(queued)
        with suppress(*_NOT_READY):
            while self._unsent:
                del self._unsent[: self._socket.send(self._unsent)]

    def _wait(self, timeout: float) -> bool:
        """Whether there is something to read."""
        self._poll.register(self._socket, select.POLLIN | (select.POLLOUT if self._unsent else 0))
        with self._lock:
            self._is_waiting = not (self._queued or self._is_woken)
            self._is_woken = False
            milliseconds = min(max(timeout, 0), 3600) * 1000 if self._is_waiting else 0
        try:
            ready = dict(self._poll.poll(milliseconds))
        finally:
            with self._lock:
                self._is_waiting = False
        if self._wake_reader.fileno() in ready:
            self._wake_reader.recv(_READ_BYTES)
        return bool(ready.get(self._socket.fileno(), 0) & ~select.POLLOUT)

    def _read(self) -> list[Pdu]:
        try:
            data = self._socket.recv(_READ_BYTES)
        except _NOT_READY:
            return []
        if not data:
            raise LinkError("the peer closed the connection")
        self._received += data
        return self._whole_pdus()

    def _whole_pdus(self) -> list[Pdu]:
        pdus, received = [], self._received
        while len(received) >= HEADER.size:
            length, command, status, sequence = HEADER.unpack_from(received)
            if not HEADER.size <= length <= MAX_PDU_BYTES:
                # Nothing marks where the next PDU starts, so only a new connection helps.
                self.send(Pdu(Command.GENERIC_NACK, Status.ESME_RINVCMDLEN, sequence))
                self._lost_framing = (
                    f"a PDU claimed {length} bytes, outside {HEADER.size} to {MAX_PDU_BYTES}"
                )
                break
            if len(received) < length:
                break
            pdus.append(Pdu(command, status, sequence, bytes(received[HEADER.size : length])))
            del received[:length]
        return pdus
