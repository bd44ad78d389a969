"""Passes the gateway's calls on to a vendor's own service, and keeps what both sides said."""

import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

import httpx

from gateway.config.sections import DeliverySettings
from gateway.dispatch.mappings import published_mapping
from gateway.dispatch.replies import reply_error
from gateway.dispatch.service import MAX_REPLY_BYTES
from gateway.http_client import HttpClient, HttpError, HttpTimeout
from gateway.sandbox.dispatch.system import Call, SimulatedDispatch
from gateway.sandbox.http_server import Answer, Reply, Request

_PASSED_HEADERS = ("Content-Type", "SOAPAction")
# Just under the gateway's own, so that we never show as taken what it has given up on.
_TIMEOUT = DeliverySettings().timeout - 0.2
_WATCH_SECONDS = 1


class Relay(SimulatedDispatch):
    """Requests and replies pass byte for byte. A simulated failure comes before the vendor.

    The relay fails as the vendor's service does, so that the node and `check` name the true cause.
    It gives the same status, stays silent as long, and closes its port while the vendor's is.
    """

    def __init__(self, url: str, revision: int = 1) -> None:
        super().__init__(revision=revision)
        self._url = url
        self._operations = published_mapping(revision).operations
        self._http = HttpClient(None, max_reply_bytes=MAX_REPLY_BYTES)
        self._stopped = threading.Event()
        self._port_lock = threading.Lock()

    def start(self) -> Self:
        super().start()
        self._stopped.clear()
        self._follow_port()
        threading.Thread(target=self._watch_port, daemon=True).start()
        return self

    def stop(self) -> None:
        with self._port_lock:
            self._stopped.set()
            super().stop()
        self._http.close()

    def _handle(self, request: Request) -> Answer:
        if request.method == "POST":
            return super()._handle(request)
        # This is how `check` and the node's probes ask.
        try:
            return _as_reply(self._http.request("GET", self._url, timeout=_TIMEOUT))
        except HttpError as error:
            return self._fail_alike(request, error)

    def _accept(self, call: Call, request: Request, reply: Reply) -> Answer:
        headers = {name: request.headers.get(name.lower(), "") for name in _PASSED_HEADERS}
        try:
            answer = self._http.request(
                "POST", self._url, timeout=_TIMEOUT, headers=headers, content=request.body
            )
        except HttpError as error:
            call.problem = str(error)
            self._settle(call, Reply(), accepted=False)
            return self._fail_alike(request, error)
        call.problem = reply_error(self._operations[call.operation], answer) or ""
        self._settle(call, reply := _as_reply(answer), accepted=not call.problem)
        return reply

    def _fail_alike(self, request: Request, error: HttpError) -> Iterator[bytes]:
        while isinstance(error, HttpTimeout) and not request.is_abandoned():
            self._server.stall(0.1)
        self._follow_port()
        # A caller who gets not even one byte on a kept connection would ask again at once.
        yield b"H"

    def _watch_port(self) -> None:
        while not self._stopped.wait(_WATCH_SECONDS):
            self._follow_port()

    def _follow_port(self) -> None:
        is_closed = _is_port_closed(httpx.URL(self._url))
        # If another program has our port for a moment, the next turn opens it.
        with self._port_lock, suppress(OSError):
            if is_closed:
                self._server.stop()
            elif not self._stopped.is_set():
                self._server.start()


def _as_reply(answer: httpx.Response) -> Reply:
    return Reply(answer.content, answer.status_code, answer.headers.get("Content-Type", ""))


def _is_port_closed(url: httpx.URL) -> bool:
    port = url.port or (443 if url.scheme == "https" else 80)
    try:
        socket.create_connection((url.host, port), _WATCH_SECONDS).close()
    except (OSError, UnicodeError) as error:
        return isinstance(error, ConnectionRefusedError)
    return False
