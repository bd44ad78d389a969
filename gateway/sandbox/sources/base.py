"""What the simulated DLOC, EPOS and GIS share: a record of queries, a delay, and faults."""

import ssl
from abc import abstractmethod
from typing import ClassVar, Literal

from gateway.sandbox.http_server import Answer, HttpServer, Reply, Request

Fault = Literal["http_error", "stall", "trickle", "disconnect", "garbage", "huge", "deep"]


class SimulatedSource(HttpServer):
    """A stalled query is answered after `release()`."""

    path: ClassVar[str]
    # How one level of nesting opens and closes in the source's format.
    nesting: ClassVar[tuple[bytes, bytes]] = b"<a>", b"</a>"

    def __init__(self, port: int = 0, *, ssl_context: ssl.SSLContext | None = None) -> None:
        super().__init__(port, ssl_context=ssl_context)
        self.requests: list[dict[str, str]] = []
        self.delay = 0.0
        self.fault: Fault | None = None

    @property
    def endpoint(self) -> str:
        """The URL for the configuration."""
        return self.url + self.path

    @abstractmethod
    def answer(self, query: dict[str, str]) -> Reply:
        """The reply when nothing fails."""

    def serves(self, path: str) -> bool:
        return path == self.path

    def handle(self, request: Request) -> Answer:
        if request.method != "GET" or not self.serves(request.path):
            return Reply(b"Not Found\n", 404, "text/plain")
        query, fault, delay = request.query, self.fault, self.delay
        # Under the lock that stalling waits on, so that whoever sees the query can release it.
        with self._changed:
            self.requests.append(query)
            if delay or fault == "stall":
                self.stall(None if fault == "stall" else delay)
        match fault:
            case None | "stall":
                return self.answer(query)
            case "http_error":
                return Reply(b"Service Unavailable\n", 503, "text/plain")
            case "trickle":
                return self.trickle()
            case "disconnect":
                return ()
            case "garbage":
                return Reply(bytes(range(256)))
            case "huge":
                return Reply(self.answer(query).body + b" " * 5_000_000)
            case "deep":
                opening, closing = self.nesting
                return Reply(opening * 20_000 + self.answer(query).body + closing * 20_000)
        raise ValueError(f"there is no fault {fault!r}")
