"""The simulated operator's sockets: a listener on loopback and a thread for each connection."""

import select
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from gateway.links.errors import LinkError
from gateway.smpp.codes import Command
from gateway.smpp.connection import Connection
from gateway.smpp.dialling import shake_hands
from gateway.smpp.pdu import Pdu

_TICK = 0.02
_HANDSHAKE_SECONDS = 5


@dataclass(eq=False)
class Peer:
    connection: Connection
    hung_up: threading.Event = field(default_factory=threading.Event)
    bind: Command | None = None


class Server:
    def __init__(
        self,
        port: int,
        tls: ssl.SSLContext | None,
        *,
        on_pdu: Callable[[Peer, Pdu], None],
        on_close: Callable[[Peer], None],
        on_tick: Callable[[], None],
    ) -> None:
        self.port = port
        self.is_silent = False
        self._tls = tls
        self._on_pdu = on_pdu
        self._on_close = on_close
        self._on_tick = on_tick
        self._stopping = threading.Event()
        self._listening: threading.Thread | None = None
        self._threads: list[threading.Thread] = []
        self._peers: set[Peer] = set()

    @property
    def peers(self) -> list[Peer]:
        return [peer for peer in self._peers.copy() if not peer.hung_up.is_set()]

    def start(self) -> None:
        listener = socket.create_server(("127.0.0.1", self.port))
        listener.setblocking(False)
        self.port = listener.getsockname()[1]
        self._stopping.clear()
        self._listening = self._spawn(self._listen, listener)

    def stop(self) -> None:
        self._stopping.set()
        if self._listening:
            self._listening.join()
        self.cut()
        while self._threads:
            self._threads.pop().join()

    def cut(self) -> None:
        for peer in self.peers:
            peer.hung_up.set()
            self._on_close(peer)
            peer.connection.wake()

    def _spawn(self, job: Callable[[socket.socket], None], on: socket.socket) -> threading.Thread:
        thread = threading.Thread(target=job, args=[on], name=f"smsc-{self.port}", daemon=True)
        thread.start()
        return thread

    def _listen(self, listener: socket.socket) -> None:
        poll = select.poll()
        poll.register(listener, select.POLLIN)
        with listener:
            while not self._stopping.is_set():
                if poll.poll(_TICK * 1000):
                    with suppress(OSError):
                        thread = self._spawn(self._serve, listener.accept()[0])
                        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
                self._on_tick()

    def _serve(self, accepted: socket.socket) -> None:
        try:
            if self._tls:
                accepted = self._tls.wrap_socket(
                    accepted, server_side=True, do_handshake_on_connect=False
                )
                shake_hands(accepted, time.monotonic() + _HANDSHAKE_SECONDS, self._stopping)
            peer = Peer(Connection(accepted))
        except OSError:
            accepted.close()
            return
        self._peers.add(peer)
        try:
            with suppress(LinkError):
                self._converse(peer)
        finally:
            self._on_close(peer)
            self._peers.discard(peer)
            peer.connection.close()

    def _converse(self, peer: Peer) -> None:
        while self._may_speak(peer):
            for pdu in peer.connection.exchange(1):
                if self._may_speak(peer):
                    self._on_pdu(peer, pdu)

    def _may_speak(self, peer: Peer) -> bool:
        """Wait out a silence. False once the connection is to end."""
        while not (peer.hung_up.is_set() or self._stopping.is_set()):
            if not self.is_silent:
                return True
            peer.hung_up.wait(_TICK)
        return False
