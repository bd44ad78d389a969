"""The HTTP server on which the simulated parties are built."""

import select
import socket
import ssl
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from http.client import responses
from typing import BinaryIO, Self
from urllib.parse import parse_qsl

HOST = "127.0.0.1"
MAX_LINE_BYTES = 65_536
MAX_HEADERS = 100
MAX_BODY_BYTES = 16_000_000
XML = "text/xml; charset=utf-8"


@dataclass(frozen=True)
class Request:
    method: str
    target: str
    headers: dict[str, str]  # names in lower case
    body: bytes
    is_abandoned: Callable[[], bool] = bool  # whether its caller has hung up

    @property
    def path(self) -> str:
        return self.target.partition("?")[0]

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(self.target.partition("?")[2], keep_blank_values=True))


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200
    content_type: str = XML
    headers: Mapping[str, str] = field(default_factory=dict)

    def __bytes__(self) -> bytes:
        lines = [
            f"HTTP/1.1 {self.status} {responses.get(self.status, 'Unknown')}",
            f"Content-Type: {self.content_type}",
            f"Content-Length: {len(self.body)}",
            *(f"{name}: {value}" for name, value in self.headers.items()),
        ]
        return "\r\n".join([*lines, "", ""]).encode("latin-1") + self.body


# A reply, or raw pieces that are sent one by one before the connection is closed.
Answer = Reply | Iterable[bytes]


class HttpServer(ABC):
    """HTTP/1.1 with keep-alive on the loopback address, with a thread for each connection.

    After `stop()` the port refuses connections, and `start()` opens the same port again.
    """

    def __init__(self, port: int = 0, *, ssl_context: ssl.SSLContext | None = None) -> None:
        self.port = port
        self.connections_accepted = 0
        self._ssl_context = ssl_context
        self._listener: socket.socket | None = None
        self._connections: set[socket.socket] = set()
        self._changed = threading.Condition()
        self._releases = 0

    @abstractmethod
    def handle(self, request: Request) -> Answer:
        """Answer one request. Runs in the connection's thread, so it may wait."""

    @property
    def url(self) -> str:
        return f"{'https' if self._ssl_context else 'http'}://{HOST}:{self.port}"

    def start(self) -> Self:
        if self._listener is None:
            self._listener = socket.create_server((HOST, self.port), backlog=4096)
            self.port = self._listener.getsockname()[1]
            self._acceptor = threading.Thread(
                target=self._accept, args=(self._listener,), daemon=True
            )
            self._acceptor.start()
        return self

    def stop(self) -> None:
        with self._changed:
            listener, self._listener = self._listener, None
        if listener is None:
            return
        _shut(listener)
        self.cut()
        self._acceptor.join()
        listener.close()
        self.release()

    def cut(self) -> None:
        """Drop every connection."""
        with self._changed:
            connections = list(self._connections)
        for each in connections:
            _shut(each)

    def stall(self, seconds: float | None = None) -> None:
        """In a handler: wait for `release()` or `stop()`, or at most `seconds`."""
        with self._changed:
            seen = self._releases
            self._changed.wait_for(lambda: self._releases != seen or not self._listener, seconds)

    def release(self) -> None:
        """Let every handler that is stalled right now go on."""
        with self._changed:
            self._releases += 1
            self._changed.notify_all()

    def trickle(self, *, in_headers: bool = False, interval: float = 0.05) -> Iterable[bytes]:
        """For a handler to return: a reply that comes byte by byte and never ends."""
        head = f"HTTP/1.1 200 OK\r\nContent-Type: {XML}\r\n"
        yield (head + ("X-Padding:" if in_headers else "Connection: close\r\n\r\n")).encode()
        while self._listener:
            time.sleep(interval)
            yield b" "

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _accept(self, listener: socket.socket) -> None:
        # Where shutting a listener down does not wake its waiter, the poll's time-out does.
        poll = select.poll()
        poll.register(listener, select.POLLIN)
        while self._listener is listener:
            if poll.poll(200):
                with suppress(OSError):
                    self._admit(listener.accept()[0])

    def _admit(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._ssl_context:
            connection = self._ssl_context.wrap_socket(
                connection, server_side=True, do_handshake_on_connect=False
            )
        with self._changed:
            if self._listener is None:
                connection.close()
                return
            self._connections.add(connection)
            self.connections_accepted += 1
        threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        try:
            with suppress(OSError), connection, connection.makefile("rb") as stream:
                while self._serve_one(connection, stream):
                    pass
        finally:
            with self._changed:
                self._connections.discard(connection)

    def _serve_one(self, connection: socket.socket, stream: BinaryIO) -> bool:
        """Answer the next request, and say whether the connection stays open."""
        if not (line := stream.readline(MAX_LINE_BYTES)):
            return False
        try:
            method, target, version = line.decode("latin-1").split()
            headers = _read_headers(stream)
            if headers.get("expect", "").lower() == "100-continue":
                connection.sendall(b"HTTP/1.1 100 Continue\r\n\r\n")
            body = _read_body(stream, headers)
        except ValueError:
            connection.sendall(bytes(Reply(b"Not a usable HTTP request\n", 400, "text/plain")))
            return False
        answer = self.handle(
            Request(method, target, headers, body, partial(_is_readable, connection))
        )
        for piece in [bytes(answer)] if isinstance(answer, Reply) else answer:
            connection.sendall(piece)
        wants_more = version == "HTTP/1.1" and headers.get("connection", "").lower() != "close"
        return wants_more and isinstance(answer, Reply)


class HandlerServer(HttpServer):
    def __init__(
        self, port: int, tls: ssl.SSLContext | None, handler: Callable[[Request], Answer]
    ) -> None:
        super().__init__(port, ssl_context=tls)
        self._handler = handler

    def handle(self, request: Request) -> Answer:
        return self._handler(request)


def _shut(connection: socket.socket) -> None:
    with suppress(OSError):
        # The plain socket's method, which leaves the TLS state to the connection's thread.
        socket.socket.shutdown(connection, socket.SHUT_RDWR)


def _read_headers(stream: BinaryIO) -> dict[str, str]:
    headers: dict[str, str] = {}
    for _ in range(MAX_HEADERS):
        if not (line := stream.readline(MAX_LINE_BYTES).decode("latin-1").strip()):
            return headers
        name, value = line.split(":", 1)
        headers[name.lower()] = value.strip()
    raise ValueError("too many headers")


def _is_readable(connection: socket.socket) -> bool:
    """A caller who waits for an answer sends nothing, so this is its hanging up."""
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    return bool(poll.poll(0))


def _read_body(stream: BinaryIO, headers: Mapping[str, str]) -> bytes:
    length = int(headers.get("content-length", 0))
    if "transfer-encoding" in headers or not 0 <= length <= MAX_BODY_BYTES:
        raise ValueError("the body needs a length within the limit")
    if len(body := stream.read(length)) < length:
        raise ValueError("the body is cut short")
    return body
